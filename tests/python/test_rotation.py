import pyarrow.parquet.encryption as pe
import pytest
from support.arrow_peer import arrow_read, arrow_write, factory
from support.data import people, sidecar, snapshot
from support.keys import EXTERNAL, KEYS, NEW_KEYS, READ, UNIFORM, WRITE

import parquet_seal as seal

ROTATE = {**READ, "new.key.list": NEW_KEYS}
NEW = {"key.list": NEW_KEYS}

each_writer = pytest.mark.parametrize(
    "write",
    [
        lambda t, p: seal.write(t, p, EXTERNAL),
        lambda t, p: arrow_write(t, p, internal_key_material=False),
    ],
)


@each_writer
def test_only_the_key_material_changes(path, write):
    write(people(), path)
    data = path.read_bytes()
    stale = path.with_name(f".{sidecar(path).name}.crc")
    stale.write_bytes(b"crc")
    assert seal.rotate(path, ROTATE).files == [
        {"path": str(path), "replaced": "key material", "masterKeyIds": ["k1", "k2", "k3"]}
    ]
    assert path.read_bytes() == data
    assert not stale.exists()
    assert arrow_read(path, NEW_KEYS) == seal.read(path, NEW, output="arrow") == people()
    with pytest.raises(seal.KeyAccessError, match="wrong key"):
        seal.read(path, ROTATE)


@each_writer
def test_we_read_what_pyarrow_rotated(path, write):
    write(people(), path)
    factory(KEYS, NEW_KEYS).rotate_master_keys(pe.KmsConnectionConfig(), str(path))
    assert seal.read(path, NEW, output="arrow") == people()


@pytest.mark.parametrize("plaintext_footer", [False, True])
def test_internal_material_needs_a_new_footer(path, plaintext_footer):
    seal.write(people(), path, {**WRITE, "plaintext.footer": plaintext_footer}, row_group_size=400)
    before = path.read_bytes()
    with pytest.raises(seal.ConfigError, match=r"inside the file.*rewrite_footers"):
        seal.rotate(path, ROTATE)
    seal.rotate(path, ROTATE, rewrite_footers=True)
    pages = len(before) - 8 - int.from_bytes(before[-8:-4], "little")
    assert path.read_bytes()[:pages] == before[:pages]
    assert arrow_read(path, NEW_KEYS) == people()
    assert seal.verify(path, NEW, strict=True).ok
    assert not seal.verify(path, READ).ok


def test_every_file_is_checked_before_any_changes(tmp_path):
    seal.write(people(20), tmp_path / "f", EXTERNAL, partition_by=["name"])
    before = snapshot(tmp_path)
    assert "Would rotate 20 files" in repr(seal.rotate(tmp_path / "f", ROTATE, dry_run=True))
    assert snapshot(tmp_path) == before
    seal.write(people(), tmp_path / "f" / "zz", {**UNIFORM, "seal.direct.keys": True})
    before = snapshot(tmp_path)
    with pytest.raises(seal.ConfigError, match=r"zz'.*uses its keys directly"):
        seal.rotate(tmp_path / "f", ROTATE)
    assert snapshot(tmp_path) == before


def test_keys_without_a_successor(path):
    seal.write(people(), path, EXTERNAL)
    with pytest.raises(seal.ConfigError, match="no new key"):
        seal.rotate(path, READ)
    with pytest.raises(seal.ConfigError, match=r"'k22' that key\.list does not. Did you mean 'k2'"):
        seal.rotate(path, {**READ, "new.key.list": {"k22": NEW_KEYS["k2"]}})
    with pytest.warns(seal.SealWarning, match="still open the files: 'k1', 'k3'"):
        seal.rotate(path, {**READ, "new.key.list": {"k2": NEW_KEYS["k2"]}})
    assert arrow_read(path, {**KEYS, "k2": NEW_KEYS["k2"]}) == people()
