"""Which row groups a filter rules out: by statistics, and by Bloom filters, which Arrow ignores."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds

from .data_file import DataFile
from .decoding import decoding
from .filters import Filter
from .schemas import value_type

_INTEGER_BYTES = {"INT32": 4, "INT64": 8}


def _as_stored(value: Any, kind: "pa.DataType", physical_type: str) -> bytes | None:
    """None for a value that could be stored in more than one way, as a zero or a time can."""
    if physical_type == "BYTE_ARRAY" and not pa.types.is_decimal(kind):
        return value.encode() if isinstance(value, str) else value if type(value) is bytes else None
    if pa.types.is_integer(kind) and hasattr(value, "__index__"):
        size = _INTEGER_BYTES[physical_type]
        unsigned: int = int(value) % 256**size
        return unsigned.to_bytes(size, "little")
    return None


def _passing_bloom_filters(
    file: DataFile, fragment: "ds.ParquetFileFragment", clauses: list[list[Any]], groups: list[int]
) -> list[int]:
    schema, metadata, view = fragment.physical_schema, fragment.metadata, file.view
    leaves = map(metadata.schema.column, range(metadata.num_columns))
    physical_types = {leaf.path: leaf.physical_type for leaf in leaves}
    remaining: set[int] = set()
    for clause in clauses:
        possible = set(groups) - remaining
        for name, operation, value in clause:
            if possible and operation in ("=", "==", "in") and name in file.bloom_columns:
                kind = value_type(schema.field(name).type)
                values = value if operation == "in" else [value]
                stored = [_as_stored(one, kind, physical_types[name]) for one in values]
                if None not in stored:
                    possible -= view.excluded(name, [s for s in stored if s is not None], possible)
        remaining |= possible
    return sorted(remaining)


def _misjudges_nulls(schema: "pa.Schema", row_filter: Filter) -> bool:
    """pyarrow 17 finds no null in a row group whose categorical is all nulls. 26 does."""
    return pa.cpp_version_info.major < 26 and any(
        pa.types.is_dictionary(field.type) and field.name in row_filter.columns(schema)
        for field in schema
    )


def matching_groups(
    file: DataFile,
    fragment: "ds.ParquetFileFragment",
    schema: "pa.Schema",
    row_filter: Filter,
    groups: list[int],
) -> list[int]:
    expression = row_filter.expression(schema)
    # A filter that fails on a bound rules nothing out. It will fail on the rows too.
    with suppress(pa.ArrowException):
        kept = {group.id for group in fragment.subset(expression, schema).row_groups}
        if not _misjudges_nulls(schema, row_filter):
            groups = [group for group in groups if group in kept]
    if row_filter.clauses and file.bloom_columns:
        with decoding():
            return _passing_bloom_filters(file, fragment, row_filter.clauses, groups)
    return groups
