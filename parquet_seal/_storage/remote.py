"""Object stores, and any other pyarrow file system."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pyarrow as pa
import pyarrow.fs

from .._engine.protocol import Data


class RemotePendingFile:
    """Written under a hidden name and then moved: pyarrow cannot abandon an upload."""

    def __init__(self, filesystem: "pa.fs.FileSystem", path: str) -> None:
        self._filesystem = filesystem
        self._path = path
        folder, slash, _ = path.rpartition("/")
        if folder and filesystem.type_name not in ("s3", "gcs"):
            filesystem.create_dir(folder)
        self._temporary = f"{folder}{slash}.parquet-seal-{uuid.uuid4()}.tmp"
        self._stream = filesystem.open_output_stream(self._temporary, compression=None)
        self._is_committed = False

    def write(self, data: Data) -> None:
        self._stream.write(data)

    def commit(self) -> None:
        self._stream.close()
        self._filesystem.move(self._temporary, self._path)
        self._is_committed = True

    def close(self) -> None:
        if not self._is_committed:
            with suppress(OSError):
                self._stream.close()
            with suppress(OSError):
                self._filesystem.delete_file(self._temporary)


class RemoteFiles:
    def __init__(self, filesystem: "pa.fs.FileSystem", prefix: str) -> None:
        self._filesystem = filesystem
        self._prefix = prefix

    def kind(self, name: str) -> str | None:
        kinds = {pa.fs.FileType.File: "file", pa.fs.FileType.Directory: "folder"}
        return kinds.get(self._filesystem.get_file_info(self._path(name)).type)

    def listing(self, folder: str) -> list[str]:
        # fsspec may add or drop a leading slash.
        depth = len(self._path(folder).strip("/"))
        return [info.path.lstrip("/")[depth:].lstrip("/") for info in self._files_below(folder)]

    def total_size(self, name: str) -> int:
        with suppress(OSError):
            info = self._filesystem.get_file_info(self._path(name))
            return sum(each.size for each in ([info] if info.is_file else self._files_below(name)))
        return 0

    def open(self, name: str) -> "pa.NativeFile":
        return self._filesystem.open_input_file(self._path(name))

    def create(self, name: str, private: bool) -> RemotePendingFile:
        return RemotePendingFile(self._filesystem, self._path(name))

    def remove(self, name: str) -> None:
        if self.kind(name) == "file":
            self._filesystem.delete_file(self._path(name))

    @contextmanager
    def replacing_folder(self, name: str) -> Iterator[str]:
        """A store cannot swap folders. New parts join the old, which go only once all are there."""
        old = set(self.listing(name))
        try:
            yield name
        except BaseException:
            for part in set(self.listing(name)) - old:
                self.remove(f"{name}/{part}")
            raise
        # Data first: key material must outlive the file that needs it.
        for part in sorted(old - {"_SUCCESS"}, key=lambda part: part.endswith(".json")):
            self.remove(f"{name}/{part}")

    def _path(self, name: str) -> str:
        return name.removeprefix(self._prefix)

    def _files_below(self, folder: str) -> list["pa.fs.FileInfo"]:
        selector = pa.fs.FileSelector(self._path(folder), allow_not_found=True, recursive=True)
        return [info for info in self._filesystem.get_file_info(selector) if info.is_file]
