"""What only Windows has: drives, backslashes, a disk blind to case, and files that are held."""

import gc
import sys
from pathlib import Path

import pandas as pd
import pyarrow.fs
import pyarrow.parquet as pq
import pytest
from support.servers import wait_until

import parquet_seal as seal


def test_this_is_windows():
    Path("a").touch()
    assert (sys.platform, Path("A").exists()) == ("win32", True)


@pytest.mark.parametrize("at_once", [True, False])
def test_partitions_that_windows_would_confuse(at_once):
    seal.configure({"key.material.store.internally": at_once})
    cities = ["Paris", "PARIS", "paris", "St.", "St", "St ", "a:b", "NUL"]
    frame = pd.DataFrame({"ssn": [str(n) for n in range(len(cities))], "city": cities})
    for rows in [frame] if at_once else [frame[:1], frame[1:2], frame[2:]]:
        seal.write(rows, "lake", partition_by=["city"], append=True, index=False)
    assert list(seal.read("lake").sort_values("ssn")["city"]) == cities
    theirs = pq.read_table("lake", filesystem=seal.SealFileSystem()).sort_by("ssn")
    assert theirs["city"].to_pylist() == cities
    changed = pd.DataFrame({"ssn": ["1b"], "city": ["PARIS"]})
    seal.write(changed, "lake", partition_by=["city"], overwrite="partitions")
    back = seal.read("lake").sort_values("ssn")
    assert (list(back["city"]), list(back["ssn"])[:3]) == (cities, ["0", "1b", "2"])


def test_patterns_and_urls_with_a_drive(frame, db, tmp_path):
    for name in ("a", "b"):
        seal.write(frame, rf"{tmp_path}\my data\{name}.parquet")
    pattern = rf"{tmp_path}\my data\*.parquet"
    for path in (pattern, r"my data\*.parquet", (tmp_path / "my data").as_uri()):
        assert len(seal.read(path)) == 6
    for path in (pattern, pattern.replace("\\", "/"), r"my data\*.parquet"):
        assert db.sql(f"select count(*) from read_parquet('seal://{path}')").fetchall() == [(6,)]
    assert seal.write(frame, (tmp_path / "c d.parquet").as_uri()).ok
    assert len(pd.read_parquet(rf"seal://{tmp_path}\c d.parquet")) == 3


def test_a_path_in_a_settings_file(frame, tmp_path, python):
    seal.write(frame, "people")
    keys = tmp_path / "u12345" / "keys.txt"
    keys.parent.mkdir()
    Path("keys.txt").rename(keys)
    Path("seal.properties").write_text(f"key.list=file:{keys}\n")
    assert b"OK." in python("-m", "parquet_seal", "verify", "people", "--config", "seal.properties")


@pytest.mark.parametrize("writer", ["Node", "Python"])
def test_replacing_a_file_that_our_readers_hold(frame, writer):
    through = pyarrow.fs.SubTreeFileSystem(Path.cwd().as_posix(), pyarrow.fs.LocalFileSystem())
    seal.write(pd.concat([frame] * 4, ignore_index=True), "people", row_group_size=1)
    batches, dataset = seal.iter_batches("people"), seal.dataset("people")
    next(batches)
    dataset.head(1)
    with seal.SealFileSystem().open("people") as held:
        held.read(100)
        seal.write(frame[:1], "people", filesystem=through if writer == "Python" else None)
        assert len(seal.read("people")) == 1
    batches.close()
    del dataset

    def old_file_is_gone():
        gc.collect()
        return sorted(path.name for path in Path().iterdir()) == ["keys.txt", "people"]

    # It goes with its last reader, and Arrow's threads let theirs go in their own time.
    wait_until(old_file_is_gone)


def test_a_name_outside_the_code_page(frame):
    seal.write(frame, "Łódź/人.parquet")
    assert len(seal.read("Łódź/人.parquet")) == 3


def test_explorer_s_files_are_no_data(frame):
    seal.write(frame, "lake", partition_by=["city"])
    for name in ("desktop.ini", "city=Oslo/Thumbs.db"):
        Path("lake", name).write_text("[.ShellClassInfo]")
    assert len(seal.read("lake")) == 3
    assert seal.verify("lake").ok
    assert seal.write(frame, "lake", partition_by=["city"], overwrite=True).ok


def test_printing_under_code_page_1252(frame, python):
    seal.write(frame, "people")
    code = """import sys, parquet_seal as seal
assert sys.stdout.encoding == "cp1252"
print(seal.verify("people", {"key.list": "file:keys.txt"}), seal.inspect("people"))"""
    assert b"OK." in python("-c", code)
