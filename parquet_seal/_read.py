"""Reading frames."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from . import _spark
from ._engine.call import Call
from ._settings import Properties
from ._storage.places import PathLike, Places
from ._tables.frames import check_output, column_list, to_output
from ._tables.scan import Scan
from .errors import ConfigError, FormatError

_OUTPUTS = ("pandas", "arrow", "polars")


def _tables(
    places: Places,
    properties: Properties | None,
    columns: list[str] | None,
    filters: Any,
    skip_locked: bool,
    output: str,
) -> Iterator["pa.Table"]:
    row_filter = None
    if filters is not None:
        # pyarrow.dataset takes a while to load.
        from ._tables.filters import Filter

        row_filter = Filter(filters)
    with Call(properties, places, places.size) as call:
        yield from Scan(call, columns, row_filter, skip_locked, output == "pandas").tables()


def read(
    path: PathLike,
    properties: Properties | None = None,
    *,
    columns: Sequence[str] | None = None,
    filters: Any = None,
    skip_locked: bool = False,
    output: str = "pandas",
    filesystem: Any = None,
) -> Any:
    """Read a file or a folder as a `pandas`, `arrow`, `polars` or `spark` frame.

    Only the `columns` named are fetched and decrypted, and only their keys are asked for.
    `filters` are as in pyarrow. `skip_locked` leaves out columns whose keys are not available.
    """
    check_output(output, (*_OUTPUTS, "spark"))
    places, names = Places(path, filesystem=filesystem), column_list(columns)
    if output == "spark":
        return _spark.read(places, properties, names, filters, skip_locked)
    tables = list(_tables(places, properties, names, filters, skip_locked, output))
    try:
        is_uniform = all(table.schema == tables[0].schema for table in tables)
        table = pa.concat_tables(tables, promote_options="none" if is_uniform else "default")
    except pa.ArrowException as error:
        raise FormatError(f"The files have different schemas: {error}. Read them apart.") from None
    return to_output(table, output)


def iter_batches(
    path: PathLike,
    properties: Properties | None = None,
    *,
    columns: Sequence[str] | None = None,
    filters: Any = None,
    skip_locked: bool = False,
    batch_size: int | None = None,
    output: str = "arrow",
    filesystem: Any = None,
) -> Iterator[Any]:
    """Like `read`, a batch at a time, for data larger than memory.

    A batch is a `pyarrow.RecordBatch`, or a pandas or polars frame, of at most `batch_size`
    rows from one row group. It is yielded only after that row group has passed its checks.
    """
    check_output(output, _OUTPUTS)
    if batch_size is not None and batch_size < 1:
        raise ConfigError("batch_size must be at least 1.")
    places, names = Places(path, filesystem=filesystem), column_list(columns)
    return (
        batch if output == "arrow" else to_output(pa.Table.from_batches([batch]), output)
        for table in _tables(places, properties, names, filters, skip_locked, output)
        for batch in table.to_batches(batch_size)
        if batch.num_rows
    )
