"""Columns and filters of a Spark frame, with the meaning that they have in pyarrow."""

import math
import operator
from functools import reduce
from typing import Any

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


def column_named(name: str) -> Any:
    """Unquoted, a dot would be a step into a struct."""
    from pyspark.sql.functions import col

    return col("`" + name.replace("`", "``") + "`")


def clauses_of(filters: Any) -> list[list[Any]]:
    """Alternatives, each a list of (column, operator, value)."""
    if filters is None:
        return []
    from .._tables.filters import Filter

    if (clauses := Filter(filters).clauses) is None:
        raise ConfigError(
            "For Spark, give filters as tuples, or filter the DataFrame that it returns."
        )
    return clauses


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _term(frame: Any, name: str, operation: str, value: Any) -> Any:
    from pyspark.sql.functions import isnan, lit

    column = column_named(name)
    kind = frame.select(column).dtypes[0][1]
    is_float = kind in ("float", "double")
    if operation in ("in", "not in"):
        # In SQL, a null is neither in a set nor outside it.
        values = [one for one in value if one is not None]
        # pyarrow narrows a set to its column, where Spark would widen the column and miss 0.1.
        found = column.isin([lit(one).cast(kind) for one in values] if kind == "float" else values)
        found = found if operation == "in" else ~found
        if is_float and any(map(_is_nan, values)) == (operation == "in"):
            # Pushed down, a set would be checked against statistics that leave NaN out.
            found |= isnan(column)
        takes_nulls = (len(values) < len(value)) == (operation == "in")
        return found | column.isNull() if takes_nulls else found & column.isNotNull()
    if _is_nan(value):
        return column.isNotNull() if operation == "!=" else lit(False)
    condition = _COMPARISONS[operation](column, value)
    if is_float and operation == "!=":
        # By its statistics, a row group of this value and NaN holds nothing else.
        condition |= isnan(column)
    if is_float and operation in (">", ">="):
        # To Spark, NaN is the greatest number.
        condition &= ~isnan(column)
    return condition


def filtered(frame: Any, clauses: list[list[Any]]) -> Any:
    terms = ([_term(frame, *term) for term in clause] for clause in clauses)
    alternatives = [reduce(operator.and_, clause) for clause in terms]
    return frame.where(reduce(operator.or_, alternatives)) if clauses else frame
