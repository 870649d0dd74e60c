"""polars' own encryption, both ways."""

import polars as pl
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
