"""Files, as a service to an engine that cannot reach them itself."""

import itertools
from contextlib import ExitStack
from typing import Any

from .._engine.protocol import Data, Handler, Json
from .places import Places
from .store import NewFile, OpenFile


class FileServer:
    """Whatever a job leaves open or uncommitted is released when the job ends."""

    def __init__(self, places: Places) -> None:
        self._places = places
        self._open: dict[int, Any] = {}
        self._handles = itertools.count()

    def __enter__(self) -> "FileServer":
        return self

    def __exit__(self, *_: object) -> None:
        with ExitStack() as closing:
            for file in self._open.values():
                closing.callback(file.close)

    def handlers(self) -> dict[str, Handler]:
        def handler(method: str) -> Handler:
            def handle(params: Json, data: Data) -> tuple[Any, Data]:
                if "path" in params:
                    return self._on_path(method, params)
                return None, self._on_file(method, params, data)

            return handle

        methods = "kind list locate remove open create read write commit close".split()  # noqa: SIM905
        return {f"storage.{method}": handler(method) for method in methods}

    def _on_path(self, method: str, params: Json) -> tuple[Any, Data]:
        name = params["path"]
        store = self._places.store(name)
        match method:
            case "kind":
                return store.kind(name), b""
            case "list":
                return list(store.listing(name)), b""
            case "locate":
                return store.locate(name), b""
            case "remove":
                store.remove(name)
                return None, b""
            case "open":
                file = store.open(name)
                handle, length = self._keep(file), min(file.size, params["endLength"])
                return {"handle": handle, "size": file.size}, file.read(file.size - length, length)
            case _:
                return {"handle": self._keep(store.create(name, params.get("private", False)))}, b""

    def _on_file(self, method: str, params: Json, data: Data) -> Data:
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
