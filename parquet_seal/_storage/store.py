"""A storage under the names that an engine and its reports use."""

import os
import posixpath
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath, PurePosixPath
from typing import TypeVar

import pyarrow as pa

from .._engine.protocol import Data, Json
from ..errors import StorageError
from .contract import Entry, Files, Kind, Pending, Readable
from .failures import storage_errors
from .links import is_link
from .local import LocalFiles

#: Before a path of the local disk, where other names are relative to some file system.
DISK = "file://"

T = TypeVar("T")


@dataclass(frozen=True)
class Store:
    """A name starts with `prefix`. Its path has `base` in that place, and ends with `query`."""

    files: Files
    prefix: str = ""
    base: str = field(default="", repr=False)
    query: str = field(default="", repr=False)
    secrets: Sequence[str] = field(default=(), repr=False)

    @property
    def is_on_disk(self) -> bool:
        return isinstance(self.files, LocalFiles)

    def path(self, name: str) -> str:
        return self.base + name.removeprefix(self.prefix) + self.query

    def name_on_disk(self, path: str) -> str:
        """The name of a path that has no links in it."""
        if not self.base:
            return self.prefix + path
        root = Path(self.base).resolve()
        is_inside = Path(path).is_relative_to(root)
        return self.prefix + Path(path).relative_to(root).as_posix() if is_inside else DISK + path

    @contextmanager
    def errors(self, name: str) -> Iterator[None]:
        with self.files.turn, storage_errors(name, self.secrets):
            yield

    def kind(self, name: str) -> Kind:
        with self.errors(name):
            return self.files.kind(self.path(name))

    def listing(self, name: str) -> dict[str, Entry]:
        with self.errors(name):
            return self.files.listing(self.path(name))

    def top_level(self, name: str) -> dict[str, Entry]:
        """The files and folders right in a folder, if there is one."""
        with suppress(FileNotFoundError), self.errors(name):
            return self.files.listing(self.path(name), is_deep=False)
        return {}

    def is_link(self, name: str) -> bool:
        return self.is_on_disk and is_link(self.path(name))

    def is_same_file(self, name: str, other: str) -> bool:
        with suppress(OSError):
            if self.is_on_disk:
                return Path(self.path(name)).samefile(self.path(other))
        return self.real_path(name) == self.real_path(other)

    def real_path(self, name: str) -> PurePath:
        """The same for every spelling of a name."""
        if self.is_on_disk:
            return Path(os.path.realpath(self.path(name)))
        return PurePosixPath(posixpath.normpath("/" + self.path(name).lstrip("/")))

    def locate(self, name: str) -> Json:
        with self.errors(name):
            path = self.path(name)
            real = self.name_on_disk(Path(path).resolve().as_posix()) if self.is_on_disk else name
            kept_by = self.files.kept_by(path)
            return {"path": real, **({"keptBy": kept_by} if kept_by else {})}

    def remove(self, name: str) -> None:
        with self.errors(name):
            self.files.remove(self.path(name))

    def open(self, name: str) -> "OpenFile":
        with self.errors(name):
            return OpenFile(self, name, self.files.open(self.path(name)))

    def whole(self, name: str) -> "OpenFile":
        """Fetched in one request."""
        with self.errors(name):
            return OpenFile(self, name, pa.BufferReader(self.files.whole(self.path(name))), True)

    def create(self, name: str, private: bool = False) -> "NewFile":
        with self.errors(name):
            return NewFile(self, name, self.files.create(self.path(name), private))

    def put(self, name: str, content: bytes = b"") -> None:
        with self.errors(name):
            if not content and self.files.touch(self.path(name)):
                return
        file = self.create(name)
        try:
            file.write(content)
            file.commit()
        finally:
            file.close()

    def total_size(self, name: str) -> int:
        with suppress(StorageError):
            if self.kind(name) == "folder":
                return sum(entry.size for entry in self.listing(name).values())
            file = self.open(name)
            file.close()
            return file.size
        return 0


class OpenFile:
    """Threads may read it at once. Once it is closed, none begins, and the last closes the file."""

    def __init__(self, store: Store, name: str, file: Readable, came_whole: bool = False) -> None:
        self._store, self._name, self._file = store, name, file
        self._users, self._counting = 1, threading.Lock()
        self.size = file.size()
        self.came_whole = came_whole
        self.is_open = True

    def read(self, offset: int, length: int) -> bytes:
        return self._use(lambda: self._file.read_at(length, offset), b"") if length else b""

    def read_into(self, target: memoryview, offset: int) -> bool:
        """Whether the file had that many bytes. Arrow's own files need no copy in between."""
        file, length = self._file, len(target)
        if isinstance(file, pa.NativeFile) and length:
            return bool(
                self._use(lambda: file.get_stream(offset, length).readinto(target), 0) == length
            )
        data = self.read(offset, length)
        target[: len(data)] = data
        return len(data) == length

    def _use(self, read: Callable[[], T], if_closed: T) -> T:
        with self._store.errors(self._name):
            with self._counting:
                if not self.is_open:
                    return if_closed
                self._users += 1
            try:
                return read()
            finally:
                self._leave()

    def close(self) -> None:
        with self._counting:
            was_open, self.is_open = self.is_open, False
        if was_open:
            self._leave()
            self._store.files.wait_for_reads()

    def _leave(self) -> None:
        with self._counting:
            self._users -= 1
            if self._users:
                return
        with suppress(OSError), self._store.files.turn:
            self._file.close()


class NewFile:
    def __init__(self, store: Store, name: str, file: Pending) -> None:
        self._store, self._name, self._file = store, name, file
        self._is_settled = False

    def write(self, data: Data) -> None:
        with self._store.errors(self._name):
            self._file.write(data)

    def commit(self, size: int | None = None) -> None:
        """The old file stays, unless the storage has the `size` bytes that were written."""
        with self._store.errors(self._name):
            stored = self._file.finish()
            if size not in (None, stored):
                raise StorageError(
                    f"Could not write {self._name!r}: {stored} of its {size} bytes arrived. "
                    "Check the storage and its free space."
                )
            self._file.commit()
        self._is_settled = True

    def close(self) -> None:
        """Discard it, unless it was committed."""
        if not self._is_settled:
            self._is_settled = True
            with self._store.errors(self._name):
                self._file.discard()
