"""Serves the inspectors of a JupyterLab tab, also while a cell runs."""

from functools import cache, partial

from .._calls.subject import Subject, shown_subjects
from .._engine.protocol import Frame, Json
from .._engine.server_paths import in_kernel
from .._engine.tab import acting_for, tab_connection
from .._engine.tab_line import TabConnection
from .._reports.serving import ViewServer
from .._storage.places import Places
from ..errors import EngineError


def _find(request: Json) -> tuple[Subject, str]:
    subject = shown_subjects.get(request.get("output", ""))
    if subject is None and request.get("isOnServer"):
        # The kernel's prefix is for files yet to be written.
        subject = Subject(Places(in_kernel(request["root"])), {"seal.aad.prefix": None})
    if subject is None:
        raise EngineError("The kernel no longer knows this output. Run its cell again.")
    return subject, request["root"]


@cache
def _server_for(connection: TabConnection) -> ViewServer:
    return ViewServer(
        lambda message: connection.send(Frame(message)), _find, partial(acting_for, connection)
    )


def serve_tabs() -> None:
    TabConnection.serve = lambda connection, message: _server_for(connection).receive(message)


def listen() -> None:
    """For a tab that wants this kernel's keys before any cell has spoken to it."""
    if connection := tab_connection():
        connection.ping("")
