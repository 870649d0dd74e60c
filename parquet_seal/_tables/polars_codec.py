"""polars' own decoder, for the files on which it and pyarrow's agree. It saves a conversion."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds

from .._view.view import View
from .scans import Run

_PLAIN_TYPES = (
    pa.types.is_boolean,
    pa.types.is_integer,
    pa.types.is_float32,
    pa.types.is_float64,
    pa.types.is_string,
    pa.types.is_large_string,
    pa.types.is_date32,
    pa.types.is_timestamp,
)
_LARGEST_ROW_GROUP = 2**28


def suits(view: View, fragment: "ds.ParquetFileFragment") -> bool:
    """Not nested, annotated or INT96 columns, nor what the file's notes would restore."""
    groups = map(fragment.metadata.row_group, range(fragment.metadata.num_row_groups))
    return (
        not view.notes
        and all(column["type"] != "INT96" for column in view.report["columns"])
        and all(group.total_byte_size < _LARGEST_ROW_GROUP for group in groups)
        and all(
            not field.metadata and any(is_it(field.type) for is_it in _PLAIN_TYPES)
            for field in fragment.physical_schema
        )
    )


def decode(run: Run, schema: Any) -> Any:
    """A frame of that polars schema, or None where pyarrow should do the work."""
    import polars as pl

    pieces = [run.view.row_group(group).to_pybytes() for group in run.groups]
    # Its errors may quote values. pyarrow then meets the same fault, and that is worded for it.
    with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
        frame = pl.concat(map(pl.read_parquet, pieces), rechunk=False)
        return frame if frame.schema == schema else None
    return None
