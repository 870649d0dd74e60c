"""One call of the public API: its settings, its engine, and the services that it lends to jobs."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from .._kms import Registrations, adopt, kms_handlers, registered_clients, registration_of
from .._notebook.output import kernel_path, news_of
from .._progress import ProgressBar
from .._report import Report, forget_last_report
from .._settings import Properties, kernel_layer, resolve
from .._storage.places import Places
from .._storage.server import FileServer
from .._subject import Subject, watchers
from ..errors import ConfigError, EngineError, FormatError, IntegrityError, warn
from .node import node
from .protocol import Connection, Data, Frame, Handler, Job, Json
from .tab import find_tab, has_plan_elsewhere
from .tab_line import NO_ANSWER

#: Up to this size `auto` takes the browser. `docs/performance.md` has the measurement.
SMALL_JOB_BYTES = 4 * 2**20


def _read_secret(params: Json, _: Data) -> tuple[Json, bytes]:
    name = params["name"]
    with suppress(KeyError, OSError, ValueError):
        if params["kind"] == "env":
            return {"found": True}, os.environ[name].encode()
        return {"found": True}, Path(name).expanduser().read_bytes()
    return {"found": False}, b""


def _remove_temporaries(paths: list[str]) -> None:
    """The engine does so itself, unless it has died or is stuck."""
    for path in paths:
        try:
            Path(path).unlink(missing_ok=True)
        except OSError:
            if os.path.lexists(path):
                warn(f"{path!r} could not be removed, and may hold plaintext. Delete it.")


def _takes_whole_files(operation: str, arguments: Json) -> bool:
    if operation == "view":
        return bool(arguments.get("takesAll"))
    is_copy = operation in ("encrypt", "decrypt") and "columns" not in arguments
    return is_copy or operation == "verify" or bool(arguments.get("rewriteFooters"))


@dataclass(frozen=True)
class Inheritance:
    """What another process needs to make a call like this one. Secrets stay references."""

    layers: list[Json] = field(repr=False)
    kms_clients: Registrations


class Call:
    """Settings are fixed when it is made, so that overlapping calls never see each other's."""

    def __init__(
        self,
        properties: Properties | None,
        places: Places,
        size: Callable[[], float] | None,
        on_progress: Callable[[float], None] | None = None,
        inherited: Inheritance | None = None,
    ) -> None:
        """`size` tells the job's bytes, and is only asked if that decides the engine.

        Without it, the call is one that only the kernel can serve.
        """
        forget_last_report()
        self._tab = None if inherited else find_tab()
        layers = [*(self._tab.layers if self._tab else []), kernel_layer()]
        if inherited:
            adopt(inherited.kms_clients)
        self._request: Json = {
            "properties": list(inherited.layers) if inherited else layers,
            "local": places.is_local,
            "kmsClients": registered_clients(),
            "holder": self._tab and self._tab.holder,
        }
        self.places = places
        layer, route = resolve(self._request, properties)
        self._request["properties"].append(layer)
        self._client = str(route["client"])
        self._is_undecided = bool(route["isUndecided"])
        self.uses_direct_keys = bool(route["directKeys"])
        self.engine = self._choose_engine(route, size) if size else node()
        self.progress = ProgressBar()
        self._on_progress = on_progress or self.progress.update
        #: Whether the call is a view's, which learns of its results by itself.
        self._is_for_view = on_progress is not None
        self.subject = Subject(places, layer)
        #: Set by a call that has written or rotated its subject.
        self.change: str | None = None

    def __enter__(self) -> "Call":
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        self.progress.close()
        if self.change:
            self._tell_views(self.subject.name, {"change": self.change})
        elif isinstance(error, IntegrityError | FormatError) and self.places.names:
            problem = {"name": type(error).__name__, "code": error.code, "message": str(error)}
            self._tell_views(self.places.names[0], {"problems": [problem]})

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Call, inherited=self.inheritance()), (None, self.places, None)

    def inheritance(self) -> Inheritance:
        if self._request["holder"]:
            self.ask_kernel("checkKeysTravel")
        return Inheritance(self._request["properties"], registration_of(self._client))

    def at(self, places: Places, overrides: Json) -> "Call":
        """The same call, about other places."""
        other = object.__new__(Call)
        vars(other).update(vars(self))
        other.places = places
        layers = [*self._request["properties"], overrides]
        other._request = {**self._request, "properties": layers, "local": places.is_local}
        return other

    @property
    def is_in_browser(self) -> bool:
        return self.engine.name == "browser"

    def refuse_accidental_plaintext(self) -> None:
        """For a write: a console or a second tab does not get the plan that another tab has."""
        if self._is_undecided and has_plan_elsewhere():
            raise ConfigError(
                "Another browser tab has asked this kernel for encryption, but its plan does not "
                "reach this call, which names no key. Set footer.key and column.keys, or "
                "uniform.key. To write plaintext, set seal.require.encryption=false."
            )

    @contextmanager
    def start(
        self,
        operation: str,
        arguments: Json,
        handlers: Mapping[str, Handler] | None = None,
        engine: Connection | None = None,
    ) -> Iterator[Job]:
        temporaries: list[str] = []

        def on_notice(message: Json) -> None:
            if message["kind"] == "progress":
                self._on_progress(message["fraction"])
            elif message["kind"] == "temporary":
                temporaries.append(message["path"])

        with FileServer(self.places, _takes_whole_files(operation, arguments)) as files:
            services = {
                **files.handlers(),
                **kms_handlers(),
                "secret": _read_secret,
                "holder.wrap": self._ask_tab("holder.wrap"),
                "holder.unwrap": self._ask_tab("holder.unwrap"),
                **(handlers or {}),
            }
            request = {**self._request, **arguments}
            try:
                with Job(engine or self.engine, operation, request, services, on_notice) as job:
                    yield job
            except BaseException:
                _remove_temporaries(temporaries)
                raise

    def run(self, operation: str, **arguments: object) -> Any:
        with self.start(operation, arguments) as job:
            return job.finish()

    def ask_kernel(self, operation: str, **arguments: object) -> Any:
        """Run one of the helper operations that only the kernel engine has."""
        with self.start(operation, arguments, engine=node()) as job:
            return job.finish()

    def report(self, data: Json, **more: object) -> Report:
        """Wrap an engine's report, and pass its notices on as warnings."""
        if data["problems"] or "ok" in data:
            self._tell_views(self.subject.name, news_of(data))
        return Report.announce({**data, "engine": self.engine.name, **more}, self.subject)

    def _tell_views(self, name: str, news: Json) -> None:
        """So that no output or inspector goes on showing what is no longer true."""
        if self._is_for_view:
            return
        for watcher in list(watchers):
            watcher.learn(name, news)
        if self._tab and self._tab.has_answered and self._tab.connection:
            message = {"job": "", "kind": "learned", "news": news, **kernel_path(name)}
            self._tab.connection.send(Frame(message))

    def _ask_tab(self, operation: str) -> Handler:
        def ask(params: Json, data: Data) -> tuple[Any, bytes]:
            assert self._tab is not None
            assert self._tab.connection is not None
            return self._tab.connection.ask(operation, params, bytes(data))

        return ask

    def _choose_engine(self, route: Json, size: Callable[[], float]) -> Connection:
        browser = self._tab and self._tab.connection
        # A direct key cannot be wrapped for the kernel, so the work must go to the key.
        needs_tab = browser and self.uses_direct_keys and self._request["holder"]["keyIds"]
        if self._tab and browser and not self._tab.has_answered and not needs_tab:
            if route["engine"] == "browser":
                raise EngineError(NO_ANSWER)
            return node()
        if route["engine"] == "browser" and not browser:
            raise ConfigError(
                "seal.engine is browser, but no JupyterLab tab with parquet-seal is attached "
                "to this cell. Set seal.engine=auto, or run the cell from such a tab."
            )
        if not browser or route["engine"] == "kernel":
            return node()
        if route["engine"] == "browser":
            return browser
        fits_browser = not route["needsKernel"] and (needs_tab or size() <= SMALL_JOB_BYTES)
        return browser if fits_browser else node()
