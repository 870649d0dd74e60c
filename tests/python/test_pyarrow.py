"""Real pyarrow reads our files, and we read its files."""

import itertools

import pyarrow.parquet as pq
import pyarrow.parquet.encryption as pe
import pytest
from support.arrow_peer import SMALL_PAGES, arrow_open, arrow_read, arrow_write
from support.data import flip, people, states
from support.keys import KEYS, READ, UNIFORM, WRITE

import parquet_seal as seal

ALGORITHMS = ["AES_GCM_V1", "AES_GCM_CTR_V1"]
BOTH = [False, True]
MODES = list(itertools.product(ALGORITHMS, BOTH, BOTH, BOTH))
MODE_NAMES = ("algorithm", "plaintext_footer", "double", "internal")


@pytest.fixture
def plain(tmp_path):
    """Several row groups and pages, with every optional module."""
    path = tmp_path / "plain.parquet"
    extras = {"write_page_index": True, "write_page_checksum": True}
    blooms = {"ssn": {"ndv": 400}, "name": {"ndv": 50}}
    pq.write_table(people(), path, bloom_filter_options=blooms, **extras, **SMALL_PAGES)
    return path


@pytest.mark.parametrize(
    "keys",
    [WRITE, UNIFORM, {**WRITE, "complete.columns": True}],
    ids=["columns", "uniform", "complete"],
)
@pytest.mark.parametrize(MODE_NAMES, MODES)
def test_pyarrow_reads_ours(plain, path, keys, algorithm, plaintext_footer, double, internal):
    mode = {
        "algorithm": algorithm,
        "plaintext.footer": plaintext_footer,
        "double.wrapping": double,
        "key.material.store.internally": internal,
    }
    seal.encrypt_file(plain, path, {**keys, **mode})
    assert arrow_read(path) == people()
    assert seal.verify(path, READ).ok


@pytest.mark.parametrize("uniform", BOTH)
@pytest.mark.parametrize(MODE_NAMES, MODES)
def test_we_read_pyarrow(path, uniform, algorithm, plaintext_footer, double, internal):
    arrow_write(
        people(),
        path,
        {**SMALL_PAGES, "write_page_index": True, "write_page_checksum": True},
        uniform_encryption=uniform,
        encryption_algorithm=algorithm,
        plaintext_footer=plaintext_footer,
        double_wrapping=double,
        internal_key_material=internal,
    )
    assert seal.read(path, READ, output="arrow") == people()
    report = seal.verify(path, READ)
    assert report.ok
    assert states(report)["name"] == ("unlocked" if uniform else "plain")


@pytest.mark.parametrize("bits", [128, 192, 256])
def test_key_lengths_both_ways(path, bits):
    report = seal.write(
        people(), path, {**WRITE, "data.key.length.bits": bits, "kek.length.bits": bits}
    )
    assert report.footer["keyChain"]["dataKeyBits"] == bits
    assert arrow_read(path) == people()
    arrow_write(people(), path, data_key_length_bits=bits)
    assert seal.read(path, READ, output="arrow") == people()


@pytest.mark.parametrize("store", BOTH)
@pytest.mark.parametrize("plaintext_footer", BOTH)
def test_direct_keys_and_aad_prefix_both_ways(path, store, plaintext_footer):
    ours = {**UNIFORM, "seal.aad.prefix": "people/2026"}
    mode = {
        "seal.direct.keys": True,
        "seal.aad.prefix.store": store,
        "plaintext.footer": plaintext_footer,
    }
    seal.write(people(), path, {**ours, **mode}, row_group_size=400)
    decryption = pe.create_decryption_properties(KEYS["k1"], aad_prefix=b"people/2026")
    assert pq.ParquetFile(path, decryption_properties=decryption).read() == people()

    encryption = pe.create_encryption_properties(
        KEYS["k1"],
        aad_prefix=b"people/2026",
        store_aad_prefix=store,
        plaintext_footer=plaintext_footer,
    )
    pq.write_table(people(), path, encryption_properties=encryption, **SMALL_PAGES)
    assert seal.read(path, ours, output="arrow") == people()
    with pytest.raises(seal.IntegrityError, match=r"(?i)aad.prefix"):
        seal.read(path, {**ours, "seal.aad.prefix": "people/2025"})
    with pytest.raises(seal.KeyAccessError, match="does not name its footer key"):
        seal.read(path, {**READ, "seal.aad.prefix": "people/2026"})


@pytest.mark.parametrize(
    ("compression", "codec"),
    [
        ("snappy", "SNAPPY"),
        ("zstd", "ZSTD"),
        ("gzip", "GZIP"),
        ("brotli", "BROTLI"),
        ("lz4", "LZ4"),
        ("none", "UNCOMPRESSED"),
    ],
)
def test_compressions(path, compression, codec):
    seal.write(people(), path, WRITE, compression=compression, row_group_size=400)
    file = arrow_open(path)
    assert file.metadata.num_row_groups == 3
    assert file.metadata.row_group(0).column(0).compression == codec
    assert file.read() == people()


def test_v2_pages_both_ways(tmp_path, path):
    v2 = {**SMALL_PAGES, "data_page_version": "2.0"}
    arrow_write(people(), path, v2)
    assert seal.read(path, READ, output="arrow") == people()
    pq.write_table(people(), tmp_path / "v2", **v2)
    with pytest.warns(seal.SealWarning, match="Spark may not read"):
        seal.encrypt_file(tmp_path / "v2", path, WRITE)
    assert arrow_read(path) == people()


def test_indexes_and_bloom_filters_survive(plain, path, tmp_path):
    seal.encrypt_file(plain, path, WRITE)
    seal.decrypt_file(path, tmp_path / "back", READ)
    before, after = (pq.read_metadata(p).row_group(1).column(2) for p in (plain, tmp_path / "back"))
    assert after.has_column_index
    assert after.has_offset_index
    assert after.statistics == before.statistics
    assert after.bloom_filter_length == before.bloom_filter_length > 0
    assert pq.read_table(tmp_path / "back", page_checksum_verification=True) == people()


def test_a_reader_without_keys_gets_the_plain_columns(path):
    seal.write(people(), path, {**WRITE, "plaintext.footer": True})
    assert pq.ParquetFile(path).read(["id", "name"]) == people().select(["id", "name"])


def test_our_digests_catch_what_pyarrow_misses(path):
    seal.write(people(), path, WRITE, compression="none")
    flip(path, path.read_bytes().index(b"name-7"))
    assert arrow_read(path) != people()
    with pytest.raises(seal.IntegrityError, match="'name' fails its SHA-256 check"):
        seal.read(path, READ)
    assert seal.read(path, READ, columns=["id"], output="arrow") == people().select(["id"])


def test_our_records_do_not_follow_a_table_into_another_file(written, tmp_path):
    assert not any(
        b"parquet-seal" in key
        for key in seal.read(written, READ, output="arrow").schema.metadata or {}
    )
    file = arrow_open(written)
    derived = file.read().slice(5).replace_schema_metadata(file.metadata.metadata)
    assert b"parquet-seal.digests" in derived.schema.metadata
    arrow_write(derived, tmp_path / "derived")
    report = seal.verify(tmp_path / "derived", READ)
    assert report.ok
    assert report.uncovered == [
        "These plain columns have no digests, so changes to them are not detected: 'id', 'name'."
    ]
    assert not seal.verify(tmp_path / "derived", READ, strict=True)
