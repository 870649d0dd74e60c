"""A read by hyparquet, which knows nothing of encryption, beside a read with the keys."""

import base64
from datetime import datetime
from typing import Any

import pyarrow as pa
from IPython.display import display

from .._calls.call import Call
from .._engine.protocol import Json
from .._reports.output import legacy_bundle
from .._reports.report import announce
from .._storage.places import Places
from .._tables.frames import check_output, to_output

_SHOWN_ROWS = 8


def _native(value: Any) -> Any:
    """From the tagged JSON of `src/core/codec/values.ts`."""
    match value:
        case list():
            return [_native(item) for item in value]
        case {"$int": text}:
            return int(text)
        case {"$float": text}:
            return float(text)
        case {"$time": text}:
            return datetime.fromisoformat(text.removesuffix("Z"))
        case {"$bytes": text}:
            return base64.b64decode(text)
        case {"$fields": fields}:
            return {name: _native(member) for name, member in fields}
    return value


def read_legacy(path: str, properties: Json, columns: list[str] | None, output: str) -> Any:
    """Show both outcomes, and return the columns that the legacy reader got."""
    check_output(output, ("pandas", "arrow", "polars"))
    places = Places(path)
    with Call(properties, places, places.size) as call:
        chosen = {} if columns is None else {"columns": columns}
        comparison = call.run("legacy", path=places.names[0], allRows=True, **chosen)
        comparison["report"] = announce(call, comparison["report"]).to_dict()
    values = {}
    for column in comparison["legacy"]["columns"]:
        if "values" in column:
            values[column["name"]] = _native(column["values"])
            del column["values"][_SHOWN_ROWS:]
    display(legacy_bundle(comparison, call.subject), raw=True)
    return to_output(pa.table(values), output)
