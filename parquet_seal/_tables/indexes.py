"""A pandas index that repeats a column, under any name or none."""

from typing import Any

from .._engine.protocol import Json
from .frames import is_instance

#: The core's name for a range index, which pandas keeps in the metadata.
_RANGE_INDEX = "__range_index__"
_GLANCE = 8


def _same_values(level: Any, column: Any) -> bool:
    import pandas as pd

    def agree(rows: slice) -> bool:
        values = [pd.Series(side[rows].astype(object)) for side in (level.array, column.array)]
        return bool(values[0].equals(values[1]))

    try:
        return agree(slice(_GLANCE)) and agree(slice(None))
    except (TypeError, ValueError):
        return False


def index_copies(frame: Any, is_stored: bool, loses_order: bool) -> list[Json]:
    """The stored columns that hold such levels, so that they get the keys of the originals."""
    if not is_instance(frame, "pandas", "DataFrame") or frame.empty:
        return []
    index = frame.index
    is_range = is_instance(index, "pandas", "RangeIndex") and index.name is None
    if is_range and (index.start, index.step) == (0, 1) and not is_stored:
        return []
    # Then a range is a column too.
    is_range = is_range and not (is_stored or loses_order)
    copies = []
    for position, name in enumerate(index.names):
        stored = f"__index_level_{position}__" if name is None or name in frame else str(name)
        level = index.get_level_values(position)
        copies += [
            {"column": _RANGE_INDEX if is_range else stored, "of": str(label)}
            for label, column in frame.items()
            if _same_values(level, column)
        ]
    return copies
