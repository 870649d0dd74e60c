"""Spark records its schema in a file, and trusts that over the file's own columns."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pyarrow as pa

_KEY = b"org.apache.spark.sql.parquet.row.metadata"


def _describes(recorded: Any, fields: Iterable["pa.Field"]) -> bool:
    kinds = {field["name"]: field["type"] for field in recorded["fields"]}
    own = {field.name: field.type for field in fields}
    return list(kinds) == list(own) and all(
        _describes(kind, own[name])
        for name, kind in kinds.items()
        if isinstance(kind, dict) and kind["type"] == "struct"
    )


def without_stale_schema(table: "pa.Table") -> "pa.Table":
    """Arrow keeps the record when columns are added or dropped. It holds Spark's own types too."""
    metadata = dict(table.schema.metadata or {})
    with suppress(KeyError, TypeError, ValueError):
        if _KEY not in metadata or _describes(json.loads(metadata.pop(_KEY)), table.schema):
            return table
    return table.replace_schema_metadata(metadata)
