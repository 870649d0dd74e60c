"""A call that exposes or replaces data says so; under `seal.strict` it writes nothing."""

import json
import os

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.data import people, snapshot, states
from support.keys import EXTERNAL, KEYS, NEW_KEYS, READ, UNIFORM, WRITE

import parquet_seal as seal

FEWER = {**WRITE, "column.keys": "k2:ssn"}


def plain(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(people(5), folder / name)
    return folder


@pytest.fixture
def hazard(tmp_path):
    def check(call, properties, match):
        before = snapshot(tmp_path), sorted(tmp_path.rglob("*"))
        with pytest.raises(seal.ConfigError, match=f"seal.strict.*{match}"):
            call({**properties, "seal.strict": True})
        assert (snapshot(tmp_path), sorted(tmp_path.rglob("*"))) == before
        with pytest.warns(seal.SealWarning, match=match):
            return call(properties)

    return check


def test_strict_lets_sound_calls_through(tmp_path):
    strict = {**WRITE, "seal.strict": True}
    seal.write(people(), tmp_path / "a", strict, partition_by="name")
    seal.encrypt_file(tmp_path / "a", tmp_path / "b", strict)
    assert seal.decrypt_file(tmp_path / "b", tmp_path / "c", strict).to_dict()["rows"] == 1000


@pytest.mark.parametrize("partition_by", [None, "name"])
def test_writing_without_keys(hazard, path, partition_by):
    hazard(lambda p: seal.write(people(3), path, p, partition_by=partition_by), READ, "WITHOUT")


def test_options_for_spark_without_keys(hazard):
    hazard(lambda p: seal.spark_options(p, frame=people()), READ, "WITHOUT")


@pytest.mark.parametrize("target", ["people.parquet", "other"])
def test_encrypting_again_with_fewer_columns(hazard, written, target):
    target = written.with_name(target)
    report = hazard(lambda p: seal.encrypt_file(written, target, p), FEWER, "PLAINTEXT.*: 'card'.$")
    assert states(report)["card"] == "plain"
    assert target.stat().st_mode & 0o777 == 0o600


def test_a_hazard_in_the_last_file_stops_the_first(hazard, tmp_path):
    seal.write(people(), plain(tmp_path, "a") / "z", WRITE)
    hazard(lambda p: seal.encrypt_file(tmp_path, tmp_path, p), FEWER, "'card'")


@pytest.mark.parametrize(
    "name", ["_temporary/0/part", "_backup.parquet", ".ipynb_checkpoints/a", "p=1/_metadata"]
)
def test_hidden_files(hazard, tmp_path, name):
    plain(tmp_path, "p=1/a", name)
    (tmp_path / "_SUCCESS").touch()
    report = hazard(lambda p: seal.encrypt_file(tmp_path, tmp_path, p), EXTERNAL, f"'{name}'.$")
    checked = seal.verify(tmp_path, READ)
    assert report.uncovered == checked.uncovered
    assert name in checked.uncovered[0]
    assert checked.verdict["notChecked"] == ["hidden files"]
    assert not seal.verify(tmp_path, READ, strict=True)
    hazard(lambda p: seal.rotate(tmp_path, p), {**READ, "new.key.list": NEW_KEYS}, name)


def test_plaintext_that_outlasts_encrypting_in_place(hazard, tmp_path):
    plain(tmp_path, "a.parquet", ".ipynb_checkpoints/a-checkpoint.parquet", "b")
    os.link(tmp_path / "b", tmp_path / "c")
    for name, match in {"a.parquet": "a-checkpoint", "b": "hard links"}.items():
        hazard(lambda p, f=tmp_path / name: seal.encrypt_file(f, f, p), WRITE, match)


@pytest.mark.parametrize(
    ("log", "name"),
    [("_delta_log", "a Delta table"), (".hoodie", "Hudi"), ("_spark_metadata", "streaming sink")],
)
@pytest.mark.filterwarnings("ignore:These files are hidden")
def test_table_formats(tmp_path, hazard, log, name):
    table = plain(tmp_path / "table", "p=1/a", "p=2/a")
    (table / log).mkdir()
    (table / log / "0.json").write_text(json.dumps({"minValues": {"ssn": "1"}}))
    with pytest.warns(seal.SealWarning, match=f"{name}.*deleted and replaced rows come back"):
        seal.read(table)
    hazard(lambda p: seal.encrypt_file(table, tmp_path / "copy", p), WRITE, f"{name}.*come back")
    for part in (table / "p=1", table / "p=2" / "a"):
        hazard(lambda p, f=part: seal.encrypt_file(f, f, p), WRITE, f"{name}.*readers will fail")
    with pytest.warns(seal.SealWarning, match=f"{name}.*readers will fail"):
        seal.encrypt_file(table, table, WRITE)


def test_an_iceberg_table(tmp_path, hazard):
    (plain(tmp_path, "data/a") / "metadata").mkdir()
    (tmp_path / "metadata" / "v1.metadata.json").write_text("{}")
    with pytest.raises(seal.ConfigError, match="Iceberg"):
        seal.encrypt_file(tmp_path, tmp_path, WRITE)
    data = tmp_path / "data"
    hazard(lambda p: seal.encrypt_file(data, data, p), WRITE, "Iceberg.*unencrypted in metadata")


@pytest.mark.parametrize(
    ("column", "folder"),
    [("a b", "a%20b"), ("é", "%c3%a9"), ("SSN", "ssn"), ("é", "e\u0301"), ("home", "home.street")],
)
def test_partition_names_in_any_spelling(tmp_path, column, folder):
    (tmp_path / f"{folder}=1").mkdir()
    pq.write_table(pa.table({column: [1]}), tmp_path / f"{folder}=1" / "a")
    with pytest.raises(seal.ConfigError, match="would stand in folder names"):
        seal.encrypt_file(tmp_path, tmp_path, {**WRITE, "column.keys": {"k2": [column]}})


def test_values_in_the_target_s_own_path(hazard, tmp_path):
    hazard(lambda p: seal.write(people(), tmp_path / "ssn=1" / "f", p), WRITE, "'ssn'.*path")


def test_partitions_where_every_column_is_encrypted(hazard, tmp_path):
    plain(tmp_path, "year=1/a")
    hazard(lambda p: seal.encrypt_file(tmp_path, tmp_path, p), UNIFORM, "folder names: 'year'")


@pytest.mark.parametrize("convert", [seal.encrypt_file, seal.decrypt_file])
def test_a_second_folder_into_one_target(hazard, tmp_path, convert):
    for year in ("2023", "2024"):
        seal.write(people(), tmp_path / year / "part-0.parquet", WRITE)
    convert(tmp_path / "2023", tmp_path / "out", WRITE)
    match = "replaced.*'part-0.parquet'"
    hazard(lambda p: convert(tmp_path / "2024", tmp_path / "out", p), WRITE, match)


@pytest.mark.parametrize("direct", [False, True])
def test_encrypting_again_takes_the_new_keys(hazard, path, direct):
    properties = {**WRITE, "seal.direct.keys": direct}
    seal.write(people(), path, properties)
    seal.encrypt_file(path, path.with_name("new"), {**properties, "new.key.list": NEW_KEYS})
    assert seal.verify(path.with_name("new"), {"key.list": NEW_KEYS}, strict=True)
    assert not seal.verify(path.with_name("new"), READ)
    some = {**properties, "new.key.list": {"k2": NEW_KEYS["k2"]}}
    hazard(lambda p: seal.encrypt_file(path, path, p), some, "still open the files: 'k1', 'k3'")


def test_rotating_to_the_same_keys(hazard, path):
    seal.write(people(), path, EXTERNAL)
    rotation = hazard(lambda p: seal.rotate(path, p), {**READ, "new.key.list": KEYS}, "did not")
    assert repr(rotation).startswith("NO master key changed")
    some = {**READ, "new.key.list": {**NEW_KEYS, "k2": KEYS["k2"]}}
    rotation = hazard(lambda p: seal.rotate(path, p), some, "did not change.*: 'k2'.$")
    assert rotation.unchanged == ["k2"]
    assert repr(rotation).endswith("Keys that did not change: 'k2'")


def test_rotating_before_vault_has(hazard, vault, path):
    properties = {**vault.properties(), "uniform.key": "k1", "key.material.store.internally": False}
    seal.write(people(), path, properties)
    hazard(lambda p: seal.rotate(path, p), properties, "did not change.*'k1'")
