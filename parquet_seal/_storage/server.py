"""Files, as a service to an engine that cannot reach them itself."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._engine.protocol import Data, Handler, Json
from ..errors import MissingFileError, SealError, StorageError
from .places import Places


@contextmanager
def storage_errors(name: str) -> Iterator[None]:
    try:
        yield
    except SealError:
        raise
    except FileNotFoundError:
        raise MissingFileError(f"There is no file or folder at {name!r}. Check the path.") from None
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else " ".join(str(error).split())
        raise StorageError(
            f"Could not read or write {name!r}: {reason}. Check the path, its permissions "
            "and the free space."
        ) from None


class FileServer:
    """Whatever a job leaves open or uncommitted is released when the job ends."""

    def __init__(self, places: Places) -> None:
        self._places = places
        self._open: dict[int, tuple[str, Any]] = {}
        self._handles = itertools.count()

    def __enter__(self) -> "FileServer":
        return self

    def __exit__(self, *_: object) -> None:
        for _name, file in self._open.values():
            file.close()

    def handlers(self) -> dict[str, Handler]:
        def handler(method: str) -> Handler:
            def handle(params: Json, data: Data) -> tuple[Any, Data]:
                if "path" in params:
                    with storage_errors(params["path"]):
                        return self._on_path(method, params)
                with storage_errors(self._open[params["handle"]][0]):
                    return None, self._on_file(method, params, data)

            return handle

        methods = ("kind", "list", "remove", "open", "create", "read", "write", "commit", "close")
        return {f"storage.{method}": handler(method) for method in methods}

    def _on_path(self, method: str, params: Json) -> tuple[Any, Data]:
        name = params["path"]
        files = self._places.files(name)
        match method:
            case "kind":
                return files.kind(name), b""
            case "list":
                return files.listing(name), b""
            case "remove":
                files.remove(name)
                return None, b""
            case "open":
                file = files.open(name)
                handle, size = self._keep(name, file), file.size()
                length = min(size, params["endLength"])
                end = file.read_at(length, size - length) if length else b""
                return {"handle": handle, "size": size}, end
            case _:
                pending = files.create(name, params.get("private", False))
                return {"handle": self._keep(name, pending)}, b""

    def _on_file(self, method: str, params: Json, data: Data) -> Data:
        _, file = self._open[params["handle"]]
        match method:
            case "read":
                return bytes(file.read_at(params["length"], params["offset"]))
            case "write":
                file.write(data)
            case "commit":
                file.commit()
            case _:
                del self._open[params["handle"]]
                file.close()
        return b""

    def _keep(self, name: str, file: object) -> int:
        handle = next(self._handles)
        self._open[handle] = (name, file)
        return handle
