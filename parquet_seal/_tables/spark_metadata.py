"""Spark records its schema in a file, and trusts that over the file's own columns."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pyarrow as pa

from .schemas import value_type

_KEY = b"org.apache.spark.sql.parquet.row.metadata"
#: How Arrow prints the types that Spark's are stored as.
_STORED_AS = {
    "boolean": "bool",
    "byte": "int8",
    "short": "int16",
    "integer": "int32",
    "long": "int64",
    "float": "float",
    "double": "double",
    "string": ".*string.*",
    "binary": ".*binary.*",
    "date": "date.*",
    "timestamp": "timestamp.*",
    "timestamp_ntz": r"timestamp\[\w+\]",
}


def _describes(recorded: Any, fields: Iterable["pa.Field"]) -> bool:
    kinds = {field["name"]: field["type"] for field in recorded["fields"]}
    own = {field.name: field.type for field in fields}
    return list(kinds) == list(own) and all(_fits(kind, own[name]) for name, kind in kinds.items())


def _fits(recorded: Any, own: "pa.DataType") -> bool:
    """A type that only Spark knows, such as VARIANT or an interval, is taken on trust."""
    own = value_type(own)
    if isinstance(recorded, str):
        if recorded.startswith("decimal"):
            return pa.types.is_decimal(own) and recorded == f"decimal({own.precision},{own.scale})"
        return bool(re.fullmatch(_STORED_AS.get(recorded, ".*"), str(own)))
    if recorded["type"] == "struct":
        return pa.types.is_struct(own) and _describes(recorded, own)
    if recorded["type"] == "array":
        return hasattr(own, "value_field") and _fits(recorded["elementType"], own.value_type)
    if recorded["type"] == "map":
        return (
            pa.types.is_map(own)
            and _fits(recorded["keyType"], own.key_type)
            and _fits(recorded["valueType"], own.item_type)
        )
    return "sqlType" not in recorded or _fits(recorded["sqlType"], own)


def without_stale_schema(table: "pa.Table") -> "pa.Table":
    """Arrow keeps the record however the columns change. It holds Spark's own types too."""
    metadata = dict(table.schema.metadata or {})
    with suppress(KeyError, TypeError, ValueError):
        if _KEY not in metadata or _describes(json.loads(metadata.pop(_KEY)), table.schema):
            return table
    return table.replace_schema_metadata(metadata)
