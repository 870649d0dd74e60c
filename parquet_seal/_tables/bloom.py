"""Which row groups a filter's `=` and `in` rule out. pyarrow does not read Bloom filters."""

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .._view.view import View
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


def remaining_groups(
    view: View,
    schema: "pa.Schema",
    metadata: "pq.FileMetaData",
    clauses: list[list[Any]],
    groups: list[int],
) -> set[int]:
    """Those of the groups in which some clause may hold."""
    leaves = map(metadata.schema.column, range(metadata.num_columns))
    physical_types = {leaf.path: leaf.physical_type for leaf in leaves}
    remaining: set[int] = set()
    for clause in clauses:
        possible = set(groups) - remaining
        for name, operation, value in clause:
            if possible and operation in ("=", "==", "in") and name in view.bloom_columns:
                kind = value_type(schema.field(name).type)
                values = value if operation == "in" else [value]
                stored = [_as_stored(one, kind, physical_types[name]) for one in values]
                if None not in stored:
                    possible -= view.excluded(name, [s for s in stored if s is not None], possible)
        remaining |= possible
    return remaining
