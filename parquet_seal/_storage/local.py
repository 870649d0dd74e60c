"""The local disk, for the browser engine and for whole folders. Node has its own access."""

import ctypes
import errno
import os
import shutil
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa

from .._engine.protocol import Data

_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


def _sync_folder(folder: Path) -> None:
    """Make a rename durable. Windows cannot open a folder, and needs no such step."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _keep_access(old: Path, new: Path) -> None:
    with suppress(FileNotFoundError):
        status = old.stat()
        # Only root may give a file away; anyone may keep a group that they belong to.
        for owner in (-1, status.st_uid):
            with suppress(AttributeError, PermissionError):
                os.chown(new, owner, status.st_gid)
        new.chmod(stat.S_IMODE(status.st_mode))


def _exchange(new: Path, old: Path) -> None:
    """Swap two folders: in one step on Linux, and elsewhere with a moment in between."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            swap = ctypes.CDLL(None).renameat2
            if swap(_AT_FDCWD, bytes(new), _AT_FDCWD, bytes(old), _RENAME_EXCHANGE) == 0:
                return
    aside = old.rename(new.with_suffix(".old"))
    try:
        new.rename(old)
    except OSError:
        aside.rename(old)
        raise
    aside.rename(new)


class LocalPendingFile:
    """Written under a hidden name, synced, then renamed."""

    def __init__(self, name: str, private: bool) -> None:
        self._target = Path(name).resolve()
        self._private = private
        if self._target.exists() and not self._target.is_file():
            raise IsADirectoryError(errno.EISDIR, "It is a folder or a device")
        self._target.parent.mkdir(0o700 if private else 0o777, parents=True, exist_ok=True)
        self._temporary = self._target.with_name(f".parquet-seal-{uuid.uuid4()}.tmp")
        mode = 0o600 if private or self._target.exists() else 0o666
        self._file = open(  # noqa: SIM115
            self._temporary, "xb", opener=lambda path, flags: os.open(path, flags, mode)
        )

    def write(self, data: Data) -> None:
        self._file.write(data)

    def commit(self) -> None:
        self._file.flush()
        # Plaintext does not inherit the wider permissions that ciphertext could afford.
        if not self._private:
            _keep_access(self._target, self._temporary)
        os.fsync(self._file.fileno())
        self._file.close()
        self._temporary.replace(self._target)
        _sync_folder(self._target.parent)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()
        self._temporary.unlink(missing_ok=True)


class LocalFiles:
    def kind(self, name: str) -> str | None:
        return "folder" if os.path.isdir(name) else "file" if os.path.exists(name) else None  # noqa: PTH110, PTH112

    def listing(self, folder: str) -> list[str]:
        def fail(error: OSError) -> None:
            raise error

        return [
            Path(parent, name).relative_to(folder).as_posix()
            for parent, _, names in os.walk(folder, onerror=fail, followlinks=True)
            for name in names
        ]

    def total_size(self, name: str) -> int:
        with suppress(OSError):
            parts = self.listing(name) if self.kind(name) == "folder" else [""]
            return sum(Path(name, part).stat().st_size for part in parts)
        return 0

    def open(self, name: str) -> "pa.NativeFile":
        return pa.OSFile(name)

    def create(self, name: str, private: bool) -> LocalPendingFile:
        return LocalPendingFile(name, private)

    def remove(self, name: str) -> None:
        if self.kind(name):
            Path(name).unlink(missing_ok=True)

    @contextmanager
    def replacing_folder(self, name: str) -> Iterator[str]:
        """Lend a folder to fill, which takes the place of `name` if all goes well."""
        target = Path(name).resolve()
        # It keeps the target's name, as `.encrypted` in a path has a meaning.
        staging = target.with_name(f".{Path(name).name}.{uuid.uuid4().hex[:12]}.tmp")
        staging.mkdir(parents=True)
        try:
            _keep_access(target, staging)
            yield staging.as_posix()
            if target.exists():
                _exchange(staging, target)
            else:
                staging.rename(target)
            _sync_folder(target.parent)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
