"""Frames that are hard to keep, and the check that they come back. The browser tests run it too."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa

import parquet_seal as seal

from .keys import READ

MOMENTS = pd.to_datetime(["2026-01-01 01:02:03.123456789", None, "1999-12-31 00:00:00.000000001"])
ODD_NAMES = ["a.b", "c,d", "e:f", "g;h", " i j ", "имя", "名前", "<b>'\""]


def indexed(index):
    return pd.DataFrame({"x": [1.0, 2.0, 3.0]}, index=index)


def with_attrs():
    frame = pd.DataFrame({"x": [1, 2, 3], "y": [4, 5, 6]})
    frame.attrs = {"source": "survey"}
    return frame


FRAMES = {
    "named index": indexed(pd.Index(list("abc"), name="who")),
    "named range index": indexed(pd.RangeIndex(5, 8, name="n")),
    "multi index": indexed(
        pd.MultiIndex.from_tuples([(1, "a"), (1, "b"), (2, "a")], names=["n", "s"])
    ),
    "attrs": with_attrs(),
    "nullable": pd.DataFrame(
        {t: pd.array([1, None, 0], t) for t in ("Int8", "UInt64", "Float32", "boolean")}
    ),
    "strings": pd.DataFrame({"s": pd.array(["a", None, ""], "string"), "t": ["é", "b", None]}),
    "ordered categorical": pd.DataFrame(
        {"c": pd.Categorical(["high", "low", None], ["low", "mid", "high"], True)}
    ),
    "integer categorical": pd.DataFrame({"c": pd.Categorical([30, 10, None], [30, 20, 10], True)}),
    "boolean categorical": pd.DataFrame({"c": pd.Categorical([True, False, True])}),
    "empty categorical": pd.DataFrame({"c": pd.Categorical([], ["b", "a"], True)}),
    "times": pd.DataFrame({"ns": MOMENTS, "zoned": MOMENTS.tz_localize("Asia/Kolkata")}),
    "seconds": pd.DataFrame({"s": MOMENTS.floor("s").as_unit("s")}),
    "durations": pd.DataFrame({"d": pd.to_timedelta([1, None, 10**15])}),
    "objects": pd.DataFrame(
        {"d": [Decimal("1.10"), None], "b": [b"\0\xff", b""], "day": [dt.date(1, 1, 1), None]}
    ),
    "no rows": pd.DataFrame({"x": np.array([], "int32"), "b": np.array([], bool)}),
    "odd names": pd.DataFrame({name: [1, 2, 3] for name in ODD_NAMES}),
    "nan beside null": pa.table({"f": pa.array([float("nan"), None, -0.0, float("inf")])}),
    "all null": pa.table({"n": pa.nulls(3), "s": pa.nulls(3, pa.string())}),
    "all null strings": pa.table({"s": pa.nulls(3, pa.string())}),
    "lists and structs": pa.table(
        {
            "l": [[1, None], [], None],
            "s": [{"a": 1, "b": {"c": ["x"]}}, None, {"a": None, "b": None}],
        }
    ),
    "map": pa.table({"m": pa.array([[("a", 1)], [], None], pa.map_(pa.string(), pa.int8()))}),
    "exact types": pa.table(
        {
            str(kind): pa.array([1, None, 0]).cast(kind)
            for kind in (
                pa.uint8(),
                pa.int16(),
                pa.uint32(),
                pa.uint64(),
                pa.float32(),
                pa.bool_(),
                pa.large_string(),
                pa.decimal128(38, 2),
                pa.time64("ns"),
                pa.time64("us"),
                pa.timestamp("ms", "+02:00"),
            )
        }
    ),
    "other types": pa.table(
        {
            "half": pa.array([1.5, None], pa.float16()),
            "date64": pa.array([86_400_000, None], pa.date64()),
            "seconds": pa.array([1, None], pa.time32("s")),
            "wide": pa.array([Decimal(1), None], pa.decimal256(60, 0)),
            "fixed": pa.array([[1, 2], [3, 4]], pa.list_(pa.int8(), 2)),
            "view": pa.array(["a", None], pa.string_view()),
            "uuid": pa.array([b"0123456789abcdef", None], pa.uuid()),
        }
    ),
    "polars": pl.DataFrame({"s": ["a", None, "c"], "l": [[1], [], None], "n": [1.5, None, 2.0]}),
    "polars labels": pl.DataFrame(
        {"e": ["hi", None, "lo"], "c": ["x", "y", None]},
        schema={"e": pl.Enum(["lo", "mid", "hi"]), "c": pl.Categorical},
    ),
}


def check_round_trip(frame, path, properties=None, row_group_size=2):
    """Encrypt the first column or, with a name, the index; read the frame back."""
    is_pandas = isinstance(frame, pd.DataFrame)
    names = frame.column_names if isinstance(frame, pa.Table) else frame.columns
    secret = (is_pandas and frame.index.names[0]) or names[0]
    keys = {**READ, "footer.key": "k1", "column.keys": {"k2": [secret]}, **(properties or {})}
    report = seal.write(frame, path, keys, row_group_size=row_group_size)
    assert {c["path"][0] for c in report.columns if c["state"] == "unlocked"} == {secret}
    if is_pandas:
        result = seal.read(path, keys)
        pd.testing.assert_frame_equal(result, frame)
        assert result.attrs == frame.attrs
    elif isinstance(frame, pl.DataFrame):
        polars.testing.assert_frame_equal(seal.read(path, keys, output="polars"), frame)
    else:
        result = seal.read(path, keys, output="arrow")
        assert result.schema == frame.schema
        assert repr(result.to_pydict()) == repr(frame.to_pydict())
    return report
