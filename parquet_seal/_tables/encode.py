"""Cuts a source into row groups, and encodes each as Parquet or as Arrow IPC."""

import difflib
import inspect
import math
import random
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.protocol import Json
from ..errors import ConfigError
from .frames import unstorable
from .schemas import empty_table
from .types import fields_in, is_exact

_COMPRESSIONS = ("snappy", "zstd", "gzip", "brotli", "lz4", "none")
_MOST_ROWS = 2**20
_GROUP_BYTES = 32 * 2**20
_LEAST_CHUNK_BYTES = 2**16
_SAMPLE_ROWS = 1024
_BLOOM_FALSE_POSITIVES = 0.01
#: These would bypass the sealing, or describe a file that is never stored.
_NOT_OPTIONS = {"table", "where", "kwargs", "filesystem", "encryption_properties"}
_OPTIONS = set(inspect.signature(pq.write_table).parameters) - _NOT_OPTIONS
# A pyarrow that lacks the last has no such limit.
_SINGLE_PAGE = dict.fromkeys(
    {"data_page_size", "dictionary_pagesize_limit", "max_rows_per_page"} & _OPTIONS, 2**29
)


def compression_name(given: str | None) -> str:
    name = str(given).lower()
    name = {"uncompressed": "none", "lz4_raw": "lz4"}.get(name, name)
    if name not in _COMPRESSIONS:
        raise ConfigError(f"compression must be one of {', '.join(_COMPRESSIONS)}; not {given!r}.")
    return name


def check_options(options: Mapping[str, Any]) -> None:
    known = sorted(_OPTIONS)
    for name in options:
        if name not in known:
            ours = ["partition_by", "properties", "overwrite", "append", "bloom_filters"]
            nearest = difflib.get_close_matches(name, [*known, *ours], 1, cutoff=0)[0]
            raise ConfigError(
                f"write has no option {name!r}. Did you mean {nearest!r}? "
                f"The writer's options are those of pyarrow {pa.__version__}."
            )
    try:
        pq.write_table(
            pa.table({"": pa.array([], pa.int8())}),
            pa.BufferOutputStream(),
            **{
                name: value for name, value in options.items() if not isinstance(value, list | dict)
            },
        )
    except (pa.ArrowException, OSError, TypeError, ValueError) as error:
        raise ConfigError(f"pyarrow refuses the writer options: {error}") from None


def check_names_stay(names: Sequence[str], options: Mapping[str, Any]) -> None:
    """What is noted of a column is protected under its name, so the encoder must keep that."""
    odd = [name for name in names if re.search(r"[ ,;{}()\n\t=]", name)]
    if odd and "spark" in str(options.get("flavor")):
        raise ConfigError(f'flavor="spark" would rename the column {odd[0]!r}. Rename it yourself.')


def bloom_options(columns: Sequence[str], rows: int) -> Json:
    if columns and "bloom_filter_options" not in _OPTIONS:
        raise ConfigError(
            f"Writing Bloom filters needs pyarrow 24 or later, and this is {pa.__version__}. "
            "Upgrade it, or leave bloom_filters out."
        )
    size = {"ndv": max(1, rows), "fpp": _BLOOM_FALSE_POSITIVES}
    return {"bloom_filter_options": dict.fromkeys(columns, size)} if columns else {}


def check_row_group_size(rows: Any) -> None:
    if rows is not None and not (hasattr(rows, "__index__") and rows >= 1):
        raise ConfigError("row_group_size must be a whole number of rows, at least 1.")


def _default_rows(table: "pa.Table") -> int:
    """Small enough to encode in parallel, large enough that a wide table's chunks are not tiny."""
    target = max(_GROUP_BYTES, min(4 * _GROUP_BYTES, _LEAST_CHUNK_BYTES * table.num_columns))
    most = max(1, min(_MOST_ROWS, int(target * table.num_rows // max(1, table.nbytes))))
    # Equal groups keep all threads busy to the end.
    return (
        most
        if table.num_rows <= most
        else math.ceil(table.num_rows / math.ceil(table.num_rows / most))
    )


def _joined(tables: list["pa.Table"]) -> "pa.Table":
    """Under the last one's metadata, which covers the others."""
    if len(tables) == 1:
        return tables[0]
    return pa.Table.from_arrays(pa.concat_tables(tables).columns, schema=tables[-1].schema)


def row_groups(
    schema: "pa.Schema", tables: Iterable["pa.Table"], rows: int | None
) -> Iterator["pa.Table"]:
    """At least one, so that even a table without rows keeps its schema."""
    waiting: list[pa.Table] = []
    waiting_rows = 0
    has_yielded = False
    for table in tables:
        waiting.append(table)
        waiting_rows += table.num_rows
        size = rows or _default_rows(table)
        if table.num_rows and waiting_rows >= size:
            joined = _joined(waiting)
            waiting_rows %= size
            end = joined.num_rows - waiting_rows
            yield from (joined.slice(start, size) for start in range(0, end, size))
            waiting, has_yielded = [joined.slice(end)], True
    if waiting_rows or not has_yielded:
        yield _joined(waiting) if waiting else empty_table(schema)


def _dictionary_columns(table: "pa.Table") -> bool | list[str]:
    """The columns worth a dictionary.

    Where a sample has no value twice, pyarrow would build a dictionary for each row group
    only to abandon it, which takes longer than all the rest of the encoding.
    """
    if table.num_rows < 4 * _SAMPLE_ROWS or any(column.type.num_fields for column in table.schema):
        return True
    rows = pa.array(sorted(random.Random(0).sample(range(table.num_rows), _SAMPLE_ROWS)))
    return [
        column.name
        for column, values in zip(table.schema, table.columns, strict=True)
        if not is_exact(column.type) or len(values.take(rows).unique()) < _SAMPLE_ROWS
    ]


def writer_options(first: "pa.Table", compression: str, single_page: bool) -> Json:
    """How pyarrow is to encode the row groups of one file, going by the first."""
    return {
        "compression": compression,
        "use_dictionary": _dictionary_columns(first),
        # Readers disagree on how V2 pages are encrypted.
        "data_page_version": "1.0",
        "write_page_index": True,
        **(_SINGLE_PAGE if single_page else {}),
    }


def _write_parquet(table: "pa.Table", options: Json) -> "pa.Buffer":
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, row_group_size=max(1, table.num_rows), **options)
    return sink.getvalue()


def _has_narrow_index(kind: "pa.DataType") -> bool:
    if pa.types.is_dictionary(kind):
        return bool(kind.bit_width < 32)
    return any(_has_narrow_index(field.type) for field in fields_in(kind))


def _check_labels_fit(table: "pa.Table") -> None:
    """pyarrow stores batches whose labels together outgrow their index, and cannot read them."""
    for index, values in enumerate(table.columns):
        if values.num_chunks > 1 and _has_narrow_index(values.type):
            with suppress(pa.ArrowException):
                values.unify_dictionaries()
                continue
            try:
                pq.ParquetFile(_write_parquet(table.select([index]), {})).read()
            except pa.ArrowInvalid:
                raise ConfigError(
                    f"The batches of {table.field(index).name!r} have more categories between "
                    "them than its type can number. Give all the same ones, or convert it to text."
                ) from None


def to_parquet(table: "pa.Table", options: Json) -> "pa.Buffer":
    try:
        stored = _write_parquet(table, options)
    except (pa.ArrowException, OSError, TypeError, ValueError) as error:
        for index, column in enumerate(table.schema):
            try:
                _write_parquet(table.select([index]), {})
            except (pa.ArrowException, OSError):
                raise unstorable(column.name, column.type) from None
        # What follows a colon may be a value.
        reason = str(error).partition(":")[0]
        raise ConfigError(f"pyarrow cannot write the table with these options: {reason}.") from None
    _check_labels_fit(table)
    return stored


def to_ipc(table: "pa.Table") -> "pa.Buffer":
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()
