"""The main job, through Python, other tools, the magics and the command."""

import datetime
import decimal
import json
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from IPython.core.interactiveshell import InteractiveShell
from pandas.testing import assert_frame_equal
from support.keys import KEYS, NEW_KEYS

import parquet_seal as seal

FILE = "people.parquet.encrypted"
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"plaintext.footer": True},
        {"algorithm": "AES_GCM_CTR_V1"},
        {"key.material.store.internally": False},
        {"seal.direct.keys": True},
    ],
    ids=lambda more: "".join(more) or "default",
)
def test_write_read_and_verify(frame, more):
    assert seal.write(frame, FILE, more, compression="none").ok
    assert b"ssn-1" not in Path(FILE).read_bytes()
    assert_frame_equal(seal.read(FILE, more), frame)
    assert seal.verify(FILE, more).ok


def test_types_and_an_index_come_back():
    frame = pd.DataFrame(
        {
            "ssn": pd.Categorical(["b", "a"], ["b", "a", "c"], ordered=True),
            "count": pd.array([1, None], "Int64"),
            "born": pd.to_datetime(["1980-01-02", None]),
            "day": [datetime.date(2020, 1, 2), None],
            "price": [decimal.Decimal("1.50"), None],
            "score": np.array([0.5, np.nan], "float32"),
            "home": [{"street": "a"}, {"street": "b"}],
        },
        pd.Index(["x", "y"], name="row"),
    )
    frame.attrs = {"source": "survey"}
    seal.write(frame, FILE)
    back = seal.read(FILE)
    assert_frame_equal(back, frame)
    assert back.attrs == frame.attrs


def test_columns_filters_and_batches():
    table = pa.table({"id": range(10_000), "ssn": [f"ssn-{n}" for n in range(10_000)]})
    seal.write(table, FILE, row_group_size=3000)
    assert seal.read(FILE, output="arrow") == table
    assert list(seal.read(FILE, columns=["id"], filters=[("ssn", "=", "ssn-7")])["id"]) == [7]
    assert sum(map(len, seal.iter_batches(FILE))) == 10_000
    assert seal.dataset(FILE).to_table(filter=ds.field("id") < 5) == table[:5]


def test_a_filter_finds_the_nulls_of_a_categorical():
    seal.write(
        pd.DataFrame({"ssn": pd.Categorical([None, None, "a", None])}), FILE, row_group_size=2
    )
    assert len(seal.read(FILE, filters=ds.field("ssn").is_null())) == 3


def test_a_missing_key_and_a_changed_byte(frame):
    seal.write(frame, FILE)
    footer_only = {"key.list": {"k1": KEYS["k1"]}}
    with pytest.raises(seal.KeyAccessError):
        seal.read(FILE, footer_only)
    with pytest.warns(seal.SealWarning):
        assert list(seal.read(FILE, footer_only, skip_locked=True)) == ["id", "city"]
    stored = bytearray(Path(FILE).read_bytes())
    stored[30] ^= 1
    Path(FILE).write_bytes(stored)
    with pytest.raises(seal.IntegrityError):
        seal.read(FILE)


def test_a_partitioned_folder(frame):
    def ids(**options):
        return sorted(seal.read("lake", **options)["id"])

    seal.write(frame, "lake", partition_by=["city"])
    seal.write(frame.assign(id=frame["id"] + 3), "lake", partition_by=["city"], append=True)
    assert ids(filters=[("city", "=", "Łódź")]) == [2, 5]
    seal.write(frame[:1], "lake", partition_by=["city"], overwrite="partitions")
    assert ids() == [1, 2, 5]
    seal.write(frame, "lake", partition_by=["city"], overwrite=True)
    assert ids() == [1, 2, 3]
    assert seal.verify("lake").ok


def test_encrypt_rotate_and_decrypt(frame):
    frame.to_parquet("plain.parquet")
    seal.encrypt_file("plain.parquet", FILE, {"key.material.store.internally": False})
    seal.rotate(FILE, {"new.key.list": NEW_KEYS})
    seal.decrypt_file(FILE, "back.parquet", {"key.list": NEW_KEYS})
    assert_frame_equal(pd.read_parquet("back.parquet"), frame)


def test_files_that_newer_libraries_stored():
    found = seal.read(FIXTURES / "v1-0.3/bloom.parquet", filters=[("ssn", "=", "ssn-000000008")])
    assert list(found["id"]) == [8]
    assert seal.read(FIXTURES / "v1/attrs.parquet").attrs
    assert list(seal.read(FIXTURES / "v1-0.3/lake")["code"]) == ["007", "7"]


def test_pandas_pyarrow_and_fsspec_through_seal(frame):
    frame.to_parquet(f"seal://{FILE}")
    assert seal.verify(FILE).ok
    assert_frame_equal(pd.read_parquet(f"seal://{FILE}"), frame)
    assert pq.read_table(FILE, filesystem=seal.SealFileSystem()).num_rows == 3
    with fsspec.open("seal::memory://people", "wb") as file:
        frame.to_parquet(file)
    assert fsspec.filesystem("memory").cat("people").startswith(b"PARE")
    with fsspec.open("seal::memory://people") as file:
        assert_frame_equal(pd.read_parquet(file), frame)


def test_duckdb_reads_writes_and_replaces(frame, db):
    seal.write(frame, "lake", partition_by=["city"])
    assert db.sql("select count(ssn) from 'seal://lake/*/*.parquet'").fetchall() == [(2,)]
    for target in ("b.parquet", "out/b.parquet", Path("c.parquet").absolute().as_posix()):
        for value in ("first", "second"):
            db.sql(f"copy (select '{value}' ssn) to 'seal://{target}'")
            assert list(seal.read(target)["ssn"]) == [value]
        assert seal.verify(target).ok
    assert not list(Path().rglob("*tmp*"))
    failing = "select if(range = 300000, error('late'), 'x') ssn from range(400000)"
    with pytest.raises(Exception, match="late"):
        db.sql(f"copy ({failing}) to 'seal://b.parquet'")
    assert list(seal.read("b.parquet")["ssn"]) == ["second"]
    assert seal.SealFileSystem().isfile("seal://b.parquet")


def test_the_magics(frame):
    shell = InteractiveShell.instance()
    shell.user_ns.update(frame=frame, path=Path("my data", FILE).absolute())
    cell = """%load_ext parquet_seal
%parquet_config key.list=file:keys.txt footer.key=k1 column.keys=k3:ssn
%parquet_write frame {path}
%parquet_inspect {path}
back = %parquet_read {path}"""
    shell.run_cell(cell).raise_error()
    assert_frame_equal(shell.user_ns["back"], frame)
    assert seal.inspect(shell.user_ns["path"]).columns[2]["masterKeyId"] == "k3"


def test_the_command(frame, python):
    def command(*words, status=0):
        return python("-m", "parquet_seal", *words, status=status)

    target, keys = str(Path("Łódź", FILE).absolute()), ["-c", "key.list=file:new.txt"]
    frame.to_parquet("plain.parquet")
    command("keygen", "a", "b", "--output", "new.txt")
    plan = ["-c", "footer.key=a", "-c", "column.keys=b:ssn"]
    command("encrypt", "plain.parquet", target, *keys, *plan)
    assert json.loads(command("verify", target, "--strict", "--json", *keys))["ok"]
    command("decrypt", target, "back.parquet", status=3)
    assert_frame_equal(seal.read(target, {"key.list": "file:new.txt"}), frame)
