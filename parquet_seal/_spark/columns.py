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
    if operation in ("in", "not in"):
        # In SQL, a null is neither in a set nor outside it.
        values = [one for one in value if one is not None]
        found = column.isin(values)
        if any(map(_is_nan, values)):
            # Pushed down, a set with NaN would be checked against statistics that leave it out.
            found |= isnan(column)
        found = found if operation == "in" else ~found
        takes_nulls = (len(values) < len(value)) == (operation == "in")
        return found | column.isNull() if takes_nulls else found & column.isNotNull()
    if _is_nan(value):
        return column.isNotNull() if operation == "!=" else lit(False)
    condition = _COMPARISONS[operation](column, value)
    if operation in (">", ">=") and frame.select(column).dtypes[0][1] in ("float", "double"):
        # To Spark, NaN is the greatest number.
        condition &= ~isnan(column)
    return condition


def filtered(frame: Any, clauses: list[list[Any]]) -> Any:
    terms = ([_term(frame, *term) for term in clause] for clause in clauses)
    alternatives = [reduce(operator.and_, clause) for clause in terms]
    return frame.where(reduce(operator.or_, alternatives)) if clauses else frame
