"""Replacing a local file while it is being read, which Windows allows only by a detour."""

import os
import sys
import threading
from pathlib import Path

import pyarrow as pa

from .contract import Readable, temporary_beside

_SHARE_READ_WRITE_DELETE = 7


class _MovableFile:
    def __init__(self, descriptor: int) -> None:
        self._file, self._seeking = os.fdopen(descriptor, "rb"), threading.Lock()

    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def read_at(self, length: int, offset: int, /) -> bytes:
        with self._seeking:
            self._file.seek(offset)
            return self._file.read(length)

    def close(self) -> None:
        self._file.close()


def open_movable(path: str) -> Readable:
    """As Node opens a file. On Windows, neither Arrow nor `open` lets one be moved meanwhile."""
    file: Readable
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        access, sharing = _winapi.GENERIC_READ, _SHARE_READ_WRITE_DELETE
        handle = _winapi.CreateFile(path, access, sharing, 0, _winapi.OPEN_EXISTING, 0, 0)
        file = _MovableFile(msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT))
    else:
        file = pa.OSFile(path)
    return file


def replace_held(source: Path, target: Path) -> None:
    """On Windows an open target is moved aside, and goes once it is closed."""
    try:
        source.replace(target)
    except PermissionError:
        if sys.platform != "win32":
            raise
        aside = target.rename(temporary_beside(target.as_posix()))
        try:
            source.rename(target)
        except OSError:
            aside.rename(target)
            raise
        aside.unlink()
