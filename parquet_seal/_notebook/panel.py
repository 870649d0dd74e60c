"""What the key panel asks of a kernel: its frames' column names and its settings, but no values."""

import json
import os
from typing import Any

import pyarrow as pa
from IPython.core.getipython import get_ipython

from .._calls.settings import kernel_layer, settings
from .._engine.node import node
from .._spark import is_spark_frame
from .._tables.frames import is_instance


def _column_names(value: Any) -> list[str] | None:
    if is_instance(value, "pandas", "DataFrame"):
        is_range = is_instance(value.index, "pandas", "RangeIndex")
        index = [
            f"__index_level_{at}__" if name is None or name in value else name
            for at, name in enumerate(value.index.names)
            if not (is_range and (name is None or name in value))
        ]
        return list(dict.fromkeys(map(str, (*value.columns, *index))))
    if is_instance(value, "polars", "DataFrame") or is_spark_frame(value):
        return list(value.columns)
    return list(value.schema.names) if isinstance(value, pa.Table | pa.RecordBatch) else None


def _folder(shell: Any) -> str:
    try:
        return os.path.relpath(".", shell.starting_dir).replace(os.sep, "/")
    except (AttributeError, OSError, ValueError):
        return "."


class Snapshot:
    """Its `repr` is JSON, which is how a user expression's value reaches the tab."""

    def __repr__(self) -> str:
        shell = get_ipython()
        variables = dict(shell.user_ns) if shell else {}
        frames = [
            {"name": name, "columns": columns}
            for name, value in variables.items()
            if not name.startswith("_") and (columns := _column_names(value)) is not None
        ]
        listed = kernel_layer().get("key.list")
        keys = node().run("fingerprints", {"keys": listed}) if isinstance(listed, dict) else {}
        return json.dumps(
            {"frames": frames, "folder": _folder(shell), "settings": settings(), "keys": keys}
        )
