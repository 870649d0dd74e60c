"""A large row group reaches the decoder in several ranges, which must add up to the table."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.arrow_peer import arrow_read
from support.data import flip
from support.keys import READ, WRITE

import parquet_seal as seal

ROWS = 9
KEYS = {**WRITE, "column.keys": "k2:first,pair.heavy;k3:level"}


def heavy():
    """A column that fills a range by itself."""
    return pa.array([np.random.default_rng(row).bytes(2**20) for row in range(ROWS)])


def table():
    """Types that only the Arrow schema restores, in several ranges, and a struct across a seam."""
    columns = {
        "first": heavy(),
        "zoned": pa.array(range(ROWS), pa.timestamp("us", "Asia/Kolkata")),
        "pair": pa.StructArray.from_arrays([heavy(), pa.array(range(ROWS))], ["heavy", "light"]),
        "level": pa.array(list("abc") * 3).dictionary_encode(),
        "large": heavy()[::-1].cast(pa.large_binary()),
        "waits": pa.array(range(ROWS), pa.duration("ms")),
    }
    return pa.table(columns).replace_schema_metadata({"source": "survey"})


def test_the_ranges_add_up_to_what_pyarrow_reads(path):
    seal.write(pa.concat_tables([table()] * 2), path, KEYS, row_group_size=ROWS)
    ours = seal.read(path, READ, output="arrow")
    assert ours.equals(arrow_read(path))
    assert ours.slice(ROWS).equals(table(), check_metadata=True)


def test_some_columns_and_rows(path):
    seal.write(table(), path, KEYS)
    names, filters = ["waits", "first", "large"], [("level", "=", "b")]
    expected = table().filter(pq.filters_to_expression(filters)).select(names)
    assert seal.read(path, READ, columns=names, filters=filters, output="arrow") == expected


def test_a_row_group_with_a_damaged_chunk_is_not_yielded(path):
    seal.write(pa.concat_tables([table()] * 2), path, KEYS, row_group_size=ROWS)
    flip(path, -(2**20))
    batches = seal.iter_batches(path, READ)
    assert pa.Table.from_batches([next(batches)]) == table()
    with pytest.raises(seal.IntegrityError, match=r"row group 1.*'large' fails its SHA-256"):
        next(batches)
