"""What is done at once, or by a shorter way, gives the same results within the same bounds."""

import datetime as dt
import io
import pickle
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import fsspec
import numpy as np
import polars as pl
import psutil
import pyarrow as pa
import pytest
from fsspec.implementations.local import LocalFileSystem
from polars.testing import assert_frame_equal
from support.data import people
from support.keys import READ, UNIFORM, WRITE

import parquet_seal as seal

FILES = 60


class Distant(fsspec.AbstractFileSystem):
    """The disk, with a delay. It counts its requests, and how many were under way together."""

    protocol, root_marker, cachable = "distant", "/", False

    def __init__(self, fails_at=None):
        super().__init__()
        self.disk, self.requests, self.fails_at = LocalFileSystem(True), Counter(), fails_at
        self.under_way, self.most = set(), 0

    def request(self, name, path, *more):
        self.requests[name] += 1
        self.under_way.add(threading.get_ident())
        self.most = max(self.most, len(self.under_way))
        time.sleep(0.01)
        self.under_way.discard(threading.get_ident())
        if name == "cp_file" and self.fails_at and self.fails_at in more[0]:
            raise OSError("The store is full")
        return getattr(self.disk, name)(path, *more)

    def info(self, path, **_):
        return self.request("info", path)

    def ls(self, path, detail=True, **_):
        return self.disk.ls(path, detail)

    def cat_file(self, path, start=None, end=None, **_):
        return self.request("cat_file", path, start, end)

    def cp_file(self, source, target, **_):
        self.request("cp_file", source, target)

    def rm_file(self, path):
        self.request("rm_file", path)

    def _open(self, path, mode="rb", **_):
        if mode == "rb":
            return fsspec.spec.AbstractBufferedFile(self, path, mode, cache_type="none")
        return self.disk.open(path, mode)


def parted(files=FILES):
    table = people()
    return table.append_column("part", pa.array(np.arange(len(table)) * files // len(table)))


@pytest.fixture
def lake(tmp_path):
    seal.write(parted(), tmp_path / "lake", WRITE, partition_by=["part"])
    return tmp_path / "lake"


@pytest.mark.parametrize("job", [seal.read, seal.verify])
def test_a_small_file_takes_one_request(lake, job):
    store = Distant()
    job(lake, READ, filesystem=store)
    assert store.requests["cat_file"] == FILES
    assert store.requests["info"] < FILES / 4
    assert 4 < store.most <= 32


def test_parts_are_written_at_once_and_in_order(tmp_path):
    store, path = Distant(), tmp_path / "lake"
    report = seal.write(parted(), path, WRITE, partition_by=["part"], filesystem=store)
    assert 4 < store.most <= 32
    assert report.to_dict()["rows"] == 1000
    assert seal.read(path, READ, output="arrow").sort_by("id").equals(parted())


def test_no_part_arrives_after_another_has_failed(tmp_path):
    store = Distant(fails_at="part=7/")
    with pytest.raises(seal.StorageError, match="The store is full"):
        seal.write(parted(), tmp_path / "lake", WRITE, partition_by=["part"], filesystem=store)
    time.sleep(0.3)
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == []


def test_a_damaged_small_file_is_named(lake):
    (victim,) = (lake / "part=33").iterdir()
    stored = bytearray(victim.read_bytes())
    stored[40] ^= 1
    victim.write_bytes(stored)
    with pytest.raises(seal.IntegrityError, match="part=33"):
        seal.read(lake, READ, filesystem=Distant())


def test_open_files_are_bounded(tmp_path):
    seal.write(parted(400), tmp_path / "lake", WRITE, partition_by=["part"])
    batches = seal.iter_batches(tmp_path / "lake", READ)
    rows = len(next(batches))
    python = psutil.Process()
    opened = [file for process in (python, *python.children()) for file in process.open_files()]
    assert 0 < sum(str(tmp_path) in file.path for file in opened) <= 128 + 16
    assert rows + sum(map(len, batches)) == 1000


def test_a_large_row_group_comes_back_whole_from_its_pieces(tmp_path):
    random = np.random.default_rng(0)
    table = pa.table({f"c{n}": random.random(400_000) for n in range(9)})
    table = table.append_column("nested", pa.StructArray.from_arrays([table["c0"].chunk(0)], ["x"]))
    table = table.append_column("part", pa.repeat(1, len(table))).replace_schema_metadata(
        {"a": "b"}
    )
    plan = {**WRITE, "column.keys": "k2:c1,c4,nested"}
    seal.write(table, tmp_path / "lake", plan, partition_by=["part"], row_group_size=len(table))
    back = seal.read(tmp_path / "lake", READ, output="arrow")
    assert back.equals(table)
    assert back.schema.metadata[b"a"] == b"b"


@pytest.mark.parametrize("more", [{}, {"list": [[1], None, []]}, {"bytes": [b"a", None, b""]}])
def test_polars_gets_the_frame_that_was_written(path, more):
    moment = dt.datetime(2026, 1, 2, 3, 4, 5)
    table = pa.table(
        {
            "small": pa.array([1, None, 255], pa.uint8()),
            "float": pa.array([float("nan"), None, -0.0], pa.float32()),
            "text": ["é", None, ""],
            "flag": [True, None, False],
            "day": [moment.date(), None, dt.date(1, 1, 1)],
            "time": pa.array([moment, None, moment], pa.timestamp("ms", "Asia/Tokyo")),
            **more,
        }
    )
    seal.write(table, path, UNIFORM, row_group_size=2)
    assert_frame_equal(seal.read(path, READ, output="polars"), pl.DataFrame(table))


def test_polars_gets_nothing_of_a_changed_file(written):
    stored = bytearray(written.read_bytes())
    stored[40] ^= 1
    written.write_bytes(stored)
    with pytest.raises(seal.IntegrityError):
        seal.read(written, READ, output="polars")


def test_calls_take_turns_on_one_file_object(written):
    class Slow(io.BytesIO):
        def seek(self, *where):
            position = super().seek(*where)
            time.sleep(0.002)
            return position

    file = Slow(written.read_bytes())
    with ThreadPoolExecutor(4) as pool:
        tables = pool.map(lambda _: seal.read(file, READ, output="arrow"), range(4))
        assert list(tables) == [people()] * 4


def test_a_dataset_of_bytes_can_be_pickled(written):
    lazy = seal.dataset(written.read_bytes(), READ)
    assert pickle.loads(pickle.dumps(lazy)).to_table() == people()
