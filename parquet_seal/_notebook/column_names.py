"""The names by which a frame's values are judged, wherever its layout has put them."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from .leaves import Path

#: From the leaves of some columns to the names of those columns that are protected.
Judge = Callable[[set[Path]], set[str]]

#: Stands for a name that was lost, and is protected if any is. `src/core/outputs/` knows it.
_LOST_NAME = "\0"
#: More rows than this are no transposed frame's, whose row labels name columns.
MOST_NAMED_ROWS = 2000
#: From each end of a column of Python objects, to find the fields in them.
_SAMPLED_ROWS = 30
#: Where `melt`, `transpose`, and `reset_index` after `T` or `stack` put the names of columns.
_NAMING_COLUMN = re.compile(r"variable|column|index|level_\d+")


def _as_stored(label: object) -> str:
    """As pyarrow names the label's column in a file."""
    if isinstance(label, tuple):
        return str(tuple(map(_as_stored, label)))
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def names_of(label: object) -> list[str]:
    """A label has several after `agg` or `pivot`, and a file has one more for them together."""
    parts = [label, *label] if isinstance(label, tuple) else [label]
    return [_as_stored(part) for part in parts if part is not None]


def any_is_protected(judge: Judge) -> bool:
    return bool(judge({(_LOST_NAME,)}))


def level_names(index: Any) -> list[list[str]]:
    """A level without a name goes by the one under which pandas stores it."""
    import pandas as pd

    if isinstance(index, pd.RangeIndex):
        return [names_of(index.name)]
    return [names_of(name) or [f"__index_level_{at}__"] for at, name in enumerate(index.names)]


def renamed(columns: Mapping[str, Any], judge: Judge) -> set[str]:
    """The columns into which reshaping has moved the values of a protected one."""
    for naming in filter(_NAMING_COLUMN.fullmatch, columns):
        cells = sample(columns[naming], MOST_NAMED_ROWS // 2)
        if judge({(cell,) for cell in cells if isinstance(cell, str)}):
            return {"value"} if "value" in columns else set(columns) - {naming}
    return set()


def sample(values: Any, count: int = _SAMPLED_ROWS) -> list[Any]:
    return [*values[:count], *values[-count:]]
