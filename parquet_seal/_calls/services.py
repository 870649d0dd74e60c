"""What a job may ask of Python while it runs: files, secrets and keys."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from .._engine.protocol import Answer, Data, Handler, Json
from .._engine.tab import Tab
from .._storage.places import Places
from .._storage.server import FileServer
from .kms import kms_handlers


def _read_secret(params: Json, _: Data) -> Answer:
    name = params["name"]
    with suppress(KeyError, OSError, ValueError):
        if params["kind"] == "env":
            return {"found": True}, os.environ[name].encode()
        return {"found": True}, Path(name).expanduser().read_bytes()
    return {"found": False}, b""


def working_folder() -> str:
    # It may have been deleted.
    with suppress(OSError):
        return os.getcwd().replace(os.sep, "/")  # noqa: PTH109
    return "/"


def project(places: Places, folder: str | None = None) -> Json:
    """Where an engine looks for policy files."""
    found: Json = {"folder": folder or working_folder(), "aliases": places.aliases}
    # A container's user may have no home.
    if (home := os.path.expanduser("~")) != "~":  # noqa: PTH111
        found["home"] = home.replace(os.sep, "/")
    return found if (base := places.disk_base) is None else {**found, "base": base}


def _ask_tab(tab: Tab | None, operation: str, params: Json, data: Data) -> Answer:
    assert tab is not None
    assert tab.connection is not None
    return tab.connection.ask(operation, params, bytes(data))


@contextmanager
def services(
    places: Places, tab: Tab | None, takes_whole_files: bool
) -> Iterator[dict[str, Handler]]:
    with FileServer(places, takes_whole_files) as files:
        yield {
            **files.handlers(),
            **kms_handlers(),
            "secret": _read_secret,
            "holder.wrap": partial(_ask_tab, tab, "holder.wrap"),
            "holder.unwrap": partial(_ask_tab, tab, "holder.unwrap"),
        }
