"""Replacing a local file while it is being read, which Windows allows only by a detour."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa

from .contract import Readable, SeekingFile, temporary_beside

_SHARE_READ_WRITE_DELETE = 7


if sys.platform == "win32":
    import _winapi
    import ctypes
    import msvcrt
    from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

    # Before Python 3.13, `_winapi.CreateFile` garbles any name that is not ASCII.
    _create = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
    _create.argtypes = LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE
    _create.restype = HANDLE

    def open_movable(path: str) -> Readable:
        """As Node opens a file. Neither Arrow nor `open` lets one be moved meanwhile."""
        access, sharing = _winapi.GENERIC_READ, _SHARE_READ_WRITE_DELETE
        handle = _create(path, access, sharing, None, _winapi.OPEN_EXISTING, 0, None)
        if handle == HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
        descriptor = msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT)
        return SeekingFile(os.fdopen(descriptor, "rb"))
else:
    open_movable: Callable[[str], Readable] = pa.OSFile


def replace_held(source: Path, target: Path) -> None:
    """On Windows an open target is moved aside, and goes once it is closed."""
    try:
        source.replace(target)
    except PermissionError:
        if sys.platform != "win32":
            raise
        move_in(source, target, Path(temporary_beside(target.as_posix()))).unlink()


def move_in(source: Path, target: Path, aside: Path) -> Path:
    """Gives `aside`, where the old target is then."""
    target.rename(aside)
    try:
        source.rename(target)
    except OSError:
        aside.rename(target)
        raise
    return aside
