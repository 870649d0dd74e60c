import duckdb
import pytest
from support.data import people

import parquet_seal as seal

KEY = "0123456789abcdef"
DIRECT = {"key.list": {"k": KEY.encode()}, "uniform.key": "k", "seal.direct.keys": True}


@pytest.fixture
def db():
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute(f"PRAGMA add_parquet_key('k', '{KEY}')")
        yield connection


@pytest.mark.parametrize("rows", [100, 1_500_000])
def test_duckdb_reads_our_uniform_direct_key_files(db, path, rows):
    table = people(rows)
    seal.write(table, path, DIRECT)
    query = f"FROM read_parquet('{path}', encryption_config = {{footer_key: 'k'}})"
    assert db.sql(query).to_arrow_table() == table


def test_we_read_duckdb(db, path, tmp_path):
    table = people(300_000)
    db.register("people", table)
    # Its own cipher, as the OpenSSL one is an extension that would have to be downloaded.
    db.execute("SET force_mbedtls_unsafe = 'true'")
    db.execute(f"COPY people TO '{path}' (ENCRYPTION_CONFIG {{footer_key: 'k'}})")
    with pytest.warns(seal.SealWarning, match="no protection against swapped pages"):
        assert seal.read(path, DIRECT, output="arrow") == table
    report = seal.verify(path, DIRECT)
    assert report.ok, report.problems
    assert "swapped pages are not detected" in report.uncovered[0]
    assert not seal.verify(path, DIRECT, strict=True).ok
    with pytest.warns(seal.SealWarning, match="swapped pages"):
        seal.decrypt_file(path, tmp_path / "plain", DIRECT)
    assert db.sql(f"FROM read_parquet('{tmp_path / 'plain'}')").to_arrow_table() == table


def test_duckdb_reads_plain_columns_under_a_plaintext_footer(db, path):
    columns = {"footer.key": "k", "column.keys": "k:ssn", "plaintext.footer": True}
    seal.write(people(), path, {"key.list": DIRECT["key.list"], **columns})
    assert db.sql(f"SELECT sum(id) FROM '{path}'").fetchall() == [(499500,)]
