"""These run on the installed wheel, with few libraries: see scripts/platforms.mjs."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support.keys import WRITE

import parquet_seal as seal


@pytest.fixture(autouse=True)
def _in_a_folder_with_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("keys.txt").write_text(WRITE["key.list"])
    seal.configure({"key.list": "file:keys.txt", "footer.key": "k1", "column.keys": "k2:ssn"})
    yield
    seal.configure(dict.fromkeys(seal.settings()))


@pytest.fixture
def frame():
    return pd.DataFrame(
        {"id": [1, 2, 3], "city": ["Oslo", "Łódź", "Oslo"], "ssn": ["ssn-1", "ssn-2", None]}
    )


@pytest.fixture
def db():
    import duckdb

    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.register_filesystem(seal.SealFileSystem())
        yield connection


@pytest.fixture
def python():
    def run(*words, status=0):
        done = subprocess.run([sys.executable, *words], input=b"", capture_output=True, check=False)
        assert done.returncode == status, done.stderr.decode(errors="replace")
        return done.stdout

    return run
