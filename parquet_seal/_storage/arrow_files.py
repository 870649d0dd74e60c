"""pyarrow's file systems, other than the local one."""

import ctypes
import tempfile
from functools import partial
from typing import Literal

import pyarrow as pa
import pyarrow.fs

from .._engine.protocol import Data
from .contract import Entry, Files, Kind, Pending, Readable, Staged, below

#: These show an upload only once it is complete. Azure's empties the old blob at the start.
_ATOMIC_UPLOADS = ("s3", "gcs")
#: These have no folders, and asking for one could create a mistyped bucket.
_OBJECT_STORES = (*_ATOMIC_UPLOADS, "abfs")
_HELD_IN_MEMORY = 64 * 2**20


class _Upload(Pending):
    """pyarrow cannot abort an upload, so it starts only once the whole file is at hand."""

    def __init__(self, filesystem: "pa.fs.FileSystem", path: str) -> None:
        self._open = partial(filesystem.open_output_stream, compression=None)
        self._path = path
        self._held = tempfile.SpooledTemporaryFile(_HELD_IN_MEMORY)  # noqa: SIM115

    def write(self, data: Data) -> None:
        self._held.write(data)

    def finish(self) -> int:
        self._held.flush()
        return self._held.tell()

    def commit(self) -> None:
        streams: list[pa.NativeFile] = []
        try:
            # Without a step of Python in between, at which an interrupt could drop the stream.
            streams.extend(map(self._open, [self._path]))
            self._held.seek(0)
            for index, block in enumerate(iter(partial(self._held.read, _HELD_IN_MEMORY), b"")):
                if index > 0:
                    streams[0].flush()
                streams[0].write(block)
            streams[0].close()
        except BaseException:
            # Freeing the stream would complete the upload with what it has so far.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(streams))
            raise
        self._held.close()

    def discard(self) -> None:
        self._held.close()


class _Staged(Staged):
    _files: "ArrowFiles"

    def __init__(self, files: "ArrowFiles", path: str) -> None:
        super().__init__(files, path)
        self._file = files.filesystem.open_output_stream(self._temporary, compression=None)

    def write(self, data: Data) -> None:
        self._file.write(data)

    def finish(self) -> int:
        self._file.close()
        return int(self._files.filesystem.get_file_info(self._temporary).size or 0)

    def commit(self) -> None:
        try:
            self._files.filesystem.move(self._temporary, self._path)
        except NotImplementedError:
            # Azure renames only with a hierarchical namespace.
            self._files.filesystem.copy_file(self._temporary, self._path)
            self.discard()


class ArrowFiles(Files):
    is_distant = True

    def __init__(self, filesystem: "pa.fs.FileSystem") -> None:
        self.filesystem = filesystem

    def kind(self, path: str) -> Kind:
        info = self.filesystem.get_file_info(path)
        if info.type == pa.fs.FileType.File:
            # Some tools mark a folder with an empty object of its name.
            is_marker = info.size == 0 and self._is_store and self.listing(path)
            return "folder" if is_marker else "file"
        # On Azure, pyarrow misses the folder "a" where there is also an "a-b".
        is_missed = self.filesystem.type_name == "abfs" and info.type == pa.fs.FileType.NotFound
        is_folder = info.type == pa.fs.FileType.Directory or (is_missed and self.listing(path))
        return "folder" if is_folder else None

    def listing(self, folder: str, is_deep: bool = True) -> dict[str, Entry]:
        selector = pa.fs.FileSelector(folder, allow_not_found=True, recursive=is_deep)
        infos = self.filesystem.get_file_info(selector)
        files = below(folder, {i.path: Entry(i.size, i.mtime_ns) for i in infos if i.is_file})
        folders = [] if is_deep else [info.base_name for info in infos if not info.is_file]
        return files | {f"{name}/": Entry(0, None) for name in folders}

    def open(self, path: str) -> Readable:
        file: Readable = self.filesystem.open_input_file(path)
        return file

    def create(self, path: str, private: bool) -> Pending:
        if self.filesystem.type_name in _ATOMIC_UPLOADS:
            return _Upload(self.filesystem, path)
        if "/" in path.strip("/") and not self._is_store:
            self.filesystem.create_dir(path.rpartition("/")[0])
        return _Staged(self, path)

    def remove(self, path: str) -> None:
        if self.filesystem.get_file_info(path).is_file:
            self.filesystem.delete_file(path)

    def kept_by(self, path: str) -> Literal["versions"] | None:
        if self.filesystem.type_name != "s3" or self.kind(path) != "file":
            return None
        with self.filesystem.open_input_file(path) as file:
            return None if file.metadata().get("VersionId", b"null") == b"null" else "versions"

    @property
    def _is_store(self) -> bool:
        return self.filesystem.type_name in _OBJECT_STORES
