"""The fields inside a frame's column, as a policy may name one of those."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import pyarrow as pa

from .._tables.frames import is_instance

Path = tuple[str, ...]

_MOST_DEPTH = 8
_MOST_ITEMS = 100


def _members(nested: Any) -> Iterator[tuple[str | None, Any]]:
    """Of a type or a value, each with its name. A list's items have none."""
    if isinstance(nested, pa.DataType):
        is_struct = pa.types.is_struct(nested)
        for field in map(nested.field, range(nested.num_fields)):
            yield field.name if is_struct else None, field.type
    elif is_instance(nested, "polars", "Struct"):
        yield from ((field.name, field.dtype) for field in nested.fields)
    elif is_instance(nested, "polars", "List", "Array"):
        yield None, nested.inner
    elif isinstance(nested, Mapping):
        yield from ((str(name), member) for name, member in nested.items())
    elif isinstance(nested, list | tuple) or (
        is_instance(nested, "numpy", "ndarray") and nested.ndim and nested.dtype == object
    ):
        yield from ((None, item) for item in islice(nested, _MOST_ITEMS))


def leaves_of(name: str, nested: Any, depth: int = 0) -> set[Path]:
    """`nested` is the column's type or, where that says nothing, some of its values."""
    found: set[Path] = {(name,)}
    for own, member in _members(nested) if depth < _MOST_DEPTH else []:
        below = leaves_of(name if own is None else own, member, depth + 1)
        found |= below if own is None else {(name, *path) for path in below}
    return found
