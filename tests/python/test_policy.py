"""A project's policy binds every writer."""

import os
import pickle
from pathlib import Path

import dask.dataframe as dd
import duckdb
import fsspec
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.data import people
from support.keys import READ, WRITE, only

import parquet_seal as seal

POLICY = """
[[rule]]
path = "data/**/*.parquet"
footer.key = "k1"
column.keys = { k2 = ["SSN", "absent"], k3 = ["*ard"] }
"""
RULED = {"id": None, "name": None, "ssn": "k2", "card": "k3"}
TARGET = "data/t.parquet"


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parquet-seal.toml").write_text(POLICY)
    pq.write_table(people(), "plain")
    seal.configure(READ)


def keys_in(path):
    return {column["path"][0]: column["masterKeyId"] for column in seal.inspect(path, READ).columns}


def with_duckdb():
    with duckdb.connect() as db:
        db.register_filesystem(seal.SealFileSystem())
        db.execute(f"copy (from read_parquet('plain')) to 'seal://{TARGET}'")


WRITERS = {
    "write": lambda: seal.write(people(), TARGET),
    "append": lambda: seal.write(people(), TARGET, append=True),
    "encrypt": lambda: seal.encrypt_file("plain", TARGET),
    "pandas": lambda: people().to_pandas().to_parquet(f"seal://{TARGET}"),
    "DuckDB": with_duckdb,
    "copy": lambda: seal.SealFileSystem().cp("plain", TARGET),
    "Dask": lambda: dd.from_pandas(people().to_pandas(), 2).to_parquet(
        f"seal://{TARGET}", write_index=False, compute_kwargs={"scheduler": "synchronous"}
    ),
    "Dask by write": lambda: seal.write(
        dd.from_pandas(people().to_pandas(), 2), TARGET, overwrite=True, index=False
    ),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_write_needs_no_plan_and_is_never_plain(writer):
    seal.configure({"key.list": None, "seal.require.encryption": False})
    with pytest.raises(Exception, match="k1"):
        WRITERS[writer]()
    assert not [path for path in Path().glob("data/**/*") if path.is_file()]
    seal.configure(READ)
    for _ in range(2):
        WRITERS[writer]()
        assert keys_in(TARGET) == RULED


def test_the_command_finds_it_from_the_target(cli, tmp_path):
    done = cli("encrypt", tmp_path / "plain", tmp_path / TARGET, properties=READ, cwd=os.sep)
    assert "parquet-seal.toml, line 2" in done.stdout
    assert keys_in(TARGET) == RULED


def test_settings_add_to_a_rule_and_never_weaken_it():
    report = seal.write(people(), TARGET, {"footer.key": "k3", "column.keys": "k1:ssn,name"})
    assert keys_in(TARGET) == {**RULED, "name": "k1"}
    assert report.footer["masterKeyId"] == "k1"
    assert "data/**/*.parquet" in report.to_dict()["rules"][0]
    seal.write(people(), TARGET, {"uniform.key": "k3"})
    assert keys_in(TARGET) == {**RULED, "id": "k3", "name": "k3"}


def test_a_table_without_the_rules_columns():
    seal.write(pa.table({"id": [1]}), TARGET)
    assert seal.read(TARGET, only("k1"))["id"].tolist() == [1]


def test_nothing_weaker_gets_under_a_rule():
    seal.write(people(), "weak", {**WRITE, "column.keys": "k2:ssn"})
    filesystem = seal.SealFileSystem()
    for slip in (
        lambda: seal.decrypt_file("weak", TARGET),
        lambda: filesystem.get("weak", TARGET),
        lambda: filesystem.mv("weak", TARGET),
        lambda: seal.write(people(5), "data/lake", partition_by="ssn"),
        lambda: people(5).to_pandas().to_parquet("seal://data/lake", partition_cols=["card"]),
    ):
        with pytest.raises(seal.ConfigError, match=r"rule|folder names"):
            slip()
    assert not Path("data").exists()


def test_no_other_name_for_a_place_escapes_it(tmp_path, monkeypatch):
    Path("data").mkdir()
    with Path(TARGET).open("wb") as file:
        seal.write(people(), file)
    assert keys_in(TARGET) == RULED

    Path("parquet-seal.toml").write_text(POLICY.replace("data/", f"memory://{tmp_path}/"))
    confined = fsspec.filesystem("dir", path=str(tmp_path), fs=fsspec.filesystem("memory"))
    seal.write(people(), "a.parquet", filesystem=confined)
    assert keys_in(f"memory://{tmp_path}/a.parquet") == RULED

    with fsspec.open(f"memory://{tmp_path}/c.parquet", "wb") as file:
        seal.write(people(), file)
    assert keys_in(f"memory://{tmp_path}/c.parquet") == RULED

    for_a_worker = pickle.dumps(seal.SealFileSystem(filesystem=confined))
    monkeypatch.chdir(os.sep)
    pq.write_table(people(), "b.parquet", filesystem=pickle.loads(for_a_worker))
    assert keys_in(f"memory://{tmp_path}/b.parquet") == RULED


def test_a_policy_inside_its_table_is_no_part_of_it():
    seal.write(people(), "data/lake", append=True)
    Path("data/lake/parquet-seal.toml").write_text(POLICY)
    assert len(seal.read("data/lake")) == 1000


def test_a_name_as_a_csv_or_pandas_leaves_it():
    names = [" ssn", "\ufeffssn", "('ssn', 'max')"]
    seal.write(pa.table({name: [1] for name in names}), TARGET)
    assert keys_in(TARGET) == dict.fromkeys(names, "k2")


@pytest.mark.parametrize("target", ["link", "link/below"])
def test_an_append_through_a_link_to_a_folder_that_is_not_there_yet(target):
    Path("link").symlink_to(Path(TARGET), target_is_directory=True)
    seal.write(people(), target, append=True)
    assert keys_in(target) == RULED


def test_a_covered_index_is_not_left_in_the_metadata():
    frame = pd.DataFrame({"id": [1, 2]}, pd.RangeIndex(219099998, 219100000, name="ssn"))
    frame.to_parquet("plain")
    for write in (
        lambda: frame.to_parquet(f"seal://{TARGET}"),
        lambda: seal.write(pa.table(frame), TARGET),
        WRITERS["encrypt"],
    ):
        with pytest.raises(seal.ConfigError, match="covers the index 'ssn'"):
            write()
        assert not Path(TARGET).exists()
    frame.to_parquet(f"seal://{TARGET}", index=True)
    assert keys_in(TARGET) == {"id": None, "ssn": "k2"}
    frame.assign(ssn=frame.index).to_parquet(f"seal://{TARGET}")
    frame.rename_axis("row").to_parquet(f"seal://{TARGET}")
