"""What every storage offers. `docs/architecture.md` has the contract, and its tests."""

import io
import threading
import uuid
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

from .._engine.protocol import Data

Kind: TypeAlias = Literal["file", "folder"] | None


class Entry(NamedTuple):
    size: int
    #: Differs once the file has been changed or replaced.
    stamp: object


class Readable(Protocol):
    def size(self) -> int: ...
    def read_at(self, length: int, offset: int, /) -> bytes: ...
    def close(self) -> None: ...


class SeekingFile:
    """A file object, for many threads."""

    def __init__(self, file: Any, is_borrowed: bool = False) -> None:
        self._file, self._is_borrowed, self._lock = file, is_borrowed, threading.Lock()

    def size(self) -> int:
        with self._lock:
            self._file.seek(0, io.SEEK_END)
            return int(self._file.tell())

    def read_at(self, length: int, offset: int, /) -> bytes:
        with self._lock:
            self._file.seek(offset)
            parts = []
            while length and (part := self._file.read(length)):
                parts.append(part)
                length -= len(part)
            return b"".join(parts)

    def close(self) -> None:
        if not self._is_borrowed:
            self._file.close()


class LeftBehindError(OSError):
    """A temporary file could not be removed. Its argument is that file's path."""


class Pending(ABC):
    """A file that appears under its name, whole, on `commit`, or never."""

    @abstractmethod
    def write(self, data: Data) -> None: ...

    @abstractmethod
    def finish(self) -> int:
        """Take no more bytes, and tell how many the storage has."""

    @abstractmethod
    def commit(self) -> None: ...

    @abstractmethod
    def discard(self) -> None: ...


class Files(ABC):
    """Paths are taken literally, and answers are never from a cache."""

    is_distant = False

    @property
    def turn(self) -> AbstractContextManager[object]:
        """Held during each request, for a file system that takes only one at a time."""
        return nullcontext()

    def wait_for_reads(self) -> None:
        """For a file that its owner will go on using, once the call has ended."""
        return

    @abstractmethod
    def kind(self, path: str) -> Kind: ...

    @abstractmethod
    def listing(self, folder: str, is_deep: bool = True) -> dict[str, Entry]:
        """Every file below a folder, by its name relative to it.

        If not deep: the files right in it, and its folders, whose names end with a slash.
        """

    @abstractmethod
    def open(self, path: str) -> Readable: ...

    def whole(self, path: str) -> bytes:
        with closing(self.open(path)) as file:
            return file.read_at(file.size(), 0)

    @abstractmethod
    def create(self, path: str, private: bool) -> Pending: ...

    def touch(self, path: str) -> bool:
        """Make an empty file, where that is quicker than `create`. It cannot be seen half done."""
        return False

    @abstractmethod
    def remove(self, path: str) -> None:
        """A file that is not there is no error."""

    @abstractmethod
    def kept_by(self, path: str) -> Literal["hard links", "versions"] | None:
        """What would keep the file's present content, were it replaced."""


class Staged(Pending):
    """Written under a hidden name, and then moved. Each storage opens the file, and moves it."""

    _file: Any

    def __init__(self, files: Files, path: str) -> None:
        self._files, self._path, self._temporary = files, path, temporary_beside(path)

    def discard(self) -> None:
        with suppress(Exception):
            self._file.close()
        try:
            self._files.remove(self._temporary)
        except OSError:
            raise LeftBehindError(self._temporary) from None


def temporary_beside(path: str) -> str:
    return f"{path[: path.rfind('/') + 1]}.parquet-seal-{uuid.uuid4()}.tmp"


def below(folder: str, entries: dict[str, Entry]) -> dict[str, Entry]:
    """A store's listing relative to its folder, without the objects that only mark a folder."""
    # fsspec may add or drop a leading slash.
    depth = len(folder.strip("/"))
    names = {path.lstrip("/")[depth:].lstrip("/"): entry for path, entry in entries.items()}
    parents = {name[:end] for name in names for end, letter in enumerate(name) if letter == "/"}
    return {
        name: entry
        for name, entry in names.items()
        if entry.size or not (name == "" or name in parents or name.endswith(("/", "_$folder$")))
    }
