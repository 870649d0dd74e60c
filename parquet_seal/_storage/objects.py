"""Bytes or a file object, as a storage of one file."""

import io
import os
import threading
from contextlib import AbstractContextManager
from typing import Any
from weakref import WeakValueDictionary

import pyarrow as pa

from .._engine.protocol import Data
from ..errors import ConfigError
from .contract import Entry, Files, Kind, Pending, Readable, SeekingFile

#: By the id of a file object, whose one position all calls share.
_locks: "WeakValueDictionary[int, threading.RLock]" = WeakValueDictionary()


def is_object(given: object) -> bool:
    is_bytes = isinstance(given, bytes | bytearray | memoryview | pa.Buffer)
    is_file = hasattr(given, "read") or hasattr(given, "write")
    return is_bytes or (is_file and not isinstance(given, os.PathLike))


class _Collected(Pending):
    """What is written to a file object cannot be taken back, so it gets only a whole file."""

    def __init__(self, file: Any) -> None:
        self._file, self._bytes = file, bytearray()

    def write(self, data: Data) -> None:
        self._bytes += memoryview(data)

    def finish(self) -> int:
        return len(self._bytes)

    def commit(self) -> None:
        rest = memoryview(self._bytes)
        while rest:
            written = self._file.write(rest)
            rest = rest[len(rest) if written is None else written :]
        if hasattr(self._file, "flush"):
            self._file.flush()

    def discard(self) -> None:
        self._bytes.clear()


class ObjectFiles(Files):
    def __init__(self, given: Any, path: str) -> None:
        if isinstance(given, io.TextIOBase):
            raise ConfigError('The file object holds text. Open it in binary mode, "rb" or "wb".')
        self._is_bytes = not (hasattr(given, "read") or hasattr(given, "write"))
        self._file = pa.BufferReader(given) if self._is_bytes else given
        self._given, self._path = given, path
        self._lock = _locks.setdefault(id(given), threading.RLock())
        self._refuse_if_closed()

    def __reduce__(self) -> tuple[object, ...]:
        return ObjectFiles, (self._given, self._path)

    @property
    def turn(self) -> AbstractContextManager[object]:
        return self._lock

    def wait_for_reads(self) -> None:
        with self._lock:
            pass

    def kind(self, path: str) -> Kind:
        return "file" if path == self._path and self._can("read") else None

    def listing(self, folder: str, is_deep: bool = True) -> dict[str, Entry]:
        return {}

    def open(self, path: str) -> Readable:
        if not self.kind(path):
            raise FileNotFoundError(path)
        if not self._can("seek"):
            self._file = pa.BufferReader(self._file.read())
        return SeekingFile(self._file, is_borrowed=True)

    def create(self, path: str, private: bool) -> Pending:
        if path != self._path:
            raise ConfigError(
                "A file object holds one file, and no external key material. Write to a path."
            )
        if self._is_bytes or not self._can("write"):
            raise ConfigError(
                'The target cannot be written. Pass a path, or a file opened as "wb".'
            )
        return _Collected(self._file)

    def remove(self, path: str) -> None:
        """It has no other file to remove."""

    def kept_by(self, path: str) -> None:
        return None

    def _refuse_if_closed(self) -> None:
        if getattr(self._file, "closed", False):
            raise ConfigError("The file object is closed. Use it inside its with block.")

    def _can(self, verb: str) -> bool:
        self._refuse_if_closed()
        tells = getattr(self._file, f"{verb.removesuffix('e')}able", lambda: True)
        return hasattr(self._file, verb) and bool(tells())
