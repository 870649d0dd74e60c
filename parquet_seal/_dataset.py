"""Lazy reading: a pyarrow dataset, and a polars frame on top of it."""

import math
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

from ._engine.call import Call
from ._settings import Properties
from ._storage.places import Places, Sources
from ._tables.frames import check_output, to_polars

if TYPE_CHECKING:
    from ._tables.lake import Lake


def _lake(
    source: Sources, properties: Properties | None, filesystem: Any, skip_locked: bool
) -> "Lake":
    # pyarrow.dataset takes a while to load.
    from ._tables.lake import Lake
    from ._tables.opening import OpenFiles

    with Call(properties, Places.of_sources(source, filesystem), lambda: math.inf) as call:
        with closing(OpenFiles(call, {"skipLocked": skip_locked, "deferLocked": True})) as files:
            files.open()
            lake = Lake(call, files, None, is_lazy=True)
        for view in files.views.values():
            view.release()
        call.report(lake.report(), wasRead=False)
    return lake


def dataset(
    source: Sources,
    properties: Properties | None = None,
    *,
    filesystem: Any = None,
    skip_locked: bool = False,
) -> Any:
    """A `pyarrow.dataset.Dataset` of files or folders. It reads their footers now.

    Each query fetches and checks only the chunks that it needs. A locked column is an error
    once it is read; with `skip_locked` it is absent.
    """
    return _lake(source, properties, filesystem, skip_locked).dataset()


class _FilterCatcher:
    """Stands in for a dataset, to learn how polars would put a predicate to pyarrow."""

    def __init__(self, schema: Any) -> None:
        self.schema = schema
        self.expression: Any = None

    def to_batches(self, filter: Any = None, **_: Any) -> list[Any]:
        self.expression = filter
        return []


def scan_polars(
    source: Sources,
    properties: Properties | None = None,
    *,
    filesystem: Any = None,
    skip_locked: bool = False,
) -> Any:
    """A `polars.LazyFrame` of files or folders, which fetches only what its query needs."""
    check_output("polars", ("polars",))
    import polars as pl
    from polars.io.plugins import register_io_source

    lake = _lake(source, properties, filesystem, skip_locked)
    schema = to_polars(lake.empty()).schema

    def skipping(predicate: "pl.Expr") -> Any:
        """pyarrow only skips files and row groups: it compares NaN and null in other ways."""
        catcher = _FilterCatcher(lake.schema)
        with suppress(Exception):
            pl.scan_pyarrow_dataset(catcher).filter(predicate).collect()
            lake.schema.empty_table().filter(catcher.expression)
            return catcher.expression
        return None

    def frames(
        columns: list[str] | None, predicate: "pl.Expr | None", rows: int | None, _: int | None
    ) -> Iterator["pl.DataFrame"]:
        wanted = schema.names() if columns is None else columns
        tested = [] if predicate is None else predicate.meta.root_names()
        expression = None if predicate is None or rows is not None else skipping(predicate)
        needed = list(dict.fromkeys([*wanted, *tested])) or schema.names()[:1]
        for table in lake.tables(expression, needed, filters_rows=False):
            frame = to_polars(table).cast({name: schema[name] for name in needed})
            if rows is not None:
                frame, rows = frame.head(rows), rows - frame.height
            yield (frame if predicate is None else frame.filter(predicate)).select(wanted or needed)
            if rows is not None and rows <= 0:
                return

    return register_io_source(frames, schema=schema)
