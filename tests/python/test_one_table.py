"""A table is the same thing to every writer: `write`, pandas, DuckDB, Dask and the file system."""

import datetime as dt
import gc
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import dask
import dask.dataframe as dd
import duckdb
import fsspec
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from fsspec.implementations.dirfs import DirFileSystem
from support.data import people, snapshot, states
from support.keys import EXTERNAL, KEYS, NEW_KEYS, READ, WRITE, key_list
from support.markers import INTEGER, MARKER, exposes

import parquet_seal as seal

NARROW = {"column.keys": "k2:ssn"}


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seal.configure(WRITE)


def duck(statement, **tables):
    with duckdb.connect() as db:
        db.register_filesystem(seal.SealFileSystem())
        for name, table in tables.items():
            db.register(name, table)
        return db.execute(statement).fetchall()


def parted(*values, rows=4):
    return pa.concat_tables(people(rows).append_column("p", pa.repeat(v, rows)) for v in values)


def rows_in(path):
    return len(seal.read(path, output="arrow"))


class TestNothingIsLost:
    def test_duckdb_in_an_except_block(self):
        with duckdb.connect() as db:
            db.register_filesystem(seal.SealFileSystem())
            query = "select range::text ssn, 1.5 card, range % 4 p from range(300000)"
            try:
                raise KeyError
            except KeyError:
                db.execute(f"copy ({query}) to 'seal://lake' (format parquet, partition_by p)")
        assert rows_in("lake") == 300_000

    def test_a_file_that_is_never_closed(self):
        file = seal.SealFileSystem().open("p=value/f", "wb")
        people().to_pandas().to_parquet(file)
        with pytest.warns(seal.SealWarning, match="^'f' was NOT stored, as it was never closed"):
            del file
        gc.collect()

    def test_a_move_between_two_names_of_one_file(self):
        seal.write(people(), "real/a")
        Path("link").symlink_to("real")
        seal.SealFileSystem().mv("link/a", "real/a")
        assert rows_in("real/a") == 1000

    def test_no_link_is_followed_to_delete(self):
        seal.write(parted(1), "archive", partition_by="p")
        seal.write(parted(2), "lake", partition_by="p")
        Path("lake/p=1").symlink_to("../archive/p=1")
        before = snapshot(Path("archive"))
        with pytest.raises(seal.ConfigError, match="is a link"):
            seal.write(parted(1), "lake", partition_by="p", overwrite="partitions")
        seal.SealFileSystem().rm("lake/*/*.parquet")
        assert rows_in("lake") == 4
        frame = dd.from_pandas(people().to_pandas(), 2)
        frame.to_parquet("seal://lake", overwrite=True)
        assert rows_in("lake") == 1000
        with pytest.raises(ValueError, match="current working directory"):
            frame.to_parquet("seal://.", overwrite=True)
        assert snapshot(Path("archive")) == before

    @pytest.mark.parametrize(("uri", "is_refused"), [(None, True), ("a.png", False)])
    def test_a_file_column(self, uri, is_refused):
        kind = pa.struct({"uri": pa.string(), "offset": pa.int64(), "size": pa.int64()})
        picture = pa.array([{"uri": uri, "offset": 4, "size": 1}], kind)
        pq.write_table(people(1).append_column("picture", picture), "f", store_schema=False)
        # No library writes the annotation yet: field 10 follows the count of children.
        edit_footer("f", b"\x07picture\x15\x06\0", b"\x07picture\x15\x06\x5c\x0c\x26\0\0\0")
        if is_refused:
            with pytest.raises(seal.FormatError, match="FILE column 'picture'"):
                seal.encrypt_file("f", "f")
        else:
            assert seal.encrypt_file("f", "f").ok

    def test_what_seal_cannot_store_is_refused_by_name(self):
        frame = people().to_pandas()
        for name in ("a.csv", "a"):
            with pytest.raises(seal.FormatError, match="Parquet files only"):
                frame.to_csv(f"seal://{name}")
        with pytest.raises(seal.ConfigError, match="write_metadata_file"):
            dd.from_pandas(frame, 2).to_parquet("seal://lake", write_metadata_file=True)


def edit_footer(path, old, new):
    content = Path(path).read_bytes()
    start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    footer = content[start:-8]
    footer = footer.replace(old, new) if old else footer[:-1] + new + b"\0"
    assert new in footer
    Path(path).write_bytes(content[:start] + footer + len(footer).to_bytes(4, "little") + b"PAR1")


KILLED = """
import os, sys
sys.path.insert(0, {tests!r})
import parquet_seal as seal
from parquet_seal._storage.journal import Journal
from test_one_table import WRITE, parted
Journal.{step} = lambda *_: os._exit(9)
seal.write(parted(1, rows=3), "lake", WRITE, partition_by="p", **{mode!r})
"""


class TestAppending:
    @pytest.mark.parametrize("unit", ["s", "ms", "ns"])
    def test_partitions_are_matched_by_value(self, unit):
        day = dt.datetime(2024, 1, 2)
        seal.write(parted(day), "ours", partition_by="p")
        duck("copy t to 'seal://theirs' (format parquet, partition_by p)", t=parted(day))
        new = parted(pa.scalar(day, pa.timestamp(unit)), rows=3)
        for lake in ("ours", "theirs"):
            seal.write(new, lake, partition_by="p", overwrite="partitions")
            assert seal.read(lake, output="arrow")["p"].to_pylist() == [day] * 3

    @pytest.mark.parametrize("by", [None, "p"])
    @pytest.mark.parametrize(
        ("old", "new"),
        [
            (dt.datetime(2024, 1, 2), dt.datetime(2024, 1, 2, tzinfo=dt.timezone.utc)),
            (7, dt.timedelta(1)),
            (7, "007"),
            (2**53 + 1, 0.5),
        ],
    )
    def test_what_would_read_differently_is_refused(self, old, new, by):
        seal.write(parted(old), "lake", partition_by=by, append=True)
        before = snapshot(Path("lake"))
        with pytest.raises(seal.ConfigError, match="'p' is"):
            seal.write(parted(new), "lake", partition_by=by, append=True)
        assert snapshot(Path("lake")) == before

    @pytest.mark.parametrize("aside", ["_backup", ".old", "_temporary/0/task"])
    def test_partitions_below_a_hidden_folder_stay(self, aside):
        seal.write(parted(1), "lake", partition_by="p")
        seal.write(parted(1), f"lake/{aside}", partition_by="p")
        seal.write(parted(1, rows=3), "lake", partition_by="p", overwrite="partitions")
        assert (rows_in("lake"), rows_in(f"lake/{aside}")) == (3, 4)

    @pytest.mark.parametrize("mode", [{"append": True}, {"overwrite": "partitions"}])
    @pytest.mark.parametrize(("old", "new"), [(["007"], 7), (["1.1", "1.10"], 1.1)])
    def test_numbers_among_another_writers_codes(self, old, new, mode):
        duck("copy t to 'seal://lake' (format parquet, partition_by p)", t=parted(*old))
        before = snapshot(Path("lake"))
        with pytest.raises(seal.ConfigError, match="leading zeros"):
            seal.write(parted(new), "lake", {"seal.strict": True}, partition_by="p", **mode)
        assert snapshot(Path("lake")) == before
        with pytest.warns(seal.SealWarning, match="leading zeros"):
            seal.write(parted(new), "lake", partition_by="p", **mode)

    @pytest.mark.parametrize("dtype", ["object", "string", "category"])
    @pytest.mark.parametrize("code", ["007", "1e3"])
    def test_pandas_codes_among_our_numbers(self, code, dtype):
        def add(text):
            frame = parted(text).to_pandas().astype({"p": dtype})
            frame.to_parquet("seal://lake", partition_cols=["p"])

        seal.write(parted(7), "lake", partition_by="p")
        add("8")
        assert set(seal.read("lake").p.astype(int)) == {7, 8}
        add(code)
        with pytest.warns(seal.SealWarning, match="both as numbers and as text"):
            seal.read("lake")

    @pytest.mark.parametrize("is_nested", [False, True])
    def test_durations_in_another_unit(self, is_nested):
        def append(unit, **properties):
            value, kind = dt.timedelta(1), pa.duration(unit)
            value = pa.scalar([value], pa.list_(kind)) if is_nested else pa.scalar(value, kind)
            seal.write(parted(value), "lake", properties, append=True)

        append("s")
        append("s")
        with pytest.raises(seal.ConfigError, match="another unit"):
            append("ns", **{"seal.strict": True})
        assert rows_in("lake") == 8
        with pytest.warns(seal.SealWarning, match="another unit"):
            append("ns")

    def test_text_among_another_writers_numbers(self):
        duck("copy t to 'seal://lake' (format parquet, partition_by p)", t=parted(7))
        with pytest.raises(seal.ConfigError, match="'p' is"):
            seal.write(parted("007"), "lake", partition_by="p", append=True)

    @pytest.mark.parametrize("names", ["ab", "ba"])
    def test_a_nullable_integer_in_any_order(self, names):
        for name, n in zip(names, ([2**53 + 1], pd.array([None], "Int64")), strict=True):
            seal.write(people(1).to_pandas().assign(n=n), f"lake/{name}")
        assert seal.read("lake")["n"].dropna().tolist() == [2**53 + 1]

    def test_another_secret_under_the_same_id(self):
        seal.write(parted(1), "lake", partition_by="p")
        seal.configure({"key.list": key_list({**KEYS, "k2": NEW_KEYS["k2"]})})
        with pytest.raises(seal.ConfigError, match="other secrets"):
            seal.write(parted(2), "lake", {"seal.strict": True}, partition_by="p", append=True)
        with pytest.warns(seal.SealWarning, match="other secrets.*'k2'"):
            seal.write(parted(2), "lake", partition_by="p", append=True)

    @pytest.mark.parametrize("root", ["", "memory://"])
    def test_four_threads(self, root, tmp_path):
        lake = f"{root}{tmp_path}/lake"
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda p: seal.write(parted(p), lake, append=True), range(12)))
        assert rows_in(lake) == 48

    @pytest.mark.parametrize(
        ("step", "mode", "rows"),
        [("close", {"append": True}, 7), ("settle", {"overwrite": "partitions"}, 3)],
    )
    def test_a_killed_job_that_is_run_again(self, step, mode, rows):
        seal.write(parted(1), "lake", partition_by="p")
        script = KILLED.format(tests=str(Path(__file__).parent), step=step, mode=mode)
        assert subprocess.run([sys.executable, "-c", script]).returncode == 9
        for read in (
            lambda: seal.read("lake"),
            lambda: seal.read("lake/p=1"),
            lambda: seal.read("*/*/*.parquet"),
            lambda: pd.read_parquet("seal://lake"),
            lambda: duck("from 'seal://lake/p=1/*.parquet'"),
        ):
            with pytest.warns(seal.SealWarning, match="did not finish"):
                read()
        seal.write(parted(1, rows=3), "lake", partition_by="p", **mode)
        assert rows_in("lake") == rows
        assert sorted(p.name for p in Path("lake").iterdir()) == ["_SUCCESS", "p=1"]

    @pytest.mark.parametrize("root", ["", "memory://"])
    @pytest.mark.parametrize("mode", [True, "partitions"])
    def test_two_replacements_that_overlap(self, root, mode, tmp_path):
        write = partial(seal.write, path=f"{root}{tmp_path}/lake", partition_by="p", overwrite=mode)

        def interrupted():
            yield parted(1, rows=2)
            write(parted(1, rows=3))

        write(parted(1))
        try:
            write(interrupted())
            winner = 2
        except seal.StorageError:
            winner = 3
        assert rows_in(f"{root}{tmp_path}/lake") == winner


FILE_WRITERS = {
    "write": lambda table: seal.write(table, "f.parquet"),
    "pandas": lambda table: table.to_pandas().to_parquet("seal://f.parquet"),
    "DuckDB": lambda table: duck("copy t to 'seal://f.parquet'", t=table),
    "encrypt": lambda table: (pq.write_table(table, "p"), seal.encrypt_file("p", "f.parquet")),
}
FOLDER_WRITERS = {
    "write": lambda table: seal.write(table, "lake", partition_by="p", overwrite=True),
    "pandas": lambda table: table.to_pandas().to_parquet("seal://lake", partition_cols=["p"]),
    "DuckDB": lambda table: duck(
        "copy t to 'seal://lake' (format parquet, partition_by p, overwrite)", t=table
    ),
    "Dask": lambda table: dd.from_pandas(table.to_pandas(), 1).to_parquet(
        "seal://lake", partition_on="p", overwrite=True
    ),
}


class TestProtection:
    @pytest.mark.parametrize("writer", FILE_WRITERS)
    def test_what_a_file_protects_counts(self, writer):
        seal.write(people(), "f.parquet")
        seal.configure({**NARROW, "seal.strict": True})
        with pytest.raises(Exception, match=r"PLAINTEXT.*'card'"):
            FILE_WRITERS[writer](people(9))
        assert rows_in("f.parquet") == 1000
        assert [file.name for file in Path().glob("*.parquet")] == ["f.parquet"]
        seal.configure({"seal.strict": None})
        with pytest.warns(seal.SealWarning, match="PLAINTEXT.*'card'"):
            FILE_WRITERS[writer](people(9))

    @pytest.mark.parametrize("writer", FOLDER_WRITERS)
    def test_what_a_folder_protects_counts(self, writer):
        seal.write(parted(1), "lake", partition_by="p")
        seal.configure(NARROW)
        with pytest.warns(seal.SealWarning, match="PLAINTEXT.*'card'"):
            FOLDER_WRITERS[writer](parted(2))

    def test_a_single_part_joins_its_table(self):
        seal.write(parted(1), "lake", partition_by="p")
        seal.configure({**NARROW, "seal.strict": True})
        seal.write(people(), "weak")
        for slip in (
            lambda: seal.write(people(), "lake/p=2/mine.parquet"),
            lambda: seal.write(people(), "lake/p=2", append=True),
            lambda: seal.SealFileSystem().cp("weak", "lake/p=2/mine.parquet"),
        ):
            with pytest.raises(seal.ConfigError, match=r"PLAINTEXT.*'card'"):
                slip()
        assert rows_in("lake") == 4

    @pytest.mark.parametrize("ssn", [["000-00-0001"] * 3, [None] * 2000 + ["000-00-0001"]])
    def test_a_copy_of_one_person(self, ssn):
        table = pa.table({"ssn": ssn, "card": range(len(ssn)), "ssn_1": ssn})
        for options in ({}, {"partition_by": "ssn_1"}):
            with pytest.raises(seal.ConfigError, match="'ssn_1' repeats"):
                seal.write(table, "f", {"seal.strict": True}, **options)

    @pytest.mark.parametrize("writer", FILE_WRITERS)
    def test_a_copy_under_another_name(self, writer):
        table = people()
        by_chance = {"ssn": ["same value"] * 20, "card": [0, 1] * 10}
        FILE_WRITERS[writer](pa.table({**by_chance, "a": by_chance["ssn"], "b": by_chance["card"]}))
        with pytest.warns(seal.SealWarning, match="'ssn_1' repeats the encrypted column 'ssn'"):
            FILE_WRITERS[writer](table.append_column("ssn_1", table["ssn"]))

    @pytest.mark.parametrize("writer", FOLDER_WRITERS)
    def test_a_partition_by_a_copy(self, writer):
        table = people(5)[1:]
        seal.configure({"seal.strict": True})
        with pytest.raises(Exception, match="'p' repeats the encrypted column 'ssn'"):
            FOLDER_WRITERS[writer](table.append_column("p", table["ssn"]))
        assert not list(Path().rglob("p=*"))

    @pytest.mark.parametrize("values", [[MARKER, "b"], pd.RangeIndex(INTEGER, INTEGER + 2)])
    @pytest.mark.parametrize("name", ["ssn", "renamed", None])
    def test_an_index_through_seal(self, name, values):
        frame = pd.DataFrame({"card": [1, 2], "ssn": values}, index=pd.Index(values, name=name))
        seal.configure({"plaintext.footer": True, "seal.strict": True})
        frame.to_parquet("seal://f", compression=None)
        assert not exposes(Path("f").read_bytes())
        pd.testing.assert_frame_equal(pd.read_parquet("seal://f"), frame)

    @pytest.mark.parametrize("here", ["seal://", "", "."])
    def test_a_file_moves_to_the_working_folder(self, here, monkeypatch):
        seal.write(people(), "folder/a")
        filesystem = seal.SealFileSystem()
        copy = filesystem.cp_file

        def copy_nearby(source, target):
            assert not target.startswith("/")
            copy(source, target)

        monkeypatch.setattr(filesystem, "cp_file", copy_nearby)
        filesystem.mv("folder/a", here)
        assert rows_in("a") == 1000

    @pytest.mark.parametrize("path", ["lake", "lake/*"])
    @pytest.mark.parametrize("depth", [1, 2])
    def test_nothing_below_maxdepth_is_removed(self, path, depth):
        names = ["lake/a", "lake/x/a", "lake/x/y/a"]
        for name in names:
            seal.write(people(4), name, EXTERNAL)
        filesystem = seal.SealFileSystem()
        filesystem.rm(path, recursive=True, maxdepth=depth)
        assert filesystem.find("lake") == names[depth:]
        assert rows_in("lake") == 4 * len(names[depth:])

    def test_the_stored_bytes_move_with_their_key_material(self):
        seal.write(people(), "a", EXTERNAL)
        stored, filesystem = Path("a").read_bytes(), seal.SealFileSystem(NARROW)
        filesystem.cp("a", "b")
        filesystem.mv("a", "folder/")
        assert Path("b").read_bytes() == Path("folder/a").read_bytes() == stored
        assert rows_in("b") == rows_in("folder/a") == 1000
        assert sorted(p.name for p in Path().iterdir()) == [
            "_KEY_MATERIAL_FOR_b.json",
            "b",
            "folder",
        ]

    @pytest.mark.parametrize("convert", [seal.decrypt_file, seal.encrypt_file])
    def test_a_copy_inside_its_source(self, convert):
        seal.write(parted(1), "lake", partition_by="p")
        Path("link").symlink_to("lake")
        for target in ("lake/plain", "link/plain"):
            with pytest.raises(seal.ConfigError, match="lies inside"):
                convert("lake", target)

    def test_plaintext_that_is_fetched_is_private(self):
        seal.write(people(), "f")
        seal.SealFileSystem().get("f", "out/plain")
        assert [Path(p).stat().st_mode & 0o77 for p in ("out", "out/plain")] == [0, 0]
        with (
            pytest.warns(seal.SealWarning, match="seal::simplecache::"),
            fsspec.open("simplecache::seal://f", simplecache={"cache_storage": "cache"}) as file,
        ):
            assert pq.read_table(file) == people()
        assert [p.stat().st_mode & 0o77 for p in Path("cache").iterdir()] == [0]

    @pytest.mark.parametrize("header", [b"\x08\xff\xff\x01", b"\x08\xfe\xff\x03"])
    def test_a_footer_extension(self, header):
        pq.write_table(people(), "f")
        edit_footer("f", None, header + bytes([len(MARKER)]) + MARKER.encode())
        with pytest.warns(seal.SealWarning, match="32767"):
            seal.encrypt_file("f", "f", {"plaintext.footer": True})
        assert not exposes(Path("f").read_bytes())

    def test_the_folder_that_polars_makes_is_named(self, monkeypatch):
        Path("work/seal:").mkdir(parents=True)
        pq.write_table(people(), "work/seal:/a")
        with pytest.warns(seal.SealWarning, match="work/seal:' holds PLAINTEXT"):
            seal.inspect("work")
        monkeypatch.chdir("work")
        with pytest.warns(seal.SealWarning, match="work/seal:' holds PLAINTEXT"):
            seal.write(people(), "b")


class TestSpellings:
    @pytest.mark.parametrize("root", ["seal://", "", "seal://."])
    @pytest.mark.parametrize("source", ["seal://d/a", "d/*", "d/", ["d/a"]])
    def test_a_copy_to_the_working_folder(self, source, root):
        seal.write(people(), "d/a")
        fs = seal.SealFileSystem()
        # A wrong target would be in the disk's root.
        fs.cp_file = lambda old, new, **_: fs.isdir(old) or targets.append(fs._place(new)[1])
        fs.put_file, targets = fs.cp_file, []
        fs.cp(source, root, recursive=True)
        fs.put("d/a", root)
        assert list(map(Path, targets)) == [Path.cwd() / "a"] * 2

    @pytest.mark.parametrize("root", ["seal://", "seal:///"])
    def test_a_copy_to_the_root_of_a_store(self, root):
        memory = fsspec.filesystem("memory")
        seal.write(people(), "memory://spelled/at-root")
        seal.SealFileSystem(filesystem=memory).cp("seal://spelled/at-root", root)
        assert rows_in("memory://at-root") == len(people())
        memory.rm(["/at-root", "/spelled"], recursive=True)

    @pytest.mark.parametrize("method", ["cp", "get"])
    def test_a_source_without_a_folder(self, method):
        for name in ("t/a", "d/a", "f.parquet"):
            seal.write(people(), name)
        old, transfer = Path("d/a").read_bytes(), getattr(seal.SealFileSystem(), method)
        transfer("t", "d", recursive=True)
        transfer("seal://*.parquet", "e/")
        assert Path("d/a").read_bytes() == old
        assert Path("d/t/a").is_file()
        assert Path("e/f.parquet").is_file()

    @pytest.mark.parametrize("target", [".", "a", "seal://b"])
    def test_get_leaves_no_plaintext_in_an_encrypted_place(self, target):
        seal.write(people(), "a")
        before = snapshot(Path.cwd())
        with pytest.raises(seal.ConfigError, match="PLAINTEXT"):
            seal.SealFileSystem({"seal.strict": True}).get("seal://a", target)
        assert snapshot(Path.cwd()) == before

    @pytest.mark.parametrize("method", ["cp", "get", "put"])
    @pytest.mark.parametrize(("source", "target"), [(Path, str), (str, Path), (Path, Path)])
    def test_a_path_object_is_its_text(self, method, source, target):
        duck("copy t to 'seal://a' (format parquet, partition_by (p))", t=parted("x", "y"))
        transfer = getattr(seal.SealFileSystem(), method)
        transfer(source("a"), target("b"), recursive=True)
        transfer(source("a/p=x/data_0.parquet"), target("c"))
        assert all(Path(f"b/p={value}/data_0.parquet").is_file() for value in "xy")
        assert Path("c").is_file()

    @pytest.mark.parametrize("target", ["out/", "b.ENCRYPTED", "c.encrypted/a"])
    def test_get_warns_of_plaintext_that_is_named_as_encrypted(self, target):
        seal.write(people(), "a.parquet.encrypted")
        before = snapshot(Path.cwd())
        with pytest.raises(seal.ConfigError, match="named as encrypted"):
            seal.SealFileSystem({"seal.strict": True}).get("a.parquet.encrypted", target)
        assert snapshot(Path.cwd()) == before
        with pytest.warns(seal.SealWarning, match="named as encrypted"):
            seal.SealFileSystem().get("a.parquet.encrypted", target)

    @pytest.mark.parametrize("method", ["cp", "mv"])
    @pytest.mark.parametrize(
        "plan", [{"column.keys": None, "footer.key": None, "uniform.key": "k1"}, NARROW]
    )
    def test_a_copy_warns_of_a_protected_partition(self, method, plan):
        if plan is NARROW:
            seal.write(people(), "a", plan)
        else:
            pq.write_table(people().drop_columns("ssn"), "a")
        target = f"b/ssn={MARKER}/part.parquet"
        with pytest.raises(seal.ConfigError, match="in folder names") as refusal:
            getattr(seal.SealFileSystem({**plan, "seal.strict": True}), method)("a", target)
        assert MARKER not in str(refusal.value)
        assert not Path("b").exists()
        with pytest.warns(seal.SealWarning, match="in folder names"):
            getattr(seal.SealFileSystem(plan), method)("a", target)

    @pytest.mark.parametrize("method", ["cp", "get"])
    def test_a_pattern_in_an_unfinished_table_warns(self, method):
        seal.write(parted("x", "y"), "a", partition_by=["p"])
        Path("a/_PARQUET_SEAL_UNFINISHED").touch()
        with pytest.warns(seal.SealWarning, match="did not finish"):
            getattr(seal.SealFileSystem(), method)("a/*/*.parquet", "b/")

    def test_get_onto_its_own_source_warns(self):
        seal.write(people(), "a")
        with pytest.warns(seal.SealWarning, match="gets PLAINTEXT"):
            seal.SealFileSystem().get("seal://a", ".")

    @pytest.mark.parametrize(
        ("source", "target"),
        [
            ("seal://./a", "seal://a"),
            ("seal://a", "seal://{}/a"),
            ("seal://*/*.parquet", "seal://a"),
            (["seal://a/part.0.parquet"], "seal://a"),
            ("a", "seal://a"),
            ("seal::memory://dask-own", "seal::memory:///dask-own"),
        ],
    )
    def test_dask_does_not_overwrite_its_source(self, source, target):
        target = target.format(Path.cwd().as_posix())
        frame = dd.from_pandas(people().to_pandas(), 1)
        frame.to_parquet(source if source == "a" else target, overwrite=True)
        with pytest.raises(ValueError, match="Cannot overwrite"):
            dd.read_parquet(source).to_parquet(target, overwrite=True)
        for _ in range(2):
            dd.read_parquet(source).to_parquet("seal://ab/c/d", overwrite=True)
        assert rows_in("ab/c/d") == len(people())


@pytest.mark.parametrize("mode", [{"append": True}, {"overwrite": "partitions"}])
@pytest.mark.parametrize("lake", ["lake", "memory://emptied"])
def test_partitions_join_a_table_without_rows(lake, mode):
    for table in (parted(1), parted(1)[:0]):
        seal.write(table, lake, EXTERNAL, partition_by="p", overwrite=True)
    with pytest.raises(seal.ConfigError, match="only in the old"):
        seal.write(parted(2).drop_columns("id"), lake, EXTERNAL, partition_by="p", **mode)
    seal.write(parted(2, 3), lake, EXTERNAL, partition_by="p", **mode)
    assert seal.read(lake, output="arrow").to_pydict() == parted(2, 3).to_pydict()
    fs, folder = fsspec.url_to_fs(lake)
    assert {Path(name).name for name in fs.ls(folder, False)} == {"_SUCCESS", "p=2", "p=3"}


class TestLazyFrames:
    def test_polars_and_duckdb(self):
        table = people()
        for frame in (pl.LazyFrame(table), duckdb.from_arrow(table)):
            seal.write(frame, "f")
            assert seal.read("f", output="arrow").to_pydict() == table.to_pydict()
        seal.write(pl.LazyFrame(table).filter(pl.col("id") < 0), "f")
        assert list(seal.read("f")) == table.column_names

    def test_dask_keeps_a_named_index_and_takes_types_from_the_rows(self):
        frame = parted(1, 2).to_pandas().assign(tags=[[1]] * 8).astype({"id": "category"})
        with dask.config.set({"dataframe.convert-string": False}):
            lazy = dd.from_pandas(frame, 2)
            for _ in range(2):
                seal.write(lazy, "lake", append=True)
            seal.write(lazy.groupby(["p", "name"])[["ssn", "card"]].first(), "sums")
        assert [list(tags) for tags in seal.read("lake")["tags"]] == [[1]] * 16
        assert seal.read("sums").index.names == ["p", "name"]

    def test_dask_on_its_workers(self):
        frame = dd.from_pandas(parted(1, 2, 3).to_pandas(), 4)
        options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        with LocalCluster(n_workers=1, **options) as cluster, Client(cluster):
            seal.write(frame, "lake", partition_by="p")
            seal.write(frame[frame.p == 2], "lake", partition_by="p", overwrite="partitions")
            with pytest.raises(seal.KeyAccessError):
                seal.write(frame, "lake", {"key.list": READ["key.list"][:27]}, overwrite=True)
            with pytest.raises(seal.ConfigError, match="that they share"):
                seal.write(frame, "memory://of-this-process")
        assert seal.read("lake")["p"].tolist() == [1] * 4 + [2] * 4 + [3] * 4
        assert states(seal.verify("lake", strict=True))["ssn"] == "unlocked"


@pytest.mark.parametrize("mode", [{"append": True}, {"overwrite": "partitions"}])
@pytest.mark.parametrize("lake", ["lake", "memory://raced"])
@pytest.mark.parametrize("rows", [0, 4])
@pytest.mark.parametrize("on_workers", [False, True])
def test_a_part_goes_between_listing_and_joining(lake, mode, rows, on_workers, monkeypatch):
    from parquet_seal._tables import appending

    write = partial(seal.write, path=lake, properties=EXTERNAL, partition_by="p")
    frames = [parted(p).select(["id", "ssn", "card", "p"]).to_pandas() for p in (1, 2)]
    open_parts = appending._lake

    def after_another_job(*arguments):
        monkeypatch.setattr(appending, "_lake", open_parts)
        write(frames[0], overwrite="partitions")
        return open_parts(*arguments)

    def race(frame):
        write(frames[0][:rows], overwrite=True)
        monkeypatch.setattr(appending, "_lake", after_another_job)
        write(dd.from_pandas(frame, 1) if on_workers else frame, **mode)

    race(frames[1])
    assert list(seal.read(lake).p) == [1] * 4 + [2] * 4
    if not on_workers:
        with pytest.raises(seal.ConfigError, match="only in the old"):
            race(frames[1].drop(columns="id"))
        assert rows_in(lake) == 4


class TestWholeTransfers:
    def test_key_material_never_falls_to_another_store(self):
        seal.write(people(), "a", EXTERNAL)
        before = sorted(Path().rglob("*"))
        with pytest.raises(seal.StorageError, match="outside the places"):
            seal.SealFileSystem().mv("a", "memory://rootless")
        assert sorted(Path().rglob("*")) == before
        seal.write(people(), "b")
        seal.SealFileSystem().mv("b", "memory://rootless")
        assert rows_in("memory://rootless") == len(people())

    def test_a_move_onto_another_spelling_keeps_the_file(self):
        seal.write(people(), "memory://spelled/a")
        with pytest.raises(seal.ConfigError, match="may be one file"):
            seal.SealFileSystem().mv("memory://spelled/a", "memory:///spelled/a")
        assert rows_in("memory://spelled/a") == len(people())

    def test_a_copy_does_not_skip_a_part_that_went(self, monkeypatch):
        seal.write(parted(1, 2), "lake", partition_by="p")
        fs = seal.SealFileSystem()
        copy_one = fs.cp_file

        def while_it_is_replaced(source, target, **options):
            if source.endswith(".parquet"):
                seal.write(parted(2), "lake", partition_by="p", overwrite="partitions")
            copy_one(source, target, **options)

        monkeypatch.setattr(fs, "cp_file", while_it_is_replaced)
        with pytest.raises(FileNotFoundError):
            fs.cp("lake", "copy", recursive=True)
        fs.cp("lake", "again", recursive=True, on_error="ignore")

    @pytest.mark.parametrize("method", ["cp", "get"])
    @pytest.mark.parametrize("source", ["lake", "lake/*/*.parquet"])
    def test_a_copy_without_the_log_is_a_hazard(self, method, source):
        seal.write(parted(1, 2), "lake", partition_by="p")
        Path("lake/_delta_log").mkdir()
        Path("lake/_delta_log/0.json").write_text("{}")
        with pytest.raises(seal.ConfigError, match="rows come back"):
            getattr(seal.SealFileSystem({"seal.strict": True}), method)(source, "b", recursive=True)
        assert not Path("b").exists()
        with pytest.warns(match="rows come back"):
            getattr(seal.SealFileSystem(), method)(source, "b", recursive=True)


def test_duckdb_appends_to_a_table_without_partitions():
    statement = "copy t to 'seal://lake' (format parquet, per_thread_output, append)"
    duck(statement, t=people())
    before = snapshot(Path("lake"))
    seal.configure({**NARROW, "seal.strict": True})
    with pytest.raises(duckdb.Error, match="were encrypted"):
        duck(statement, t=people())
    assert snapshot(Path("lake")) == before


@pytest.mark.parametrize("writer", FILE_WRITERS)
def test_a_file_of_any_name_joins_a_finished_table(writer, monkeypatch):
    seal.write(people(), "lake", append=True)
    monkeypatch.chdir("lake")
    seal.configure({**NARROW, "seal.strict": True})
    with pytest.raises(Exception, match=r"PLAINTEXT.*'card'"):
        FILE_WRITERS[writer](people(9))
    assert not Path("f.parquet").exists()


def test_put_takes_a_folder_as_spark_leaves_it():
    pq.write_to_dataset(parted(1, 2), "plain", partition_cols=["p"])
    for name in ("_SUCCESS", "._SUCCESS.crc", "_metadata"):
        Path("plain", name).touch()
    seal.SealFileSystem().put("plain", "lake", recursive=True)
    assert rows_in("lake") == 8
    Path("plain/_PARQUET_SEAL_UNFINISHED").touch()
    with pytest.warns(match="finish"):
        seal.SealFileSystem().put("plain", "other", recursive=True)


@pytest.mark.parametrize("target", ["memory://x", "s3://lake/x", "zip::x.zip", "seal://x"])
def test_get_takes_no_url_for_a_local_path(target):
    seal.write(people(), "a.parquet")
    with pytest.raises(seal.ConfigError, match="local path"):
        seal.SealFileSystem().get("a.parquet", target)
    assert [path.name for path in Path().iterdir()] == ["a.parquet"]


def test_a_name_with_brackets_is_copied_and_removed_as_one_file():
    seal.write(people(4), "a[1].parquet")
    fs = seal.SealFileSystem()
    fs.cp("a[1].parquet", "b.parquet")
    assert Path("b.parquet").read_bytes() == Path("a[1].parquet").read_bytes()
    fs.get("a[1].parquet", f"file://{Path.cwd().as_posix()}/c[1].parquet")
    fs.put("c[1].parquet", "d.parquet")
    assert rows_in("d.parquet") == 4
    fs.rm(("a[1].parquet", "b.parquet", "c[1].parquet", "d.parquet"))
    assert not any(Path().iterdir())


def test_a_list_is_not_copied_onto_itself():
    duck("copy t to 'seal://lake' (format parquet, partition_by p)", t=parted(1, 2))
    fs = seal.SealFileSystem()
    for method in (fs.cp, fs.get, fs.put):
        for names in (
            fs.find("lake"),
            ("lake/p=1", "lake/p=2"),
            ["lake/*/*.parquet"],
            {*fs.find("lake")},
        ):
            with pytest.raises(seal.ConfigError, match="same name"):
                method(names, "out/", recursive=True)
    assert not Path("out").exists()
    Path("lake/p=2/data_0.parquet").rename("lake/p=2/data_1.parquet")
    fs.cp(["lake/p=1/*.parquet", "lake/p=2/*.parquet"], "out/")
    assert rows_in("out") == 8


def test_put_takes_no_other_folder_for_one_with_brackets():
    for folder in ("run[1]", "run1"):
        pq.write_to_dataset(people(4), folder)
    with pytest.raises(seal.ConfigError, match="for a pattern"):
        seal.SealFileSystem().put("run[1]", "lake", recursive=True)


def test_decrypting_is_no_hazard_in_place_or_beside_other_columns():
    seal.write(parted(1, 2), "lake", partition_by="p")
    seal.write(pa.table({"other": [1]}), "a.parquet", {"column.keys": "k2:other"})
    seal.configure({"seal.strict": True})
    assert seal.decrypt_file("a.parquet", "lake/p=1/b.parquet").footer["mode"] == "none"
    assert seal.decrypt_file("lake/p=2", "lake/p=2").footer["mode"] == "none"


@pytest.mark.parametrize("how", [{"append": True}, {"overwrite": "partitions"}])
def test_dask_tasks_that_outlive_a_failed_write_add_nothing(how):
    seal.write(parted(1), "lake", partition_by="p")
    frame = parted(2, 3).to_pandas()
    has_begun, has_failed = threading.Event(), threading.Event()

    class Late(pd.DataFrame):
        """It reaches the writer's task at once, and gives its rows only after the failure."""

        @property
        def index(self):
            has_begun.set()
            assert has_failed.wait(30)
            return super().index

    def failing():
        assert has_begun.wait(30)
        raise ValueError("a bad row")

    parts = [dask.delayed(lambda: Late(frame))(), dask.delayed(failing)()]
    source = dd.from_delayed(parts, meta=frame[:0], verify_meta=False)
    with ThreadPoolExecutor(2) as pool, dask.config.set(pool=pool):
        with pytest.raises(ValueError, match="a bad row"):
            seal.write(source, "lake", partition_by="p", **how)
        has_failed.set()
    assert rows_in("lake") == 4


class TestWhatATableProtects:
    """Under `seal.strict`, each of these writes is refused."""

    @pytest.fixture(autouse=True)
    def _lake(self):
        seal.write(parted(1, 2), "lake", partition_by="p")
        seal.write(people(4), "a.parquet")
        seal.configure({**NARROW, "seal.strict": True})

    @pytest.mark.parametrize(
        "write",
        [
            lambda t: duck(
                "copy t to 'seal://lake' (partition_by card, format parquet, overwrite)", t=t
            ),
            lambda t: t.to_pandas().to_parquet("seal://lake", partition_cols=["card"]),
            lambda t: seal.write(t.drop_columns("card"), "lake/card=1/part-0.parquet"),
            lambda t: seal.write(t.drop_columns("card"), "lake/card=1", append=True),
            lambda _: seal.SealFileSystem().cp("a.parquet", "lake/card=1/part-0.parquet"),
        ],
    )
    def test_its_column_as_folder_names(self, write):
        with pytest.raises(Exception, match=r"seal\.strict refuses"):
            write(people(1))
        assert not list(Path("lake").glob("card=*/*.parquet"))

    def test_a_name_that_starts_like_a_temporary_one(self):
        with pytest.raises(seal.ConfigError, match=r"PLAINTEXT.*'card'"):
            people(4).to_pandas().to_parquet("seal://lake/p=1/tmp_fix.parquet")

    @pytest.mark.parametrize("target", ["lake/p=1/part-9.parquet", "b.parquet"])
    @pytest.mark.parametrize("copy", [seal.decrypt_file, lambda *a: seal.SealFileSystem().get(*a)])
    def test_a_plain_copy_in_or_over_it(self, copy, target):
        seal.write(people(4), "b.parquet", WRITE)
        before = snapshot(Path())
        with pytest.raises(seal.ConfigError, match="gets PLAINTEXT"):
            copy("a.parquet", target)
        assert snapshot(Path()) == before

    def test_an_overwrite_after_a_column_gained_a_key(self):
        statement = "copy t to 'seal://other' (format parquet, partition_by p, overwrite)"
        with duckdb.connect() as db:
            db.register_filesystem(seal.SealFileSystem())
            db.register("t", parted(1, 2))
            db.execute(statement).execute(statement)
            seal.encrypt_file("other/p=2", "other/p=2", WRITE)
            with pytest.raises(duckdb.Error, match=r"PLAINTEXT.*'card'"):
                db.execute(statement)

    @pytest.mark.parametrize(
        ("target", "how"),
        [
            ("lake/late", {"append": True}),
            ("lake/late/a", {}),
            ("lake/p=1/late/part-0.parquet", {}),
        ],
    )
    def test_a_folder_of_it_that_is_no_partition(self, target, how):
        with pytest.raises(seal.ConfigError, match=r"PLAINTEXT.*'card'"):
            seal.write(people(4), target, **how)
        seal.write(people(4), target.replace("late", "_hidden"), **how)
        assert rows_in("lake") == 8

    @pytest.mark.parametrize("convert", [seal.encrypt_file, seal.decrypt_file])
    def test_a_folder_converted_into_a_new_partition(self, convert):
        Path("lake/_SUCCESS").unlink()
        seal.write(people(4), "new", append=True)
        with pytest.raises(seal.ConfigError, match=r"PLAINTEXT.*'card'"):
            convert("new", "lake/p=3")
        assert rows_in("lake") == 8

    @pytest.mark.parametrize("old", ["t/jan.parquet", "t/2024/part-0.parquet"])
    def test_an_overwrite_of_files_with_other_names(self, old):
        seal.write(people(4), old, WRITE)
        with pytest.raises(duckdb.Error, match=r"PLAINTEXT.*'card'"):
            duck("copy t to 'seal://t' (format parquet, partition_by p, overwrite)", t=parted(1))

    @pytest.mark.parametrize("name", ["p={}/part-0.parquet", "part-{}.parquet"])
    def test_at_the_root_of_a_confined_store(self, name, tmp_path):
        store = DirFileSystem(f"/{tmp_path.name}/lake", fsspec.filesystem("memory"))
        seal.write(people(4), name.format(1), WRITE, filesystem=store)
        with pytest.raises(seal.ConfigError, match=r"PLAINTEXT.*'card'"):
            seal.write(people(4), name.format(2), filesystem=store)

    @pytest.mark.parametrize("method", ["cp", "put", "get"])
    @pytest.mark.parametrize(("part", "files"), [("", 2), ("/p=1", 1)])
    def test_a_second_copy_inside_the_first(self, method, part, files):
        copy = getattr(seal.SealFileSystem(WRITE), method)
        copy(f"lake{part}", f"other{part}", recursive=True)
        with pytest.raises(seal.ConfigError, match="counts as more rows"):
            copy(f"lake{part}", f"other{part}", recursive=True)
        assert len(list(Path("other").rglob("*.parquet"))) == files

    def test_a_part_beside_files_with_other_names(self):
        seal.write(people(4), "t/jan.parquet", WRITE)
        with pytest.raises(duckdb.Error, match=r"PLAINTEXT.*'card'"):
            duck("copy t to 'seal://t' (format parquet, per_thread_output, append)", t=people(4))

    @pytest.mark.parametrize("method", ["cp", "put", "get"])
    def test_a_copy_inside_its_source(self, method):
        copy = getattr(seal.SealFileSystem(WRITE), method)
        with pytest.raises(seal.ConfigError, match="lies inside"):
            copy("lake", "lake/backup", recursive=True)
        assert rows_in("lake") == 8

    def test_a_copy_that_loses_its_one_partition(self):
        fs = seal.SealFileSystem()
        fs.cp("lake/*", "both/", recursive=True)
        fs.cp("lake/p=1/*", "meant/", recursive=True)
        with pytest.raises(seal.ConfigError, match="whose column"):
            fs.cp("lake/*1", "one/", recursive=True)

    def test_a_put_that_would_skip_a_link(self):
        Path("lake/p=2").rename("archive")
        Path("lake/p=2").symlink_to("../archive")
        with pytest.raises(seal.ConfigError, match="behind the link"):
            seal.SealFileSystem(WRITE).put("lake", "other", recursive=True)

    def test_a_part_encrypted_under_other_secrets(self):
        pq.write_table(people(4), "plain")
        other = {**WRITE, "key.list": key_list(NEW_KEYS)}
        with pytest.raises(seal.ConfigError, match="other secrets"):
            seal.encrypt_file("plain", "lake/p=3/a.parquet", other)

    def test_a_file_for_a_folder(self):
        with pytest.raises(seal.ConfigError, match="ends with a slash"):
            seal.write(people(4), "lake/p=3/", WRITE)
        with pytest.raises(seal.ConfigError, match="ends with a slash"):
            seal.encrypt_file("a.parquet", "lake/p=3/", WRITE)
        assert not Path("lake/p=3").exists()

    def test_a_partition_whose_value_dask_took_for_two_folders(self):
        frame = dd.from_pandas(parted("US/Eastern", "US").to_pandas(), 1)
        frame.to_parquet("seal://zones", partition_on=["p"], write_index=False)
        with pytest.raises(seal.ConfigError, match="value with a slash"):
            seal.write(parted("US"), "zones", partition_by="p", overwrite="partitions")


def test_a_folder_that_a_pattern_has_emptied_takes_a_new_table():
    seal.write(parted(1), "lake", partition_by="p")
    seal.SealFileSystem().rm("lake/*", recursive=True)
    seal.write(parted(2, 3), "lake", partition_by="p")
    assert rows_in("lake") == 8
