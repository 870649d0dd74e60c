"""Lazy reading: a pyarrow dataset, and a polars frame."""

import math
from typing import TYPE_CHECKING, Any, Literal

from .._calls.call import Call
from .._calls.settings import Properties
from .._reports.report import announce
from .._storage.places import Places, Sources
from .._tables.frames import check_output
from .._tables.parts import Listing, find_parts

if TYPE_CHECKING:
    from .._tables.lake import Lake


def _lake(call: Call, listing: Listing, skip_locked: bool | Literal["null"]) -> "Lake":
    # pyarrow.dataset takes a while to load.
    from .._tables.choosing import Choice
    from .._tables.lake import Lake
    from .._tables.opening import Opener

    with call, Opener(call, shows_progress=True) as opener:
        choice = Choice(opener, listing, {"skipLocked": skip_locked, "deferLocked": True})
        lake = Lake(opener, choice, None, is_lazy=True)
        announce(call, lake.report(), wasRead=False)
    return lake


def _listed(
    source: Sources, properties: Properties | None, filesystem: Any
) -> tuple[Call, Listing]:
    call = Call(properties, Places.of_sources(source, filesystem), lambda: math.inf)
    return call, find_parts(call)


def _dataset(call: Call, listing: Listing, skip_locked: bool | Literal["null"]) -> Any:
    from .._tables.arrow_dataset import as_dataset

    return as_dataset(_lake(call, listing, skip_locked), (_dataset, (call, listing, skip_locked)))


def dataset(
    source: Sources,
    properties: Properties | None = None,
    *,
    filesystem: Any = None,
    skip_locked: bool | Literal["null"] = False,
) -> Any:
    """A `pyarrow.dataset.Dataset` of files or folders. It reads their footers now.

    Each query fetches and checks only the chunks that it needs. A locked column is an error
    once it is read; with `skip_locked` it is absent, and with `skip_locked="null"` all nulls.
    """
    return _dataset(*_listed(source, properties, filesystem), skip_locked)


def scan_polars(
    source: Sources,
    properties: Properties | None = None,
    *,
    filesystem: Any = None,
    skip_locked: bool | Literal["null"] = False,
) -> Any:
    """A `polars.LazyFrame` of files or folders, which fetches only what its query needs."""
    check_output("polars", ("polars",))
    from polars.io.plugins import register_io_source

    from .._tables.polars_query import PolarsSource

    frames = PolarsSource(_lake(*_listed(source, properties, filesystem), skip_locked))
    return register_io_source(frames, schema=frames.schema)
