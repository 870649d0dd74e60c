"""pyarrow's filters: which columns they need, and their values in those columns' types."""

import math
import operator
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from functools import reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from ..errors import ConfigError
from .schemas import empty_table, value_type


@contextmanager
def filter_errors() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, IndexError, OverflowError, TypeError, ValueError) as error:
        reason = str(error).partition("\n")[0].partition(" in ")[0]
        raise ConfigError(
            f"The filters cannot be applied: {reason}. Write them as in pyarrow, with values "
            "of their columns' types."
        ) from None


def _applies(expression: "ds.Expression", table: "pa.Table") -> bool:
    try:
        table.filter(expression)
    except pa.ArrowException:
        return False
    return True


def _is_set(operation: str) -> bool:
    return operation in ("in", "not in")


def _suits_float_bounds(operation: str, value: Any) -> bool:
    """Statistics leave NaN out, and pyarrow does not find their -0.0 in a set that has 0."""
    for one in value if _is_set(operation) else [value]:
        with suppress(OverflowError, TypeError, ValueError):
            number = float(one.as_py() if isinstance(one, pa.Scalar) else one)
            if math.isnan(number) or (operation == "in" and number == 0):
                return False
    return operation not in ("!=", "not in")


def column_type(schema: "pa.Schema", name: Any) -> "pa.DataType":
    """A tuple names a field of a struct. One that is not there has the null type."""
    kind = pa.struct(schema)
    for step in [name] if isinstance(name, str) else name:
        is_there = pa.types.is_struct(kind) and kind.get_field_index(step) >= 0
        kind = kind.field(step).type if is_there else pa.null()
    return value_type(kind)


def as_compared(kind: "pa.DataType", operation: str, value: Any) -> Any:
    """A term's value, or its set, as it is held against a column of this type."""
    if pa.types.is_decimal(kind):
        # Arrow has no decimal wide enough for a column of 38 digits beside a 64-bit integer.
        def exact(number: Any) -> Any:
            return Decimal(str(number)) if isinstance(number, int | float) else number

        return [exact(one) for one in value] if _is_set(operation) else exact(value)
    if _is_set(operation):
        # Arrow narrows a set to the column's type for rows, but not for statistics.
        with suppress(pa.ArrowException):
            given = value if isinstance(value, pa.Array) else pa.array(value)
            pc.is_in(pa.array([], kind), given)
            return given.cast(kind)
    return value


def _term(schema: "pa.Schema", name: Any, operation: str, value: Any) -> "ds.Expression":
    if _is_set(operation) and len(value) == 0:
        return ds.scalar(operation == "not in")
    value = as_compared(column_type(schema, name), operation, value)
    return pq.filters_to_expression([[(name, operation, value)]])


def _combined(clauses: list[list[Any]], schema: "pa.Schema") -> "ds.Expression":
    terms = ([_term(schema, *term) for term in clause] for clause in clauses)
    return reduce(operator.or_, (reduce(operator.and_, clause) for clause in terms))


class Filter:
    def __init__(self, filters: Any) -> None:
        with filter_errors():
            self._expression = pq.filters_to_expression(filters)
            #: Alternatives, each a list of (column, operator, value). None for an expression.
            self.clauses: list[list[Any]] | None = None
            if not isinstance(filters, ds.Expression):
                self.clauses = [filters] if isinstance(filters[0][0], str) else filters
        self._terms = [term for clause in self.clauses or [] for term in clause]
        self._bound: tuple[pa.Schema, ds.Expression] | None = None

    @property
    def named_columns(self) -> list[str]:
        return list(dict.fromkeys(n if isinstance(n, str) else n[0] for n, _, _ in self._terms))

    @property
    def suits_float_bounds(self) -> bool:
        return bool(self._terms) and all(_suits_float_bounds(*term[1:]) for term in self._terms)

    def expression(self, schema: "pa.Schema") -> "ds.Expression":
        if self._bound is None or self._bound[0] is not schema:
            with filter_errors():
                expression = _combined(self.clauses, schema) if self.clauses else self._expression
                empty_table(schema).filter(expression)
            self._bound = schema, expression
        return self._bound[1]

    def apply(self, table: "pa.Table", schema: "pa.Schema") -> "pa.Table":
        try:
            return table.filter(self.expression(schema))
        except pa.ArrowException as error:
            # Its message quotes the value.
            raise ConfigError(
                f"The filters fail on a value of the data ({type(error).__name__}), as a cast or "
                "a division can. Change the filters, or apply them after reading."
            ) from None

    def columns(self, schema: "pa.Schema") -> list[str]:
        """The top-level columns that it needs."""
        if self.clauses:
            return self.named_columns
        # An expression does not tell. Keep the names that it cannot do without.
        text = str(self._expression)
        empty = empty_table(schema).select([name for name in schema.names if name in text])
        return [
            n for n in empty.schema.names if not _applies(self._expression, empty.drop_columns(n))
        ]

    def may_match(self, partition: "pa.Table") -> bool:
        """Whether a file could hold a match, going only by its one row of partition values."""
        expression = self._expression
        if self.clauses:
            known = [
                [p for p in clause if p[0] in partition.schema.names] for clause in self.clauses
            ]
            if not all(known):
                return True
            expression = _combined(known, partition.schema)
        return not _applies(expression, partition) or partition.filter(expression).num_rows > 0
