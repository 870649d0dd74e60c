"""Apache's test files, from other writers."""

import warnings

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from support.arrow_peer import arrow_read
from support.keys import READ, UNIFORM

import parquet_seal as seal

APACHE = {
    "key.list": {"kf": b"0123456789012345", "kc1": b"1234567890123450", "kc2": b"1234567890123451"}
}
FIFTY_ROWS = (50, 1361.1110975, 1347.50003)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("encrypt_columns_and_footer", FIFTY_ROWS),
        ("encrypt_columns_and_footer_aad", FIFTY_ROWS),
        ("encrypt_columns_and_footer_disable_aad_storage", FIFTY_ROWS),
        ("encrypt_columns_and_footer_ctr", FIFTY_ROWS),
        ("encrypt_columns_plaintext_footer", FIFTY_ROWS),
        ("uniform_encryption", FIFTY_ROWS),
        ("encrypt_columns_and_footer_bloom_filter", (2000, 2000000, 1999500)),
    ],
)
def test_encrypted_files(public_files, tmp_path, name, expected):
    path = public_files / "encrypted" / f"{name}.parquet.encrypted"
    properties = {**APACHE, "seal.aad.prefix": "tester" if "aad" in name else None}
    table = seal.read(path, properties, output="arrow")
    sums = (pc.sum(table[column]).as_py() for column in ("double_field", "float_field"))
    assert (table.num_rows, *sums) == pytest.approx(expected)
    assert seal.verify(path, properties).ok
    seal.decrypt_file(path, tmp_path / "plain", properties)
    assert pq.read_table(tmp_path / "plain", page_checksum_verification=True) == table


def test_external_key_material_from_java(public_files):
    path = public_files / "encrypted" / "external_key_material_java.parquet.encrypted"
    frame = seal.read(path, APACHE)
    assert (len(frame), frame["integers"].sum()) == (100, 4950)


def test_a_prefix_that_is_not_stored_must_be_supplied(public_files):
    path = (
        public_files / "encrypted/encrypt_columns_and_footer_disable_aad_storage.parquet.encrypted"
    )
    with pytest.raises(seal.ConfigError, match=r"Give it as seal\.aad\.prefix"):
        seal.read(path, APACHE)


def as_bytes(table):
    """Compares NaN by its bits, where `equals` would not."""
    sink = pa.BufferOutputStream()
    pq.write_table(table.replace_schema_metadata().combine_chunks(), sink)
    return sink.getvalue().to_pybytes()


@pytest.mark.parametrize("plaintext_footer", [False, True])
def test_plain_files_survive(public_files, path, tmp_path, plaintext_footer):
    sources = [p for p in (public_files / "plain").iterdir() if "overflow" not in p.name]
    assert len(sources) > 20
    for source in sources:
        expected = as_bytes(pq.ParquetFile(source).read())
        # It has dates that nanoseconds cannot hold.
        unit = "us" if source.name == "int96_from_spark.parquet" else None
        values = as_bytes(pq.ParquetFile(source, coerce_int96_timestamp_unit=unit).read())
        first = pq.read_schema(source).names[0]
        one_column = {**READ, "footer.key": "k1", "column.keys": {"k2": [first]}}
        for properties in (UNIFORM, one_column):
            path.unlink(missing_ok=True)
            with warnings.catch_warnings():
                warnings.filterwarnings(
                    "ignore", "The file has V2 data pages|The column .* repeats"
                )
                seal.encrypt_file(
                    source, path, {**properties, "plaintext.footer": plaintext_footer}
                )
            assert seal.verify(path, READ, strict=True).ok, source.name
            assert as_bytes(arrow_read(path)) == expected, source.name
            assert as_bytes(seal.read(path, READ, output="arrow")) == values, source.name
            seal.decrypt_file(path, tmp_path / "back", READ)
            assert as_bytes(pq.ParquetFile(tmp_path / "back").read()) == expected, source.name


def test_more_pages_than_encryption_can_number(public_files, path):
    source = public_files / "plain" / "overflow_i16_page_cnt.parquet"
    with pytest.raises(seal.FormatError, match=r"at most 32768 pages.*write it again"):
        seal.encrypt_file(source, path, UNIFORM)
    assert not list(path.parent.iterdir())
    seal.write(pq.read_table(source), path, UNIFORM)
    assert arrow_read(path) == pq.read_table(source)
