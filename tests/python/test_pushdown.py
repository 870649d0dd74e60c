"""Every lazy reader gives what the same filter gives on the whole frame.

`SEAL_SEEDS=first:last` runs other seeds.
"""

import datetime as dt
import operator
import os
import random
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from support.keys import READ

import parquet_seal as seal

SEEDS = range(*map(int, os.environ.get("SEAL_SEEDS", "0:2").split(":")))
NIGHT = dt.datetime(2025, 11, 2, 3, tzinfo=dt.timezone.utc)
HOURS = [NIGHT + dt.timedelta(hours=hours) for hours in range(6)]
FLOATS = [-1.5, -0.0, 0.0, 0.1, float("inf"), float("nan")]
KINDS = {
    "signed": pl.Series([-128, -1, 0, 7, 127], dtype=pl.Int8),
    "unsigned": pl.Series([0, 1, 2**63 - 1, 2**63, 2**64 - 1], dtype=pl.UInt64),
    "double": pl.Series(FLOATS),
    "single": pl.Series(FLOATS, dtype=pl.Float32),
    "decimal": pl.Series([Decimal(n) for n in ("-2.50", "0.00", "0.01", "10.00")]),
    "text": pl.Series(["007", "7", "Z", "a", "é", "😀"]),
    "flag": pl.Series([False, True]),
    "day": pl.Series([dt.date(1969, 12, 31), dt.date(1970, 1, 1), dt.date(2024, 2, 29)]),
    "naive": pl.Series(HOURS).dt.replace_time_zone(None).dt.cast_time_unit("ms"),
    "zoned": pl.Series(HOURS).dt.convert_time_zone("America/New_York"),
    "nanoseconds": pl.Series(HOURS).dt.convert_time_zone("Asia/Tokyo").dt.cast_time_unit("ns"),
    "enum": pl.Series(["low", "mid", "high"], dtype=pl.Enum(["low", "mid", "high"])),
    "category": pl.Series(["b", "a", "c"], dtype=pl.Categorical),
}
COMPARISONS = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]


def predicate(chance, values, depth=2):
    """For polars, and for Arrow."""
    pick, as_arrow = chance.randrange(len(values)), pa.chunked_array([values.to_arrow()])
    if pa.types.is_dictionary(as_arrow.type):
        as_arrow = as_arrow.cast(pa.string())
    if depth and chance.random() < 0.4:
        join = chance.choice([operator.and_, operator.or_, lambda a, b: a & ~b])
        return tuple(map(join, *(predicate(chance, values, depth - 1) for _ in range(2))))
    if chance.random() < 0.1:
        return pl.col("v").is_null(), pc.field("v").is_null()
    if chance.random() < 0.2:
        some = values[pick : pick + 2].implode()
        return pl.col("v").is_in(some), pc.field("v").isin(as_arrow[pick : pick + 2].chunk(0))
    compare, literal = chance.choice(COMPARISONS), pl.lit(values[pick], values.dtype)
    return compare(pl.col("v"), literal), compare(pc.field("v"), as_arrow[pick])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("is_partition", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_filter_loses_no_row(path, kind, is_partition, seed):
    chance, values = random.Random(f"{kind}{seed}"), KINDS[kind]
    picks = [chance.choice([None, *range(len(values))]) for _ in range(10)]
    rows = [chance.choice([pick, pick, pick, None]) for pick in picks for _ in range(3)]
    frame = pl.DataFrame({"id": range(30), "v": values.gather(pl.Series(rows, dtype=pl.UInt32))})
    plan = {**READ, "footer.key": "k1", "column.keys": "k2:id" if is_partition else "k2:v"}
    seal.write(frame, path, plan, row_group_size=3, partition_by=["v"] * is_partition)
    whole = seal.read(path, READ, output="arrow")
    lazy, dataset = seal.scan_polars(path, READ), seal.dataset(path, READ)

    def ids(table):
        return sorted(pa.table(table)["id"].to_pylist())

    for _ in range(6):
        for_polars, for_arrow = predicate(chance, values)
        assert ids(lazy.filter(for_polars).collect()) == ids(frame.filter(for_polars)), for_polars
        expected = ids(whole.filter(for_arrow))
        assert ids(seal.read(path, READ, filters=for_arrow, output="arrow")) == expected, for_arrow
        batches = seal.iter_batches(path, READ, filters=for_arrow)
        assert sorted(id for batch in batches for id in batch["id"].to_pylist()) == expected
        assert ids(dataset.to_table(filter=for_arrow)) == expected, for_arrow
