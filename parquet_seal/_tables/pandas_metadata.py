"""What pandas records of a frame, put right where pyarrow would misread it."""

import json
from collections.abc import Collection, Sequence
from typing import Any

import pyarrow as pa

from .._engine.protocol import Json
from ..errors import warn

#: Marks a column that had an `ArrowDtype` whose name pandas cannot parse.
ARROW_DTYPE = "arrow_dtype"


def _described(schema: "pa.Schema") -> Json:
    return dict(schema.pandas_metadata or {})


def _with(schema: "pa.Schema", described: Json) -> "pa.Schema":
    return schema.with_metadata({**(schema.metadata or {}), b"pandas": json.dumps(described)})


def with_attrs(table: "pa.Table", attrs: Json) -> "pa.Table":
    """As pyarrow stores them from version 22 on."""
    described = _described(table.schema)
    if "attributes" in described or not attrs:
        return table
    try:
        schema = _with(table.schema, {**described, "attributes": attrs})
    except (TypeError, ValueError):
        warn("The DataFrame's attrs were left out, as JSON cannot hold them.")
        return table
    return table.replace_schema_metadata(schema.metadata)


def index_columns(schema: "pa.Schema") -> list[str]:
    """The columns in which pandas stored its index."""
    described = _described(schema).get("index_columns", [])
    return [name for name in described if isinstance(name, str) and name in schema.names]


def described_column(schema: "pa.Schema", name: str) -> Json:
    columns = _described(schema).get("columns", [])
    return next((column for column in columns if column.get("field_name") == name), {})


def _breadth(column: Json) -> tuple[bool, bool, str]:
    """Arrow's dtypes and the nullable ones hold all that numpy's do."""
    dtype = str(column.get("numpy_type"))
    return dtype.endswith("[pyarrow]"), dtype[0].isupper() or dtype == "boolean", dtype


def for_many_files(
    schema: "pa.Schema", of_files: Sequence["pa.Schema"], inferred: Collection[str]
) -> "pa.Schema":
    """One file's range of labels is not the folder's, nor is a dtype that of a folder's name.

    Each column gets the broadest of its files' dtypes, so that their order does not matter.
    """
    texts = dict.fromkeys((own.metadata or {}).get(b"pandas") for own in of_files)
    if not (all_described := [json.loads(text) for text in texts if text]):
        return schema
    described, columns = all_described[0], dict[object, Json]()
    for column in (column for one in all_described for column in one.get("columns", [])):
        name = column.get("field_name", column.get("name"))
        columns[name] = max(columns.get(name, column), column, key=_breadth)
    described["columns"] = list(columns.values())
    described["index_columns"] = [
        i for i in described.get("index_columns", []) if isinstance(i, str)
    ]
    for column in described.get("columns", []):
        name = column.get("field_name")
        if name in inferred:
            column["numpy_type"] = "object"
        elif name in schema.names:
            column["numpy_type"] = _widened(column.get("numpy_type"), schema.field(name).type)
    return _with(schema, described)


def _widened(dtype: Any, kind: "pa.DataType") -> Any:
    """The first file's dtype, such as Int32, may be narrower than the folder's type."""
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    if str(dtype).endswith("[pyarrow]") and (is_number or pa.types.is_timestamp(kind)):
        return f"{kind}[pyarrow]"
    if not is_number or not str(dtype).startswith(("Int", "UInt", "Float")):
        return dtype
    name = "Float" if pa.types.is_floating(kind) else "Int" if str(kind)[0] == "i" else "UInt"
    return f"{name}{kind.bit_width}"


def with_readable_dtypes(table: "pa.Table") -> "pa.Table":
    import pandas as pd

    described, is_changed = _described(table.schema), False
    for column in described.get("columns", []):
        if str(column.get("numpy_type")).endswith("[pyarrow]"):
            try:
                pd.api.types.pandas_dtype(column["numpy_type"])
            except (NotImplementedError, TypeError, ValueError):
                column |= {"numpy_type": "object", ARROW_DTYPE: True}
                is_changed = True
    metadata = _with(table.schema, described).metadata if is_changed else None
    return table.replace_schema_metadata(metadata) if metadata else table
