"""A store in memory that counts the bytes fetched from it."""

import io

from fsspec.implementations.memory import MemoryFileSystem


class CountingFileSystem(MemoryFileSystem):
    cachable = False
    bytes_read = 0

    def __init__(self):
        super().__init__()
        self.store, self.pseudo_dirs = {}, [""]

    def _open(self, path, mode="rb", **options):
        file = super()._open(path, mode, **options)
        if mode != "rb":
            return file
        owner = self

        class Counted(io.BytesIO):
            def read(self, size=-1):
                data = super().read(size)
                owner.bytes_read += len(data)
                return data

        return Counted(file.getvalue())
