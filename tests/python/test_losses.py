"""No slip loses rows, keys or types, or leaves plaintext where no one would look."""

import signal
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.arrow_peer import InMemoryKms
from support.data import flip, people, sidecar, snapshot
from support.keys import EXTERNAL, NEW_KEYS, READ, UNIFORM, WRITE
from support.servers import installed, wait_until
from support.storages import KINDS, contents

import parquet_seal as seal


def test_key_material_that_an_older_release_left_beside_a_link(tmp_path):
    real, link = tmp_path / "data" / "f", tmp_path / "link"
    seal.write(people(1), real, EXTERNAL)
    stale = sidecar(real).read_bytes()
    seal.write(people(2), real, EXTERNAL)
    link.symlink_to(real)
    sidecar(real).rename(sidecar(link))
    assert len(seal.read(link, READ)) == 2
    sidecar(real).write_bytes(stale)
    assert len(seal.read(link, READ)) == 2
    seal.rotate(link, {**READ, "new.key.list": NEW_KEYS})
    assert not sidecar(link).exists()
    assert len(seal.read(real, {"key.list": NEW_KEYS})) == 2


def test_a_link_to_the_key_material_stays(tmp_path):
    real, link = tmp_path / "data" / "f", tmp_path / "link"
    seal.write(people(1), real, EXTERNAL)
    link.symlink_to(real)
    sidecar(link).symlink_to(sidecar(real))
    seal.write(people(2), link, EXTERNAL)
    assert sidecar(link).is_symlink()
    assert len(seal.read(real, READ)) == 2


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.csv", b"PARENT_ID,NAME\n1,PARE"), ("a.txt", b"PAR1"), ("notes.crc", b"mine")],
)
def test_overwriting_keeps_what_only_looks_like_parquet(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(seal.ConfigError, match="not Parquet"):
        seal.write(people(), tmp_path, WRITE, overwrite=True)
    assert snapshot(tmp_path) == {Path(name): content}


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_file_that_arrives_during_a_folder_write(storages, tmp_path, kind, fails):
    filesystem, root = storages.new(kind, tmp_path)
    options = {"filesystem": filesystem, "partition_by": "name", "overwrite": True}
    seal.write(people(1), root, WRITE, **options)

    def batches():
        yield people(1)
        yield people(1)
        seal.write(people(4).drop_columns("name"), f"{root}/name=x/f", WRITE, filesystem=filesystem)
        if fails:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError) if fails else nullcontext():
        seal.write(batches(), root, WRITE, **options)
    counts = seal.read(root, READ, filesystem=filesystem)["name"].value_counts().to_dict()
    assert counts == {"x": 4, "name-0": 1 if fails else 2}
    assert not any(".tmp" in name or "UNFINISHED" in name for name in contents(filesystem, root))


def test_a_replaced_folder_that_cannot_be_deleted_is_named(tmp_path, monkeypatch):
    pq.write_to_dataset(people(), tmp_path / "d")

    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(Path, "unlink", refuse)
    with pytest.warns(seal.SealWarning, match="could not be removed") as caught:
        seal.write(people(), tmp_path / "d", WRITE, overwrite=True)
    (left,) = tmp_path.glob(".d.*")
    assert str(left) in str(caught[0].message)


def test_overwriting_deletes_a_link_and_not_what_it_points_to(tmp_path):
    seal.write(people(), tmp_path / "elsewhere" / "f", WRITE)
    (tmp_path / "d").mkdir()
    (tmp_path / "d" / "linked").symlink_to(tmp_path / "elsewhere")
    seal.write(people(1), tmp_path / "d", WRITE, overwrite=True)
    assert [len(seal.read(tmp_path / name, READ)) for name in ("d", "elsewhere")] == [1, 1000]


class WrongWay(InMemoryKms):
    def unwrap_key(self, wrapped, id):
        return bytes(16)


class WriteOnly(InMemoryKms):
    def unwrap_key(self, wrapped, id):
        raise PermissionError


class NewlyBroken(InMemoryKms):
    def wrap_key(self, key, id):
        return super().wrap_key(key[::-1], id)


@pytest.mark.parametrize("double", [False, True])
def test_the_only_copy_waits_for_one_unwrap(path, double):
    pq.write_table(people(), path)
    before = snapshot(path.parent)
    properties = {**EXTERNAL, "kms.client.class": "mine", "double.wrapping": double}
    seal.register_kms("mine", WrongWay())
    for replace in (
        lambda: seal.encrypt_file(path, path, properties),
        lambda: seal.write(people(), path, properties),
        lambda: seal.write(people(), path.parent, properties, overwrite=True),
    ):
        with pytest.raises(seal.KmsError, match="does not unwrap, so the old file was kept"):
            replace()
        assert snapshot(path.parent) == before
    seal.register_kms("mine", WriteOnly())
    seal.encrypt_file(path, path, properties)
    seal.register_kms("mine", NewlyBroken())
    with pytest.raises(seal.KmsError, match="does not unwrap"):
        seal.rotate(path, properties)
    assert seal.read(path, READ, output="arrow") == people()


def test_types_survive_decrypting_and_encrypting_again(tmp_path):
    grade = pd.Categorical([3, 1, 3], [3, 2, 1], ordered=True)
    frame = pd.DataFrame({"p": ["007", "7", "7"], "id": [0, 1, 2], "ssn": grade, "card": 1})
    seal.write(frame, tmp_path / "a", WRITE, partition_by="p")
    seal.decrypt_file(tmp_path / "a", tmp_path / "b", READ)
    seal.encrypt_file(tmp_path / "b", tmp_path / "c", {**WRITE, "plaintext.footer": True})
    for name, properties in {"b": {}, "c": READ}.items():
        pd.testing.assert_frame_equal(seal.read(tmp_path / name, properties), frame)
    assert not any(b"parquet-seal.notes" in data for data in snapshot(tmp_path / "c").values())


def test_notes_that_another_tool_copied_are_ignored(tmp_path):
    frame = pd.DataFrame({"a": pd.Categorical([3, 1], [3, 2, 1], ordered=True)})
    seal.write(frame, tmp_path / "a", UNIFORM)
    seal.decrypt_file(tmp_path / "a", tmp_path / "b", READ)
    notes = {
        b"parquet-seal.notes": pq.read_metadata(tmp_path / "b").metadata[b"parquet-seal.notes"]
    }
    pq.write_table(pa.table({"a": ["x"]}, metadata=notes), tmp_path / "c")
    assert seal.read(tmp_path / "c")["a"].tolist() == ["x"]


@pytest.mark.parametrize("convert", [seal.encrypt_file, seal.decrypt_file])
def test_a_folder_job_that_fails_midway(tmp_path, convert):
    source, target = tmp_path / "in", tmp_path / "out"
    for name in "abc":
        seal.write(people(), source / name, WRITE)
    flip(source / "c", 100)
    with pytest.raises(seal.IntegrityError, match=r"2 of 3 files were already \w+ into.*/a'.*/b'"):
        convert(source, target, WRITE)
    assert "did not finish" in seal.verify(target, READ).problems[-1]["message"]
    with pytest.warns(seal.SealWarning) as caught:
        seal.read(target, READ)
    assert "did not finish" in str(caught[0].message)
    flip(source / "c", 100)
    with pytest.warns(seal.SealWarning, match="replaced"):
        convert(source, target, WRITE)
    assert sorted(path.name for path in target.iterdir()) == ["a", "b", "c"]


@pytest.fixture
def large(path):
    values = np.random.default_rng(0).random(6_000_000)
    seal.write(pa.table({"a": values, "b": values}), path, UNIFORM, compression="none")
    return path


def end_midway(command, folder, how):
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        while not list(folder.glob(".parquet-seal-*")):
            assert process.poll() is None
        process.send_signal(how)
    wait_until(lambda: [path.name for path in folder.iterdir()] == ["people.parquet"], 10)
    return process.returncode


@pytest.mark.parametrize("how", [signal.SIGHUP, signal.SIGQUIT])
def test_a_hung_up_decrypt_leaves_no_plaintext(large, how):
    command = [installed("parquet-seal"), "decrypt", large, "out", f"-ckey.list={READ['key.list']}"]
    assert end_midway(command, large.parent, how) == 130


def test_a_killed_python_leaves_no_plaintext(large):
    code = f"""
import os, pyarrow.fs as fs, parquet_seal as seal
tree = fs.SubTreeFileSystem(os.getcwd(), fs.LocalFileSystem())
seal.decrypt_file("people.parquet", "out", {READ!r}, filesystem=tree)
"""
    assert end_midway([sys.executable, "-c", code], large.parent, signal.SIGKILL) == -9
