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
        import ctypes
        import msvcrt
        from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

        # Before Python 3.13, `_winapi.CreateFile` garbles any name that is not ASCII.
        create = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
        create.argtypes = LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE
        create.restype = HANDLE
        access, sharing = _winapi.GENERIC_READ, _SHARE_READ_WRITE_DELETE
        handle = create(path, access, sharing, None, _winapi.OPEN_EXISTING, 0, None)
        if handle == HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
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
