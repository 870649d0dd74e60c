"""polars' own encryption, both ways."""

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from polars.io.parquet import encryption
from polars.testing import assert_frame_equal
from support.arrow_peer import InMemoryKms
from support.data import people
from support.keys import READ, UNIFORM, WRITE

import parquet_seal as seal


class Kms(encryption.KmsClient):
    def wrap_key(self, key, id):
        return InMemoryKms().wrap_key(key, id).decode()

    def unwrap_key(self, wrapped, id):
        return InMemoryKms().unwrap_key(wrapped, id)


@pytest.mark.parametrize("is_uniform", [False, True])
@pytest.mark.parametrize("plaintext_footer", [False, True])
@pytest.mark.parametrize("double_wrapping", [False, True])
def test_each_reads_the_others_files(is_uniform, plaintext_footer, double_wrapping, path):
    frame = pl.from_arrow(people())
    service = (encryption.CryptoFactory(lambda _: Kms()), encryption.KmsConnectionConfig())
    plan = encryption.EncryptionConfiguration(
        "k1",
        column_keys=None if is_uniform else {"k2": ["ssn"], "k3": ["card"]},
        uniform_encryption=is_uniform,
        plaintext_footer=plaintext_footer,
        double_wrapping=double_wrapping,
    )
    frame.write_parquet(path, encryption=encryption.ParquetEncryptionConfig(*service, plan))
    assert_frame_equal(seal.read(path, READ, output="polars"), frame)

    modes = {"plaintext.footer": plaintext_footer, "double.wrapping": double_wrapping}
    seal.write(frame, path, {**(UNIFORM if is_uniform else WRITE), **modes})
    keys = encryption.ParquetDecryptionConfig(*service, encryption.DecryptionConfiguration())
    assert_frame_equal(pl.read_parquet(path, decryption=keys), frame)


@pytest.mark.parametrize("name", ["", "*", "^a$"])
def test_a_name_that_polars_would_change_or_take_for_a_pattern(path, name):
    frame = pl.DataFrame({name: [1, 2], "column_0": [3, 4], "a": [5, 6]})
    seal.write(frame, path, UNIFORM)
    lazy = seal.scan_polars(path, READ)
    for found in (seal.read(path, READ, output="polars"), lazy.collect()):
        assert (found.columns, found.rows()) == (frame.columns, frame.rows())
    assert lazy.select(pl.len()).collect().item() == 2


@pytest.mark.parametrize("how", ["appended", "streamed", "by pyarrow"])
def test_enums_in_lists_and_structs_keep_all_their_labels(path, how):
    def frame(labels):
        kind = pl.Enum(labels)
        return pl.DataFrame(
            {"list": [labels], "array": [labels], "struct": [{"deep": [labels[0]]}]},
            {
                "list": pl.List(kind),
                "array": pl.Array(kind, 2),
                "struct": pl.Struct({"deep": pl.List(kind)}),
            },
        )

    frames = [frame(["a", "b"]), frame(["c", "a"])]
    if how == "appended":
        for one in frames:
            seal.write(one, path, UNIFORM, append=True)
    elif how == "streamed":
        seal.write(iter(frames), path, UNIFORM)
    else:
        pq.write_table(pa.concat_tables(one.to_arrow() for one in frames), path)
        seal.encrypt_file(path, path, UNIFORM)
    found = [seal.read(path, READ, output="polars")]
    found += [] if how == "by pyarrow" else [seal.scan_polars(path, READ).collect()]
    for one in found:
        assert sorted(map(str, one.rows())) == [str(each.row(0)) for each in frames]
