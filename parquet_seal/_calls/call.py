"""One call of the public API: its settings and its engine, from which it starts jobs."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from .._engine.node import node
from .._engine.protocol import Connection, Handler, Job, Json
from .._engine.tab import find_tab, has_plan_elsewhere
from .._storage.places import Places
from .._storage.table import neighbours_of, root_of, warn_of_stray_folder
from ..errors import ConfigError, FormatError, IntegrityError, warn
from .engines import takes_browser
from .kms import Registrations, adopt, registered_clients, registration_of
from .news import tell_views
from .progress import ProgressBar
from .services import project, services, working_folder
from .settings import Properties, kernel_layer, resolve
from .subject import Subject, latest


def _remove_temporaries(paths: list[str]) -> None:
    """The engine does so itself, unless it has died or is stuck."""
    for path in paths:
        try:
            Path(path).unlink(missing_ok=True)
        except OSError:
            if os.path.lexists(path):
                warn(f"{path!r} could not be removed, and may hold plaintext. Delete it.")


def _takes_whole_files(operation: str, arguments: Json) -> bool:
    is_copy = operation in ("encrypt", "decrypt") and "columns" not in arguments
    return is_copy or operation == "verify" or bool(arguments.get("rewriteFooters"))


@dataclass(frozen=True)
class Inheritance:
    """What another process needs to make a call like this one. Secrets stay references."""

    layers: list[Json] = field(repr=False)
    kms_clients: Registrations
    #: The working directory, whose policy binds that process too.
    folder: str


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
        latest.report = None
        warn_of_stray_folder()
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
        self._folder = inherited.folder if inherited else working_folder()
        layer, route = resolve(self._request, properties)
        self._request["properties"].append(layer)
        self._client = str(route["client"])
        self._is_undecided = bool(route["isUndecided"])
        self.uses_direct_keys = bool(route["directKeys"])
        self.is_in_browser = size is not None and takes_browser(self._tab, route, size)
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
            self.tell_views(self.subject.name, {"change": self.change})
        elif isinstance(error, IntegrityError | FormatError) and self.places.names:
            problem = {"name": type(error).__name__, "code": error.code, "message": str(error)}
            self.tell_views(self.places.names[0], {"problems": [problem]})

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Call, inherited=self.inheritance()), (None, self.places, None)

    def inheritance(self) -> Inheritance:
        if self._request["holder"]:
            self.ask_kernel("checkKeysTravel")
        return Inheritance(self._request["properties"], registration_of(self._client), self._folder)

    def at(self, places: Places, overrides: Json) -> "Call":
        """The same call, about other places."""
        other = object.__new__(Call)
        vars(other).update(vars(self))
        other.places = places
        layers = [*self._request["properties"], overrides]
        other._request = {**self._request, "properties": layers, "local": places.is_local}
        return other

    @property
    def engine(self) -> Connection:
        """Asked for each job: a call may outlive Node, or go on in a forked process."""
        browser = self._tab.connection if self._tab and self.is_in_browser else None
        return browser if browser and not browser.is_inherited else node()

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

        with services(self.places, self._tab, _takes_whole_files(operation, arguments)) as usual:
            request = {**self._request, "project": project(self.places, self._folder), **arguments}
            served = {**usual, **(handlers or {})}
            try:
                with Job(engine or self.engine, operation, request, served, on_notice) as job:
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

    def protection(self, table: str, joined: Sequence[str], replaced: Sequence[str] = ()) -> Json:
        """What the files that a write joins or replaces protect, as `write.ts` takes it."""
        found: Json = {"columns": [], "otherSecrets": [], "locked": []}
        if joined or replaced:
            found = self.ask_kernel("protection", joined=joined, replaced=replaced)
        return {**found, "path": table}

    def protection_around(self, file: str) -> Json:
        neighbours = neighbours_of(self.places.store(file), file)
        return self.protection((neighbours and root_of(file)) or file, neighbours)

    def hazard(self, notice: str) -> None:
        """What could be meant goes on with a warning. `seal.strict` refuses it."""
        self.ask_kernel("hazard", notice=notice)
        warn(notice)

    def check_file_target(self) -> None:
        if self.places.target_ends_with_slash:
            self.hazard(
                "The target ends with a slash, but becomes a single file of that name. Name a "
                "file in the folder."
            )

    def summarize(self, path: str, reports: list[Json]) -> Json:
        """One report for a folder's files."""
        return {**self.ask_kernel("summarize", path=path, reports=reports), "files": reports}

    def tell_views(self, name: str, news: Json) -> None:
        if not self._is_for_view:
            tell_views(self._tab, name, news)
