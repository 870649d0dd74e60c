"""Which unit can hold a column's times: nanoseconds reach only from 1677 to 2262."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .._view.reader import ViewReader
from .._view.view import View

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
#: In microseconds, 2000 BC. Some writers use INT96 as a plain number, whose every digit counts.
_BEFORE_ANY_CALENDAR = -4000 * 365 * 86_400 * 10**6


def _fits_nanoseconds(count: int | None, unit: str) -> bool:
    return abs(count or 0) * _NANOSECONDS[unit] < 2**63


def _times_in(values: "pa.Array") -> Iterator["pa.Array"]:
    if pa.types.is_timestamp(values.type):
        yield values
    elif pa.types.is_struct(values.type):
        for child in values.flatten():
            yield from _times_in(child)
    elif pa.types.is_nested(values.type):
        yield from _times_in(values.values)


def int96_columns(view: View, metadata: "pq.FileMetaData") -> list[str]:
    """Spark's old kind of time, as far as it can be read."""
    if not any(column["type"] == "INT96" for column in view.report["columns"]):
        return []
    locked = {".".join(c["path"]) for c in view.report["columns"] if c["state"] == "locked"}
    leaves = map(metadata.schema.column, range(metadata.num_columns))
    return [
        leaf.path for leaf in leaves if leaf.physical_type == "INT96" and leaf.path not in locked
    ]


def int96_fits_nanoseconds(view: View, columns: list[str], row_groups: Sequence[int]) -> bool:
    """It has no statistics, so the values are read once more. pyarrow would wrap them around."""
    with ViewReader(view) as reader:
        file = pq.ParquetFile(reader, coerce_int96_timestamp_unit="us", pre_buffer=False)
        tables = (file.read_row_group(group, columns, use_threads=False) for group in row_groups)
        return all(
            _fits_nanoseconds(bound, "us") or bound < _BEFORE_ANY_CALENDAR
            for table in tables
            for column in table.columns
            for chunk in column.chunks
            for times in _times_in(chunk)
            for bound in pc.min_max(times.cast(pa.int64())).as_py().values()
        )


def with_room_for_times(
    common: "pa.Schema", schema: "pa.Schema", metadata: "pq.FileMetaData"
) -> "pa.Schema":
    """Where one file has nanoseconds and this one dates beyond their reach, its unit wins."""
    for field in schema:
        index = common.get_field_index(field.name)
        if index < 0 or not pa.types.is_timestamp(field.type) or field.type.unit == "ns":
            continue
        if getattr(common.field(index).type, "unit", None) != "ns":
            continue
        paths = [metadata.schema.column(leaf).path for leaf in range(metadata.num_columns)]
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        statistics = [group.column(paths.index(field.name)).statistics for group in groups]
        bounds = (b for s in statistics if s and s.has_min_max for b in (s.min_raw, s.max_raw))
        if not all(_fits_nanoseconds(bound, field.type.unit) for bound in bounds):
            wider = pa.timestamp("us", field.type.tz)
            common = common.set(index, common.field(index).with_type(wider))
    return common
