"""A frame's twin with masks for its protected columns, for its library to lay out as usual."""

import re
from collections.abc import Callable, ItemsView, ValuesView
from functools import partial
from itertools import islice
from types import MethodType
from typing import Any

import pyarrow as pa

from .._tables.frames import is_instance
from .column_names import (
    MOST_NAMED_ROWS,
    Judge,
    any_is_protected,
    level_names,
    names_of,
    renamed,
    sample,
)
from .held import held_frames, prints
from .leaves import Path, leaves_of

MASK = "•••"

#: No more than IPython shows of a list.
_MOST_ITEMS = 1000
_MASKS_IN_A_CHUNK = 2**20


def _holds_protected(cells: list[Any], judge: Judge) -> bool:
    return any(masked(frame, judge) is not frame for frame in held_frames(cells))


def _pandas_protected(frame: Any, labels: list[Any], others: set[Path], judge: Judge) -> set[str]:
    leaves, holders = set(others), set[str]()
    for at, (label, dtype) in enumerate(zip(labels, frame.dtypes, strict=True)):
        nested = getattr(dtype, "pyarrow_dtype", None)
        if dtype == "object":
            nested = sample(frame.iloc[:, at].to_numpy())
            holders.update(names_of(label) if _holds_protected(nested, judge) else [])
        leaves.update(leaf for name in names_of(label) for leaf in leaves_of(name, nested))
    columns = {str(label): column.array for label, column in frame.items()}
    return judge(leaves) | holders | renamed(columns, judge)


def _masks(count: int) -> Any:
    """They take no memory."""
    import numpy as np

    return np.broadcast_to(np.array(MASK, object), count)


def _masked_index(index: Any, levels: list[list[str]], protected: set[str]) -> Any:
    import numpy as np
    import pandas as pd

    hidden = [not protected.isdisjoint(names) for names in levels]
    if not any(hidden):
        return index
    if not isinstance(index, pd.MultiIndex):
        return pd.Index(_masks(len(index)), object, copy=False, name=index.name)
    mask = [MASK], np.zeros(len(index), "int8")
    own = zip(hidden, index.levels, index.codes, strict=True)
    labels, codes = zip(*(mask if is_hidden else rest for is_hidden, *rest in own), strict=True)
    return pd.MultiIndex(list(labels), list(codes), names=index.names)


def _pandas_index(index: Any, judge: Judge) -> Any:
    levels = [names_of(name) for name in index.names]
    return _masked_index(index, levels, judge({(name,) for names in levels for name in names}))


def _pandas(shown: Any, judge: Judge) -> Any:
    import pandas as pd

    is_series, index = isinstance(shown, pd.Series), shown.index
    frame = shown.to_frame() if is_series else shown
    labels = ["" if shown.name is None else shown.name] if is_series else list(shown.columns)
    # In `df.iloc[0]`, `df.max()` and `df.T`, a column has become a row. Those have one dtype,
    # which tells numbered columns from most numbered rows.
    is_named = index.dtype.kind in "OUM" or len(set(map(str, frame.dtypes))) == 1
    may_name = is_named and len(index) <= MOST_NAMED_ROWS
    rows = [names_of(label) for label in index] if may_name else []
    levels = level_names(index)
    across = [] if is_series else [names_of(name) for name in shown.columns.names]
    leaves: set[Path] = {(name,) for names in [*rows, *levels, *across] for name in names}
    protected = _pandas_protected(frame, labels, leaves, judge)
    if not protected:
        return shown
    hidden_rows = [at for at, names in enumerate(rows) if not protected.isdisjoint(names)]
    numbered = pd.RangeIndex(len(index))

    def twin_of(label: object, column: Any) -> Any:
        if not protected.isdisjoint(names_of(label)):
            return pd.Series(_masks(len(index)), numbered, object, column.name, copy=False)
        column = column.astype(object).copy() if hidden_rows else column.copy(deep=False)
        if hidden_rows:
            column.iloc[hidden_rows] = MASK
        column.index = numbered
        return column

    columns = [(labels[0], shown)] if is_series else shown.items()
    twins = {at: twin_of(*column) for at, column in enumerate(columns)}
    twin = twins[0] if is_series else pd.DataFrame(twins, numbered, copy=False)
    twin.index = _masked_index(index, levels, protected)
    if not is_series:
        twin.columns = _masked_index(shown.columns, across, protected)
    return twin


def _unless_masked(show: Callable[[Any], Any], value: Any) -> Any:
    return value if isinstance(value, str) and value == MASK else show(value)


def _styler(styler: Any, judge: Judge) -> Any:
    """Its colours tell of the values too, and its tooltips may be any column's. The twin has none.

    What it hides, or formats away, must not be saved where nobody has seen it.
    """
    frame = _pandas(styler.data, judge)
    if frame is styler.data and not (styler.tooltips and any_is_protected(judge)):
        return styler
    twin = frame.style
    for name in ("hidden_rows", "hidden_columns", "hide_index_", "hide_columns_"):
        setattr(twin, name, getattr(styler, name))
    for name in ("_display_funcs", "_display_funcs_index", "_display_funcs_columns"):
        formats = getattr(styler, name).items()
        getattr(twin, name).update((at, partial(_unless_masked, show)) for at, show in formats)
    return twin


def _categories(shown: Any, judge: Judge) -> Any:
    """A categorical's dtype lists the values, and does not know their column."""
    import pandas as pd

    return pd.CategoricalDtype([MASK]) if any_is_protected(judge) else shown


def _polars(shown: Any, judge: Judge) -> Any:
    import polars as pl

    frame = shown.to_frame() if isinstance(shown, pl.Series) else shown
    protected = judge({leaf for item in frame.schema.items() for leaf in leaves_of(*item)})
    objects = (column for column in frame if column.dtype == pl.Object)
    protected |= {column.name for column in objects if _holds_protected(sample(column), judge)}
    protected |= renamed(frame.to_dict(), judge)
    # Without its usual header, a transposed frame has only numbers for names.
    numbered = [name for name in frame.columns if re.fullmatch(r"column_\d+", name)]
    if numbered and "column" not in frame.columns and any_is_protected(judge):
        protected.update(numbered)
    if not protected:
        return shown
    twin = frame.with_columns(pl.lit(MASK).alias(name) for name in protected)
    return twin if frame is shown else twin.to_series()


def _arrow_masks(count: int) -> "pa.ChunkedArray":
    chunk = pa.repeat(MASK, min(count, _MASKS_IN_A_CHUNK))
    starts = range(0, count, _MASKS_IN_A_CHUNK)
    return pa.chunked_array([chunk[: count - start] for start in starts], chunk.type)


def _arrow(table: Any, judge: Judge) -> Any:
    protected = judge({leaf for f in table.schema for leaf in leaves_of(f.name, f.type)})
    for at, name in enumerate(table.schema.names):
        if name in protected:
            masks = _arrow_masks(len(table))
            is_batch = isinstance(table, pa.RecordBatch)
            table = table.set_column(at, name, masks.combine_chunks() if is_batch else masks)
    return table


def _arrow_column(column: Any, judge: Judge) -> Any:
    """One that was taken from a table knows its name there."""
    name = getattr(column, "_name", None)
    leaves = leaves_of(name or "", column.type) - {("",)}
    return _arrow_masks(len(column)) if judge(leaves) else column


_KINDS: list[tuple[tuple[str, ...], Callable[[Any, Judge], Any]]] = [
    (("pandas", "DataFrame", "Series"), _pandas),
    (("pandas", "Index"), _pandas_index),
    (("pandas", "Categorical", "CategoricalDtype"), _categories),
    (("pandas.io.formats.style", "Styler"), _styler),
    (("polars", "DataFrame", "Series"), _polars),
    (("pyarrow", "Table", "RecordBatch"), _arrow),
    (("pyarrow", "ChunkedArray", "Array"), _arrow_column),
]


def masked(shown: Any, judge: Judge, above: frozenset[int] = frozenset()) -> Any:
    """The very same object, unless it is, or holds, a frame with a protected column."""
    if isinstance(shown, str | int | float):
        return shown
    if isinstance(shown, MethodType):
        # `df.head` without its parentheses prints the frame.
        owner = masked(shown.__self__, judge, above)
        return shown if owner is shown.__self__ else MethodType(shown.__func__, owner)
    for kind, twin_of in _KINDS:
        if is_instance(shown, *kind):
            return twin_of(shown, judge)
    if not isinstance(shown, list | tuple | dict | ItemsView | ValuesView) or id(shown) in above:
        return shown
    items = list(islice(shown.values() if isinstance(shown, dict) else shown, _MOST_ITEMS))
    twins = [masked(item, judge, above | {id(shown)}) for item in items]
    if all(twin is item for twin, item in zip(twins, items, strict=False)):
        return shown
    if isinstance(shown, dict):
        return dict(zip(shown, twins, strict=False))
    return tuple(twins) if isinstance(shown, tuple) else twins


def still_shows(twin: Any, text: str, judge: Judge) -> bool:
    """The last check, for the holders of which `masked` can make no twin."""
    pairs = ((frame, masked(frame, judge)) for frame in held_frames(twin))
    return any(own is not frame and prints(text, frame, own) for frame, own in pairs)
