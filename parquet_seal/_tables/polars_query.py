"""A polars query on a lake. polars judges every row; we skip only what cannot match."""

import itertools
import operator
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Final

import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds

from .data_file import DataFile
from .filters import Filter
from .frames import to_polars
from .lake import Lake
from .opening import Opener
from .scan import scan
from .threads import FILES_AT_ONCE

_COMPARISONS = (operator.eq, operator.lt, operator.le, operator.gt, operator.ge)
_CLOSED_SIDES: Final = ("both", "left", "right", "none")
#: polars and Arrow order these alike. Not so floats, for NaN, nor Enums.
_ORDERED_ALIKE = (pl.String, pl.Boolean, pl.Date, pl.Datetime)


def _operands(expression: "pl.Expr", operation: object) -> "tuple[pl.Expr, pl.Expr] | None":
    """polars has no public way to ask what an expression is, but it can compare two."""
    inputs = expression.meta.pop()
    for left, right in itertools.permutations(inputs) if len(inputs) == 2 else []:
        if callable(operation) and expression.meta.eq(operation(left, right)):
            return left, right
    return None


def _conjuncts(predicate: "pl.Expr") -> list["pl.Expr"]:
    both = _operands(predicate, operator.and_)
    return [part for side in both for part in _conjuncts(side)] if both else [predicate]


def _values(column: "pl.Expr", literal: "pl.Expr", schema: "pl.Schema") -> "pa.Array | None":
    """The literal's values, if they and the column compare in Arrow as they do in polars."""
    if not column.meta.is_column() or not literal.meta.is_literal():
        return None
    kind, values = schema[column.meta.output_name()], pl.select(literal).to_series()
    values = values.explode() if values.dtype == pl.List else values
    if kind.is_integer() and values.dtype.is_integer():
        values = values.cast(kind, strict=False)
    is_alike = values.dtype == kind and (kind.is_integer() or kind in _ORDERED_ALIKE)
    return values.to_arrow() if is_alike and len(values) and not values.has_nulls() else None


def _implied(predicate: "pl.Expr", schema: "pl.Schema") -> "ds.Expression | None":
    """A filter of Arrow's that every row passes which passes the predicate."""
    if sides := _operands(predicate, operator.and_) or _operands(predicate, operator.or_):
        left, right = (_implied(side, schema) for side in sides)
        is_and = _operands(predicate, operator.and_) is not None
        if left is None or right is None:
            return (right if left is None else left) if is_and else None
        return left & right if is_and else left | right
    for compare in _COMPARISONS:
        if (pair := _operands(predicate, compare)) and (values := _values(*pair, schema)):
            return compare(ds.field(pair[0].meta.output_name()), values[0])
    if (pair := _operands(predicate, pl.Expr.is_in)) and (values := _values(*pair, schema)):
        return ds.field(pair[0].meta.output_name()).isin(values)
    inputs = predicate.meta.pop()
    for column, low, high in itertools.permutations(inputs) if len(inputs) == 3 else []:
        if any(predicate.meta.eq(column.is_between(low, high, way)) for way in _CLOSED_SIDES):
            return _implied((column >= low) & (column <= high), schema)
    return None


class PolarsSource:
    def __init__(self, lake: Lake) -> None:
        self._lake = lake
        self.schema: pl.Schema = to_polars(lake.empty()).schema

    def __call__(
        self,
        columns: list[str] | None,
        predicate: "pl.Expr | None",
        rows: int | None,
        _batch_size: int | None,
    ) -> Iterator["pl.DataFrame"]:
        lake, wanted = self._lake, self.schema.names() if columns is None else columns
        tested = [] if predicate is None else predicate.meta.root_names()
        needed = list(dict.fromkeys([*wanted, *tested])) or self.schema.names()[:1]
        # A limit counts the rows before the predicate.
        parts, skipping = self._narrowed(None if rows is not None else predicate)

        def files() -> Iterator[tuple[int, DataFile]]:
            paths, is_skipping = [[name] for name in needed], skipping is not None
            for start in range(0, len(parts), FILES_AT_ONCE):
                some = parts[start : start + FILES_AT_ONCE]
                known = [lake.files[part] for part in some]
                opened = opener.reopen(known, paths, withPages=True, withStatistics=is_skipping)
                yield from zip(some, opened, strict=True)

        schema = pa.schema(map(lake.schema.field, needed))
        with (
            Opener(lake.call) as opener,
            closing(scan(lake, opener, files(), schema, skipping, lake.restored)) as tables,
        ):
            for frame in map(self._frame, tables):
                if rows is not None:
                    frame, rows = frame.head(rows), rows - frame.height
                frame = frame if predicate is None else frame.filter(predicate)
                yield frame.select(pl.nth(list(map(needed.index, wanted or needed))))
                if rows is not None and rows <= 0:
                    return

    def _frame(self, table: "pa.Table") -> "pl.DataFrame":
        frame: pl.DataFrame = to_polars(table)
        # By position, as polars takes some names for patterns.
        return frame.select(pl.nth(at).cast(self.schema[n]) for at, n in enumerate(frame.columns))

    def _narrowed(self, predicate: "pl.Expr | None") -> tuple[list[int], Filter | None]:
        """The parts whose folders allow a match, and a filter for their statistics."""
        parts, implied = list(self._lake.files), None
        # What polars cannot judge here, it judges on the rows.
        with suppress(pl.exceptions.PolarsError):
            for term in [] if predicate is None else _conjuncts(predicate):
                names = list(dict.fromkeys(term.meta.root_names()))
                if names and self._lake.only_in_paths.issuperset(names):
                    values = self._lake.partitioning.values
                    table = pa.table(
                        {name: values[name].take(pa.array(parts, "int64")) for name in names}
                    )
                    passes = self._frame(self._lake.restored(table)).select(term).to_series()
                    parts = list(itertools.compress(parts, passes))
            implied = None if predicate is None else _implied(predicate, self.schema)
        return parts, None if implied is None else Filter(implied)
