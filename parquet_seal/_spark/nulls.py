"""Nulls in place of locked columns. Spark reads the stored files, so no view can supply them."""

from collections.abc import Sequence
from typing import Any

from ..errors import ConfigError
from .columns import column_named


def gives_nulls(skip_locked: bool | str) -> bool:
    if isinstance(skip_locked, str) and skip_locked != "null":
        raise ConfigError('skip_locked takes no other text than "null". Pass that, or True.')
    return skip_locked == "null"


def _is_readable(kind: Any, locked: Sequence[Sequence[str]]) -> bool:
    """Whether any of it is. `locked` are paths below it; a list or map is locked as a whole."""
    fields = getattr(kind, "fields", [])
    return not locked or any(_is_readable(f.dataType, _below(f.name, locked)) for f in fields)


def _below(name: str, paths: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    return [path[1:] for path in paths if path and path[0] == name]


def _nulled(column: Any, field: Any, paths: Sequence[Sequence[str]]) -> Any:
    from pyspark.sql.functions import lit, struct, when

    kind, locked = field.dataType, _below(field.name, paths)
    if not _is_readable(kind, locked):
        column = lit(None).cast(kind)
    elif locked:
        fields = [_nulled(column.getField(f.name), f, locked) for f in kind.fields]
        column = when(column.isNotNull(), struct(*fields))
    return column.alias(field.name)


def with_nulls(frame: Any, locked: Sequence[Sequence[str]]) -> Any:
    """The frame without any use of the leaves at these paths, so Spark needs none of their keys."""
    return frame.select([_nulled(column_named(f.name), f, locked) for f in frame.schema])
