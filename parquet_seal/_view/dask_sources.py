"""What Dask has yet to read when it deletes a table. Its own guard compares names as text."""

import sys
from collections.abc import Iterator
from typing import Any

from .sealing import callers


def sources_of_overwrite() -> Iterator[tuple[Any, str]]:
    """Each file system and path that a `to_parquet` among the callers reads."""
    for frame in callers():
        module = str(frame.f_globals.get("__name__"))
        if frame.f_code.co_name == "to_parquet" and module.startswith(("dask.", "dask_expr.")):
            kind = getattr(sys.modules[module], "ReadParquet", None)
            for read in frame.f_locals["df"].expr.find_operations(kind) if kind else ():
                paths = read.path if isinstance(read.path, list | tuple | set) else [read.path]
                filesystem = getattr(read, "fs", None) or read._dataset_info["fs"]
                yield from ((filesystem, str(path).rpartition("::")[2]) for path in paths)
