"""What the inspector's grid and statistics show is what pyarrow stored."""

import datetime as dt
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.keys import READ, UNIFORM

import parquet_seal as seal
from parquet_seal._calls.call import Call
from parquet_seal._storage.places import Places

NEW_YEAR = 1767225600 * 10**9
MONEY = "-12345678901234567890123456.0100000001"


def run(operation, path, **options):
    with Call(READ, Places(path), None) as call:
        return call.run(operation, path=str(path), **options)


@pytest.mark.parametrize(
    ("value", "kind", "text"),
    [
        (Decimal(MONEY), pa.decimal128(38, 10), MONEY),
        (Decimal("0.10"), pa.decimal128(5, 2), "0.10"),
        (NEW_YEAR + 1, pa.timestamp("ns"), "2026-01-01 00:00:00.000000001"),
        (NEW_YEAR, pa.timestamp("ns"), "2026-01-01 00:00:00"),
        (-1, pa.timestamp("us"), "1969-12-31 23:59:59.999999"),
        (NEW_YEAR, pa.timestamp("ns", "Asia/Kolkata"), "2026-01-01 05:30:00+05:30"),
        (NEW_YEAR, pa.timestamp("ns", "-03:30"), "2025-12-31 20:30:00-03:30"),
        (0, pa.timestamp("ms", "UTC"), "1970-01-01 00:00:00+00:00"),
        (dt.date(1, 1, 1), pa.date32(), "0001-01-01"),
        (1, pa.time64("ns"), "00:00:00.000000001"),
        (dt.time(23, 59), pa.time32("ms"), "23:59:00"),
        (5, pa.duration("us"), "5 µs"),
        (0.1, pa.float32(), "0.1"),
    ],
)
def test_at_the_top_and_nested(path, value, kind, text):
    columns = {
        "top": pa.array([value, None], kind),
        "list": pa.array([[value], []], pa.list_(kind)),
        "struct": pa.array([{"a": value}, None], pa.struct([("a", kind)])),
        "map": pa.array([[("a", value)], None], pa.map_(pa.string(), kind)),
    }
    seal.write(pa.table(columns), path, UNIFORM)
    shown = run("preview", path, names=list(columns), start=0, end=2)
    named = {"$fields": [["a", text]]}
    assert [c["values"] for c in shown] == [
        [text, None],
        [[text], []],
        [named, None],
        [named, None],
    ]
    assert run("survey", path)["statistics"][0] == {"min": text, "max": text, "nulls": 1}


def test_spark_s_int96(path):
    table = pa.table({"t": pa.array([dt.datetime(9999, 12, 31)])})
    pq.write_table(table, path, use_deprecated_int96_timestamps=True)
    assert run("preview", path, names=["t"], start=0, end=1)[0]["values"] == ["9999-12-31 00:00:00"]
