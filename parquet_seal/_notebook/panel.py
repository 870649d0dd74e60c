"""What the key panel asks of a kernel: its frames' column names and its settings, but no values."""

import itertools
import json
import math
from pathlib import Path
from typing import Any

import pyarrow as pa
from IPython.core.getipython import get_ipython

from .._calls.settings import kernel_layer, settings
from .._engine.node import node
from .._engine.server_paths import on_server
from .._spark import is_spark_frame
from .._tables.frames import is_instance


def _stored_name(label: Any) -> Any:
    """As pyarrow spells it: a rule for another spelling would leave the column plain."""
    if isinstance(label, tuple):
        return str(tuple(map(_stored_name, label)))
    if label is None or (isinstance(label, float) and math.isnan(label)):
        return label
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def _column_names(value: Any) -> list[str] | None:
    if is_instance(value, "pandas", "DataFrame"):
        names = [str(_stored_name(label)) for label in value.columns]
        only_counts = is_instance(value.index, "pandas", "RangeIndex") and value.index.name is None
        for at, label in enumerate([] if only_counts else value.index.names):
            spare = (f"__index_level_{number}__" for number in itertools.count(at))
            is_free = label is not None and label not in names
            names.append(
                str(_stored_name(label)) if is_free else next(n for n in spare if n not in names)
            )
        return list(dict.fromkeys(names))
    if is_instance(value, "polars", "DataFrame") or is_spark_frame(value):
        return list(value.columns)
    return list(value.schema.names) if isinstance(value, pa.Table | pa.RecordBatch) else None


def _folder() -> str | None:
    try:
        return on_server(str(Path.cwd()))
    except OSError:
        return None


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
            {"frames": frames, "folder": _folder(), "settings": settings(), "keys": keys}
        )
