"""fsspec's own suite. Its files are arbitrary bytes, so each travels inside a Parquet file."""

import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from fsspec.implementations.local import LocalFileSystem
from fsspec.tests import abstract
from support.keys import UNIFORM

import parquet_seal as seal


def packed(content):
    file = io.BytesIO()
    pq.write_table(pa.table({"content": [content]}), file)
    return file.getvalue()


def unpacked(file):
    return pq.read_table(pa.BufferReader(file))["content"][0].as_py()


class OfParquet:
    def touch(self, path):
        self.pipe_file(path, b"")

    def pipe_file(self, path, value, **options):
        super().pipe_file(path, packed(value), **options)

    def cat_file(self, path, **options):
        return unpacked(super().cat_file(path, **options))


class Sealed(OfParquet, seal.SealFileSystem):
    pass


class Local(OfParquet, LocalFileSystem):
    pass


class TestFsspec(
    abstract.AbstractCopyTests,
    abstract.AbstractGetTests,
    abstract.AbstractPutTests,
    abstract.AbstractPipeTests,
    abstract.AbstractFixtures,
):
    @pytest.fixture
    def fs(self):
        return Sealed(UNIFORM)

    @pytest.fixture
    def fs_path(self, tmp_path_factory):
        return str(tmp_path_factory.mktemp("sealed"))

    @pytest.fixture
    def local_fs(self):
        return Local(auto_mkdir=True)

    def test_open_exclusive(self, fs, fs_target):
        """The suite's own writes its bytes to the open file."""
        with fs.open(fs_target, "xb") as file:
            file.write(packed(b"data"))
        with fs.open(fs_target, "rb") as file:
            assert unpacked(file.read()) == b"data"
        with pytest.raises(FileExistsError):
            fs.open(fs_target, "xb")
