"""Which unit can hold a column's times: nanoseconds reach only from 1677 to 2262."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .decoding import reader_of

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


def fit_nanoseconds(table: "pa.Table") -> bool:
    """For INT96 times, read as microseconds. pyarrow would wrap the others around."""
    return all(
        _fits_nanoseconds(bound, "us") or bound < _BEFORE_ANY_CALENDAR
        for column in table.columns
        for chunk in column.chunks
        for times in _times_in(chunk)
        for bound in pc.min_max(times.cast(pa.int64())).as_py().values()
    )


def is_by_spark(outline: bytes) -> bool:
    return b"org.apache.spark.version" in (reader_of(outline).metadata.metadata or {})


def coarser_columns(own: "pa.Schema", common: "pa.Schema") -> list[list[str]]:
    """Those of a file's times that another file has in nanoseconds."""
    finest = {field.name for field in common if getattr(field.type, "unit", None) == "ns"}
    times = (field for field in own if pa.types.is_timestamp(field.type))
    return [[field.name] for field in times if field.name in finest and field.type.unit != "ns"]


def with_room_for_times(common: "pa.Schema", coarser: "pq.ParquetReader") -> "pa.Schema":
    """Where a file has dates beyond the reach of nanoseconds, its unit wins."""
    groups = list(map(coarser.metadata.row_group, range(coarser.num_row_groups)))
    for leaf, field in enumerate(coarser.schema_arrow):
        statistics = [group.column(leaf).statistics for group in groups]
        bounds = (b for s in statistics if s and s.has_min_max for b in (s.min_raw, s.max_raw))
        if not all(_fits_nanoseconds(bound, field.type.unit) for bound in bounds):
            index, wider = common.get_field_index(field.name), pa.timestamp("us", field.type.tz)
            common = common.set(index, common.field(index).with_type(wider))
    return common
