"""Columns and filters of a Spark frame, with pyarrow's meaning, or failing that with Spark's."""

import math
import operator
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import reduce
from typing import Any

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql.functions import col, expr, isnan, lit, struct, when
from pyspark.sql.types import TimestampType

from .._tables.filters import Filter, as_compared, column_type, filter_errors
from ..errors import ConfigError

_COMPARISONS = {
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def column_named(*path: str) -> Any:
    """Unquoted, a dot would be a step into a struct."""
    return col(".".join("`" + name.replace("`", "``") + "`" for name in path))


def spelled(name: str, names: Collection[str]) -> str:
    """Spark finds a column in any letter case."""
    return name if name in names else next((n for n in names if n.lower() == name.lower()), name)


def _literal(value: Any, kind: str) -> Any:
    """A time without a zone is local beside an instant, as in the rows that Spark gives."""
    if not isinstance(value, datetime):
        return lit(value)
    if kind == "timestamp" or value.tzinfo:
        return expr(f"timestamp_micros({TimestampType().toInternal(value)})")
    return lit(str(value)).cast("timestamp_ntz")


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _term(frame: Any, name: Any, operation: str, value: Any) -> Any:
    column = column_named(name) if isinstance(name, str) else column_named(*name)
    kind = frame.select(column).dtypes[0][1]
    given = value if operation in ("in", "not in") else [value]
    if kind == "string" and any(type(one) is int for one in given):
        # Spark would take the text for an integer, and cut 1.5 short or fail on it.
        column = column.cast("decimal(38,18)")
    is_float = kind in ("float", "double")
    if is_float and operation in ("=", "==", "<=", ">=", "in") and 0 in given:
        # A sum is not pushed down to parquet-java, which holds -0.0 to be less than 0.
        column = column + 0
    if operation in ("in", "not in"):
        # In SQL, a null is neither in a set nor outside it.
        values = [one for one in value if one is not None]
        found = column.isin([_literal(one, kind) for one in values])
        found = found if operation == "in" else ~found
        if is_float and any(map(_is_nan, values)) == (operation == "in"):
            # Pushed down, a set would be checked against statistics that leave NaN out.
            found |= isnan(column)
        takes_nulls = (len(values) < len(value)) == (operation == "in")
        return found | column.isNull() if takes_nulls else found & column.isNotNull()
    if _is_nan(value):
        return column.isNotNull() if operation == "!=" else lit(False)
    condition = _COMPARISONS[operation](column, _literal(value, kind))
    if is_float and operation == "!=":
        # By its statistics, a row group of this value and NaN holds nothing else.
        condition |= isnan(column)
    if is_float and operation in (">", ">="):
        # To Spark, NaN is the greatest number.
        condition &= ~isnan(column)
    return condition


def _as_in_kernel(schema: "pa.Schema", name: Any, operation: str, value: Any) -> Any:
    """A term with plain values. Text may stand for a value of the column, as for a folder's."""
    kind = column_type(schema, name)
    if pa.types.is_timestamp(kind) and kind.tz:
        # Arrow would put a day's start in UTC, and Spark puts it in the session's zone.
        return name, operation, _plain(operation, value)
    if isinstance(value, str) and pa.types.is_primitive(kind):
        with suppress(pa.ArrowException):
            value = pa.scalar(value).cast(kind)
    if isinstance(value, float) and value.is_integer() and pa.types.is_integer(kind):
        # Spark would round the column's large integers.
        value = int(value) if abs(value) < 2**63 else value
    with filter_errors():
        row = pa.Table.from_arrays([pa.nulls(1, field.type) for field in schema], schema=schema)
        Filter([[(name, operation, value)]]).apply(row, schema)
        return name, operation, _plain(operation, as_compared(kind, operation, value))


def _plain(operation: str, value: Any) -> Any:
    def one(item: Any) -> Any:
        is_foreign = type(item).__module__ == "numpy"
        item = pa.scalar(item) if is_foreign else item
        return item.as_py() if isinstance(item, pa.Scalar) else item

    return list(map(one, value)) if operation in ("in", "not in") else one(value)


def _condition(frame: Any, schema: "pa.Schema", name: Any, operation: str, value: Any) -> Any:
    if isinstance(value, Iterator):
        # pyarrow's check of the filters has used it up, so it would pass for an empty set.
        raise ConfigError("A filter cannot take its values from an iterator. Give them as a list.")
    name = spelled(name, frame.columns) if isinstance(name, str) else name
    try:
        return _term(frame, *_as_in_kernel(schema, name, operation, value))
    except ConfigError:
        with suppress(PySparkException, TypeError):
            condition = _term(frame, name, operation, _plain(operation, value))
            # Spark Connect checks a query only when asked for its schema.
            if frame.where(condition).schema:
                return condition
        raise


def filtered(frame: Any, clauses: list[list[Any]], schema: "pa.Schema") -> Any:
    terms = ([_condition(frame, schema, *term) for term in clause] for clause in clauses)
    return frame.where(reduce(operator.or_, (reduce(operator.and_, clause) for clause in terms)))


def _is_readable(kind: Any, locked: Sequence[Sequence[str]]) -> bool:
    """Whether any of it is. `locked` are paths below it; a list or map is locked as a whole."""
    fields = getattr(kind, "fields", [])
    return not locked or any(_is_readable(f.dataType, _below(f.name, locked)) for f in fields)


def _below(name: str, paths: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    return [path[1:] for path in paths if path and path[0] == name]


def _kept(parent: Any, fields: Any, paths: Sequence[Sequence[str]], as_nulls: bool) -> list[Any]:
    kept = []
    for field in fields:
        column = column_named(field.name) if parent is None else parent.getField(field.name)
        kind, locked = field.dataType, _below(field.name, paths)
        if _is_readable(kind, locked):
            if locked:
                column = when(column.isNotNull(), struct(*_kept(column, kind, locked, as_nulls)))
            kept.append(column.alias(field.name))
        elif as_nulls:
            kept.append(lit(None).cast(kind).alias(field.name))
    return kept


def without_locked(frame: Any, locked: Sequence[Sequence[str]], as_nulls: bool) -> Any:
    """The frame without any use of the leaves at these paths, so Spark needs none of their keys."""
    return frame.select(_kept(None, frame.schema, locked, as_nulls))
