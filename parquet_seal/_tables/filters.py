"""pyarrow's filters, applied to folder names, then to statistics, then to rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from ..errors import ConfigError


@contextmanager
def _filter_errors() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, IndexError, TypeError, ValueError) as error:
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


class Filter:
    def __init__(self, filters: Any) -> None:
        with _filter_errors():
            self._expression = pq.filters_to_expression(filters)
            #: Alternatives, each a list of (column, operator, value). None for an expression.
            self.clauses: list[list[Any]] | None = None
            if not isinstance(filters, ds.Expression):
                self.clauses = [filters] if isinstance(filters[0][0], str) else filters

    def columns(self, schema: "pa.Schema") -> list[str]:
        """The top-level columns that it needs."""
        if self.clauses:
            names = (name for clause in self.clauses for name, _, _ in clause)
            return list(dict.fromkeys(n if isinstance(n, str) else n[0] for n in names))
        # An expression does not tell. Keep the names that it cannot do without.
        text = str(self._expression)
        empty = schema.empty_table().select([name for name in schema.names if name in text])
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
            expression = pq.filters_to_expression(known)
        return not _applies(expression, partition) or partition.filter(expression).num_rows > 0

    def row_groups(
        self, outline: "pa.Buffer", schema: "pa.Schema", partition: "pa.Table"
    ) -> list[int]:
        """The row groups whose statistics allow a match."""
        guarantee = ds.scalar(True)
        for column in partition.schema:
            if column.name not in schema.names:
                value = partition[column.name][0]
                name = ds.field(column.name)
                guarantee &= (name == value) if value.is_valid else name.is_null()
                schema = schema.append(column)
        fragment = ds.ParquetFileFormat().make_fragment(outline, partition_expression=guarantee)
        with _filter_errors():
            return [group.id for group in fragment.subset(self._expression, schema).row_groups]

    def apply(self, table: "pa.Table") -> "pa.Table":
        with _filter_errors():
            return table.filter(self._expression)
