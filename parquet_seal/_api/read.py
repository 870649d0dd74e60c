"""Reading frames."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any, Literal

import pyarrow as pa

from .._calls.call import Call
from .._calls.settings import Properties
from .._reports.report import announce
from .._storage.places import Places, Sources
from .._tables.frames import check_output, column_list, to_output
from .._tables.parts import find_parts
from .._tables.schemas import empty_table, without_columns
from .._tables.to_pandas import check_pandas_options
from ..errors import ConfigError

_OUTPUTS = ("pandas", "arrow", "polars")


def _picked(table: "pa.Table", names: Sequence[str]) -> "pa.Table":
    """Columns, or fields of structs by their dotted paths. Those left out as locked are skipped."""
    result = table.select([])
    for name in names:
        within, path = table, name
        while path not in within.schema.names:
            parent = next((c for c in within.schema if name.startswith(f"{c.name}.")), None)
            if parent is None:
                break
            if not pa.types.is_struct(parent.type):
                path = parent.name
                break
            within = within.select([parent.name]).flatten()
        if path in within.schema.names:
            index = within.schema.names.index(path)
            column = within.field(index)
            if within is not table and path == name:
                column = column.with_name(name.rpartition(".")[2])
            result = result.append_column(column, within.column(index))
    return result


def _tables(
    places: Places,
    properties: Properties | None,
    columns: list[str] | None,
    filters: Any,
    skip_locked: bool | Literal["null"],
    output: str,
    is_whole: bool,
) -> Iterator["pa.Table"]:
    """Tables of one schema, and at least one."""
    # pyarrow.dataset takes a while to load.
    from .._tables import polars_decoding
    from .._tables.choosing import Choice
    from .._tables.filters import Filter
    from .._tables.lake import Lake
    from .._tables.opening import Opener
    from .._tables.scan import scan

    row_filter = None if filters is None else Filter(filters)
    options = {
        "skipLocked": skip_locked,
        "withPages": True,
        "pagesOnly": True,
        "withStatistics": row_filter is not None,
        "keepsFloatBounds": bool(row_filter and row_filter.suits_float_bounds),
    }
    takes_all = is_whole and not row_filter
    for_polars = output == "polars" and not row_filter and polars_decoding.is_available()
    with (
        Call(properties, places, places.size_of_all) as call,
        Opener(call, shows_progress=True, takes_all=takes_all, for_polars=for_polars) as opener,
    ):
        choice = Choice(opener, find_parts(call), options, columns, row_filter, output == "pandas")
        lake, is_empty = Lake(opener, choice, row_filter, is_lazy=False), True
        # Now, while the first files are being decoded.
        report = lake.report()
        schema = polars_decoding.with_text_as_views(lake.schema) if for_polars else lake.schema

        def finish(table: "pa.Table") -> "pa.Table":
            table = lake.restored(row_filter.apply(table, lake.schema) if row_filter else table)
            return table if choice.columns is None else _picked(table, choice.columns)

        tables = scan(lake, opener, lake.files.items(), schema, row_filter, finish, is_whole)
        with closing(tables):
            for table in tables:
                is_empty = False
                yield table
        if is_empty:
            yield finish(empty_table(lake.schema))
        announce(call, report)


def read(
    path: Sources,
    properties: Properties | None = None,
    *,
    columns: Sequence[str] | None = None,
    filters: Any = None,
    skip_locked: bool | Literal["null"] = False,
    output: str = "pandas",
    filesystem: Any = None,
    dtype_backend: str | None = None,
    to_pandas_kwargs: Mapping[str, Any] | None = None,
) -> Any:
    """Read files or folders as a `pandas`, `arrow`, `polars` or `spark` frame.

    `path` may also be a pattern, a list, `bytes` or a file object.
    Only the `columns` named are fetched and decrypted, and only their keys are asked for.
    `filters` are as in pyarrow. `skip_locked` leaves out columns whose keys are not available;
    as `"null"`, it keeps them, filled with nulls.
    """
    check_output(output, (*_OUTPUTS, "spark"))
    check_pandas_options(output, dtype_backend, to_pandas_kwargs)
    places, names = Places.of_sources(path, filesystem), column_list(columns)
    if output == "spark":
        if len(places.names) > 1:
            raise ConfigError("Spark takes one path here. Read each, and join the frames.")
        from .._spark import reading

        return reading.read(places, properties, names, filters, skip_locked)
    tables = list(_tables(places, properties, names, filters, skip_locked, output, is_whole=True))
    if not tables[0].num_columns and (rows := sum(map(len, tables))):
        # Joining tables without columns would lose their count of rows.
        return to_output(without_columns(rows), output)
    is_uniform = all(table.schema == tables[0].schema for table in tables)
    table = pa.concat_tables(tables, promote_options="none" if is_uniform else "permissive")
    del tables
    return to_output(table, output, dtype_backend, to_pandas_kwargs)


def iter_batches(
    path: Sources,
    properties: Properties | None = None,
    *,
    columns: Sequence[str] | None = None,
    filters: Any = None,
    skip_locked: bool | Literal["null"] = False,
    batch_size: int | None = None,
    output: str = "arrow",
    filesystem: Any = None,
    dtype_backend: str | None = None,
    to_pandas_kwargs: Mapping[str, Any] | None = None,
) -> Iterator[Any]:
    """Like `read`, a batch at a time, for data larger than memory.

    A batch is a `pyarrow.RecordBatch`, or a pandas or polars frame, of at most `batch_size`
    rows from one row group. It is yielded only after that row group has passed its checks.
    """
    check_output(output, _OUTPUTS)
    if batch_size is not None and batch_size < 1:
        raise ConfigError("batch_size must be at least 1.")
    check_pandas_options(output, dtype_backend, to_pandas_kwargs)
    places, names = Places.of_sources(path, filesystem), column_list(columns)
    return (
        batch
        if output == "arrow"
        else to_output(pa.Table.from_batches([batch]), output, dtype_backend, to_pandas_kwargs)
        for table in _tables(
            places, properties, names, filters, skip_locked, output, is_whole=False
        )
        for batch in table.to_batches(batch_size)
        if batch.num_rows
    )
