"""The browser tab behind the current call.

A tab marks its execute requests, so the kernel knows at once whether there is one. Marks
are remembered, as a widget's callback, a thread or a console comes without one.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .._shell import current_request, kernel, shell
from .._version import __version__
from ..errors import EngineError, warn
from .protocol import PROTOCOL_VERSION, Json
from .tab_line import TabConnection, connection_to

_known_versions = {__version__}
#: The latest mark of each client, the most recent last.
_marks: dict[str, Json] = {}
#: The tabs whose settings ask for encryption.
_plan_owners: set[str] = set()
_served: ContextVar[Json | None] = ContextVar("served", default=None)


@dataclass(frozen=True)
class Tab:
    #: The panel's properties. They hold even once the tab is gone: else a plan made in the
    #: panel would lapse, and a queued cell would write plaintext.
    layers: list[Json]
    connection: TabConnection | None = None
    holder: Json | None = None
    #: If not, its keys can still be asked for, but it gets no job.
    has_answered: bool = True


def _owner(mark: Json) -> str:
    return str(mark.get("planOwner") or mark["tab"])


@contextmanager
def acting_for(connection: TabConnection) -> Iterator[None]:
    """For a thread that serves one tab, whichever ran the latest cell."""
    marks = [mark for mark in list(_marks.values()) if mark["tab"] == connection.tab_id]
    token = _served.set(marks[-1] if marks else None)
    try:
        yield
    finally:
        _served.reset(token)


def _current_mark() -> Json | None:
    if served := _served.get():
        return served
    request = current_request()
    client = request.get("header", {}).get("session")
    mark = request.get("metadata", {}).get("parquet_seal")
    if not mark:
        return _marks.get(client) if client else next(reversed(_marks.values()), None)
    _marks.pop(client, None)
    _marks[client] = mark
    if mark.get("protects", any(mark["layers"])):
        _plan_owners.add(_owner(mark))
    else:
        _plan_owners.discard(_owner(mark))
    return dict(mark)


def notebook_place() -> Json:
    """Where the tab sees this call's notebook: `NotebookLink` says what that holds."""
    return dict((_current_mark() or {}).get("place", {}))


def has_plan_elsewhere() -> bool:
    """Whether a tab other than this call's has asked this kernel for encryption."""
    mark = _current_mark()
    return bool(_plan_owners - {mark and _owner(mark)})


def forget_plans() -> None:
    _plan_owners.clear()


def _connection(mark: Json | None) -> TabConnection | None:
    found = connection_to(mark["tab"]) if mark and mark["protocol"] == PROTOCOL_VERSION else None
    return found if found and found.is_usable else None


def tab_connection() -> TabConnection | None:
    """The line to the tab behind this call, unless it is known to be of no use."""
    connection = _connection(_current_mark())
    return None if connection is None or connection.is_silent else connection


def marking_tab() -> Tab | None:
    """The tab as its latest mark tells. It is asked nothing, so this never waits."""
    mark = _current_mark()
    return Tab(mark["layers"], _connection(mark), has_answered=False) if mark else None


def _check_versions(in_tab: str, is_compatible: bool) -> None:
    """A mere difference is told once. That the tab cannot be used is told each time."""
    if not is_compatible or in_tab not in _known_versions:
        _known_versions.add(in_tab)
        loss = "" if is_compatible else " Until then, the tab's keys and engine cannot be used."
        warn(
            f"The kernel has parquet-seal {__version__}, and JupyterLab has {in_tab}. "
            f"Install the same version in both.{loss}"
        )


def find_tab() -> Tab | None:
    if not (mark := _current_mark()):
        return None
    _check_versions(mark["version"], mark["protocol"] == PROTOCOL_VERSION)
    if not (connection := _connection(mark)):
        return Tab(mark["layers"], has_answered=False)
    if connection.is_silent:
        # Later calls do not wait again, until it answers this.
        connection.ping("")
    else:
        try:
            return Tab(connection=connection, **connection.greet())
        except EngineError:
            pass
    # Under a scope of its own, so that nothing cached outlasts a tab that was closed.
    holder = {**mark["holder"], "scope": uuid.uuid4().hex}
    return Tab(mark["layers"], connection, holder, has_answered=False)


def _note_mark() -> None:
    _current_mark()


if kernel():
    shell().events.register("pre_execute", _note_mark)
    _note_mark()
