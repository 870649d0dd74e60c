"""Columns and filters of a Spark frame, with the meaning that they have in pyarrow."""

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


def _term(frame: Any, name: str, operation: str, value: Any) -> Any:
    from pyspark.sql.functions import isnan

    column = column_named(name)
    if operation in ("in", "not in"):
        # In SQL, a null is neither in a set nor outside it.
        values = [one for one in value if one is not None]
        found = column.isin(values) if operation == "in" else ~column.isin(values)
        takes_nulls = (len(values) < len(value)) == (operation == "in")
        return found | column.isNull() if takes_nulls else found & column.isNotNull()
    condition = _COMPARISONS[operation](column, value)
    if operation in (">", ">=") and frame.select(column).dtypes[0][1] in ("float", "double"):
        # To Spark, NaN is the greatest number.
        condition &= ~isnan(column)
    return condition


def filtered(frame: Any, clauses: list[list[Any]]) -> Any:
    terms = ([_term(frame, *term) for term in clause] for clause in clauses)
    alternatives = [reduce(operator.and_, clause) for clause in terms]
    return frame.where(reduce(operator.or_, alternatives)) if clauses else frame
