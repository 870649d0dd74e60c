"""The local disk, for the browser engine and for whole folders. Node has its own access."""

import errno
import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import Literal

from .._engine.node import node
from .._engine.protocol import Data
from .contract import Entry, Files, Kind, LeftBehindError, Pending, Readable, temporary_beside
from .held_files import open_movable, replace_held
from .links import walk


def sync_folder(folder: Path) -> None:
    """Make a rename durable. Windows cannot open a folder, and needs no such step."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def keep_access(old: Path, new: Path) -> None:
    with suppress(FileNotFoundError):
        status = old.stat()
        # Only root may give a file away; anyone may keep a group that they belong to.
        for owner in (-1, status.st_uid):
            with suppress(AttributeError, PermissionError):
                os.chown(new, owner, status.st_gid)
        new.chmod(stat.S_IMODE(status.st_mode))


def make_parents(path: Path, private: bool = False) -> list[Path]:
    """Gives the folders that were missing, innermost first."""
    missing = [folder for folder in path.parents if not folder.exists()]
    for folder in reversed(missing):
        folder.mkdir(0o700 if private else 0o777, exist_ok=True)
    return missing


def remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def remove_empty_folders(root: str | Path) -> None:
    for folder, _ in reversed(list(walk(root))):
        remove_if_empty([folder])


def entry_of(status: os.stat_result) -> Entry:
    return Entry(status.st_size, (status.st_ino, status.st_mtime_ns))


def _status(path: str | Path) -> os.stat_result | None:
    try:
        return os.stat(path)  # noqa: PTH116
    except OSError as error:
        # The last is Windows' answer to a name that no file can have, such as a pattern.
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG, errno.EINVAL):
            return None
        raise


class _LocalPending(Pending):
    """Written under a hidden name, synced, then renamed."""

    def __init__(self, path: str, private: bool) -> None:
        self._target = Path(path).resolve()
        self._private = private
        if self._target.exists() and not self._target.is_file():
            raise IsADirectoryError(errno.EISDIR, "It is a folder or a device")
        self._made = make_parents(self._target, private)
        self._temporary = Path(temporary_beside(self._target.as_posix()))
        self._tell_engine("watchTemporary")
        mode = 0o600 if private or self._target.exists() else 0o666
        self._file = open(  # noqa: SIM115
            self._temporary, "xb", opener=lambda path, flags: os.open(path, flags, mode)
        )

    def write(self, data: Data) -> None:
        self._file.write(data)

    def finish(self) -> int:
        self._file.flush()
        # Plaintext does not inherit the wider permissions that ciphertext could afford.
        if not self._private:
            keep_access(self._target, self._temporary)
        os.fsync(self._file.fileno())
        self._file.close()
        return self._temporary.stat().st_size

    def commit(self) -> None:
        replace_held(self._temporary, self._target)
        self._tell_engine("forgetTemporary")
        sync_folder(self._target.parent)

    def discard(self) -> None:
        with suppress(OSError):
            self._file.close()
        try:
            self._temporary.unlink(missing_ok=True)
        except OSError:
            raise LeftBehindError(self._temporary.as_posix()) from None
        self._tell_engine("forgetTemporary")
        remove_if_empty(self._made)

    def _tell_engine(self, operation: str) -> None:
        """Node outlives a Python that is killed, and then removes its plaintext."""
        if self._private:
            node().run(operation, {"path": str(self._temporary)})


class LocalFiles(Files):
    def kind(self, path: str) -> Kind:
        status = _status(path)
        return None if status is None else "folder" if stat.S_ISDIR(status.st_mode) else "file"

    def listing(self, folder: str, is_deep: bool = True) -> dict[str, Entry]:
        found: dict[str, Entry] = {}
        with os.scandir(folder) as entries:
            for entry in entries:
                status = _status(entry.path)
                if status and stat.S_ISDIR(status.st_mode):
                    below = self.listing(entry.path) if is_deep else {"": Entry(0, None)}
                    found |= {f"{entry.name}/{name}": known for name, known in below.items()}
                else:
                    found[entry.name] = entry_of(status) if status else Entry(0, None)
        return found

    def open(self, path: str) -> Readable:
        return open_movable(path)

    def create(self, path: str, private: bool) -> Pending:
        return _LocalPending(path, private)

    def remove(self, path: str) -> None:
        if os.path.lexists(path):
            Path(path).unlink(missing_ok=True)

    def kept_by(self, path: str) -> Literal["hard links"] | None:
        status = _status(path)
        is_shared = status and stat.S_ISREG(status.st_mode) and status.st_nlink > 1
        return "hard links" if is_shared else None
