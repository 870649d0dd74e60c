"""Files, as a service to an engine that cannot reach them itself."""

import itertools
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from .._engine.protocol import Answer, Data, Handler, Json
from .places import Places
from .store import NewFile, OpenFile

_LOOKING = ("kind", "list", "locate", "open", "read")
_CHANGING = ("remove", "create", "write", "commit", "close")
_REQUESTS_AT_ONCE = 32


class FileServer:
    """Whatever a job leaves open or uncommitted is released when the job ends."""

    def __init__(self, places: Places, takes_whole_files: bool = False) -> None:
        self._places = places
        self._takes_whole_files = takes_whole_files
        self._open: dict[int, Any] = {}
        self._handles = itertools.count()
        is_distant = places.is_distant
        self._pool = ThreadPoolExecutor(_REQUESTS_AT_ONCE, "parquet-seal") if is_distant else None
        self._has_listed = False
        self._changes: set[Future[Answer]] = set()

    def __enter__(self) -> "FileServer":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
            wait([change for change in self._changes.copy() if not change.cancelled()])
        with ExitStack() as closing:
            for file in list(self._open.values()):
                closing.callback(file.close)

    def handlers(self) -> dict[str, Handler]:
        return {f"storage.{name}": partial(self._take, name) for name in _LOOKING + _CHANGING}

    def _take(self, method: str, params: Json, data: Data) -> "Answer | Future[Answer]":
        """A single file is written on the caller's thread, where an interrupt reaches it."""
        self._has_listed |= method == "list"
        if self._pool and (method in _LOOKING or self._has_listed):
            # Once the main thread has ended, no pool takes work.
            with suppress(RuntimeError):
                later = self._pool.submit(self._answer, method, params, data)
                if method in _CHANGING:
                    self._changes.add(later)
                    later.add_done_callback(self._changes.discard)
                return later
        return self._answer(method, params, data)

    def _answer(self, method: str, params: Json, data: Data) -> Answer:
        if "path" in params:
            return self._on_path(method, params)
        return None, self._on_file(method, params, data)

    def _on_path(self, method: str, params: Json) -> Answer:
        name = params["path"]
        store = self._places.store(name, creates=method == "create")
        match method:
            case "kind":
                return store.kind(name), b""
            case "list":
                return list(self._places.listing(name)), b""
            case "locate":
                return store.locate(name), b""
            case "remove":
                store.remove(name)
                return None, b""
            case "open":
                file = self._places.open(name, self._takes_whole_files)
                length = file.size if file.came_whole else min(file.size, params["endLength"])
                handle = self._keep(file)
                return {"handle": handle, "size": file.size}, file.read(file.size - length, length)
            case _:
                return {"handle": self._keep(store.create(name, params.get("private", False)))}, b""

    def _on_file(self, method: str, params: Json, data: Data) -> Data:
        if method in ("read", "close") and params["handle"] not in self._open:
            # It was closed while the engine was reading ahead.
            return b""
        file = self._open[params["handle"]]
        match method:
            case "read":
                return bytes(file.read(params["offset"], params["length"]))
            case "write":
                file.write(data)
            case "commit":
                file.commit(params.get("size"))
            case _:
                del self._open[params["handle"]]
                file.close()
        return b""

    def _keep(self, file: OpenFile | NewFile) -> int:
        handle = next(self._handles)
        self._open[handle] = file
        return handle
