"""fsspec's file systems, through the methods that neither expand patterns nor use a cache."""

import os
import threading
from contextlib import AbstractContextManager, suppress
from typing import Any, Literal

from fsspec import AbstractFileSystem
from fsspec.spec import AbstractBufferedFile

from .._engine.protocol import Data
from .contract import (
    Entry,
    Files,
    Kind,
    LeftBehindError,
    Pending,
    Readable,
    SeekingFile,
    Staged,
    below,
)

_STAMPS = ("ETag", "etag", "generation", "mtime", "LastModified", "last_modified", "created")
#: These share one connection, archive or dict among all their calls.
_ONE_AT_A_TIME = {"ftp", "sftp", "ssh", "smb", "zip", "tar", "libarchive", "memory"}
_turn = threading.RLock()


def _leave_to_parent() -> None:
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)


def is_absence(error: BaseException) -> bool:
    """Over HTTP, fsspec calls every failure "not found", and gives the truth as its cause."""
    cause = error.__cause__
    is_from_http = type(cause).__module__.startswith(("aiohttp", "asyncio")) or isinstance(
        cause, TimeoutError
    )
    return isinstance(error, FileNotFoundError) and (
        not is_from_http or getattr(cause, "status", None) in (404, 410)
    )


class _RangedFile(SeekingFile):
    """It needs no position, so several ranges can be under way."""

    def read_at(self, length: int, offset: int, /) -> bytes:
        return bytes(self._file._fetch_range(offset, min(self._file.size, offset + length)))


class _Upload(Pending):
    """S3 shows an upload only once it is complete, and s3fs can abort one."""

    def __init__(self, filesystem: Any, path: str) -> None:
        self._file, self._path = filesystem.open(path, "wb"), path

    def write(self, data: Data) -> None:
        self._file.write(memoryview(data).cast("B"))

    def finish(self) -> int:
        return int(self._file.tell())

    def commit(self) -> None:
        self._file.close()

    def discard(self) -> None:
        # Else closing, or the collector, would commit it.
        self._file.closed = True
        try:
            self._file.discard()
        except OSError:
            raise LeftBehindError(f"{self._path} (an unfinished upload)") from None


class _Staged(Staged):
    _files: "FsspecFiles"

    def __init__(self, files: "FsspecFiles", path: str, private: bool) -> None:
        super().__init__(files, path)
        filesystem = files.filesystem
        try:
            self._file = filesystem.open(self._temporary, "wb")
        except FileNotFoundError:
            # Only where it is needed: in an object store it could create a mistyped bucket.
            filesystem.makedirs(path.rpartition("/")[0], exist_ok=True)
            self._file = filesystem.open(self._temporary, "wb")
        if private and hasattr(filesystem, "chmod"):
            # Where the method sets a store's ACL, or the file is not there yet, it fails.
            with suppress(OSError, ValueError, NotImplementedError):
                filesystem.chmod(self._temporary, 0o600)

    def write(self, data: Data) -> None:
        self._file.write(bytes(data))

    def finish(self) -> int:
        self._file.close()
        return int(self._files.info(self._temporary).get("size", 0))

    def commit(self) -> None:
        filesystem = self._files.filesystem
        # The general `mv` takes its paths as patterns.
        if type(filesystem).mv is AbstractFileSystem.mv:
            filesystem.cp_file(self._temporary, self._path)
            try:
                filesystem.rm_file(self._temporary)
            except OSError:
                self.discard()
        else:
            filesystem.mv(self._temporary, self._path)


class FsspecFiles(Files):
    def __init__(self, filesystem: Any) -> None:
        self.filesystem = filesystem
        protocol = filesystem.protocol
        self._protocols = {protocol} if isinstance(protocol, str) else set(protocol)
        self.is_distant = self._protocols.isdisjoint(_ONE_AT_A_TIME)

    @property
    def turn(self) -> AbstractContextManager[object]:
        return super().turn if self.is_distant else _turn

    def info(self, path: str) -> dict[str, Any]:
        self.filesystem.invalidate_cache(path)
        try:
            return dict(self.filesystem.info(path))
        except FileNotFoundError as error:
            if not is_absence(error):
                raise
            return {}

    def kind(self, path: str) -> Kind:
        info = self.info(path)
        if not info:
            return None
        # Some tools mark a folder with an empty object of its name.
        is_folder = info["type"] == "directory" or (
            info.get("size") == 0 and "s3" in self._protocols and self.listing(path)
        )
        return "folder" if is_folder else "file"

    def listing(self, folder: str, is_deep: bool = True) -> dict[str, Entry]:
        self.filesystem.invalidate_cache()
        if is_deep:
            found = self.filesystem.find(folder, detail=True)
        else:
            found = {info["name"]: info for info in self.filesystem.ls(folder, detail=True)}
        entries = {
            path: Entry(info.get("size") or 0, [info.get(name) for name in _STAMPS])
            for path, info in found.items()
            if info.get("type") != "directory"
        }
        root = self.filesystem._strip_protocol(folder)
        folders = {path.strip("/") for path in found.keys() - entries.keys()} - {root.strip("/")}
        return below(root, entries) | {
            f"{path.rpartition('/')[2]}/": Entry(0, None) for path in folders if not is_deep
        }

    def open(self, path: str) -> Readable:
        self.filesystem.invalidate_cache(path)
        # The core reads ahead by itself, and only what it needs.
        file = self.filesystem.open(path, "rb", cache_type="none")
        return _RangedFile(file) if isinstance(file, AbstractBufferedFile) else SeekingFile(file)

    def whole(self, path: str) -> bytes:
        self.filesystem.invalidate_cache(path)
        return bytes(self.filesystem.cat_file(path))

    def create(self, path: str, private: bool) -> Pending:
        if "s3" in self._protocols:
            return _Upload(self.filesystem, path)
        return _Staged(self, path, private)

    def touch(self, path: str) -> bool:
        # Its folder may be missing.
        with suppress(FileNotFoundError):
            self.filesystem.open(path, "wb").close()
            return True
        return False

    def remove(self, path: str) -> None:
        if self.info(path).get("type", "directory") != "directory":
            self.filesystem.rm_file(path)

    def kept_by(self, path: str) -> Literal["versions"] | None:
        is_versioned = "s3" in self._protocols and self.info(path).get("VersionId")
        return "versions" if is_versioned and is_versioned != "null" else None
