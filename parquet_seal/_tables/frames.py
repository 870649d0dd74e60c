"""Between users' frames and Arrow. pandas and polars are used only if the caller has them."""

import importlib.util
import io
import itertools
import json
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import ConfigError
from .enums import merged_field, with_all_labels
from .pandas_metadata import with_attrs, with_readable_dtypes
from .to_pandas import to_pandas

_ROWS_IN_A_BATCH = 2**17


@dataclass(frozen=True)
class Source:
    """Rows to write: a table, or a stream that can be read once."""

    schema: "pa.Schema"
    tables: Iterator["pa.Table"]
    #: The whole of it, unless it is a stream.
    whole: "pa.Table | None" = None


@dataclass(frozen=True)
class Shaping:
    """How frames are to become tables."""

    index: bool | None = None
    schema: "pa.Schema | None" = None
    #: Whether the rows go to a folder, where their order cannot stand for their labels.
    loses_order: bool = False


def is_instance(value: object, module: str, *names: str) -> bool:
    """Like `isinstance`, without importing a library that the caller does not use."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, n) for n in names))


def unstorable(column: object, kind: object) -> ConfigError:
    return ConfigError(
        f"The column {column!r} of type {kind} cannot be stored in Parquet. Convert it, or drop it."
    )


def _keeps_index(frame: Any, shaping: Shaping) -> bool | None:
    """None lets pyarrow keep a range in the metadata."""
    index = frame.index
    counts_rows = (getattr(index, "start", 0), getattr(index, "step", 1)) == (0, 1)
    needs_column = (
        # No column key can protect the metadata.
        any(name is not None for name in index.names)
        or (shaping.loses_order and not counts_rows)
        or (len(index) > 0 and len(frame.columns) == 0)
    )
    return True if shaping.index is None and needs_column else shaping.index


def _from_geopandas(frame: Any, index: bool | None) -> "pa.Table":
    """geopandas gives GeoParquet's metadata only to a file."""
    plain = io.BytesIO()
    frame.to_parquet(plain, index=index, compression=None)
    return pq.ParquetFile(pa.BufferReader(plain.getvalue())).read()


def _from_pandas(frame: Any, shaping: Shaping) -> "pa.Table":
    if not frame.columns.is_unique:
        raise ConfigError("The DataFrame has two columns of one name. Rename one.")
    index = _keeps_index(frame, shaping)
    try:
        if is_instance(frame, "geopandas", "GeoDataFrame"):
            return _cast(_from_geopandas(frame, index), shaping.schema)
        table = pa.Table.from_pandas(frame, shaping.schema, index)
        return with_readable_dtypes(with_attrs(table, frame.attrs))
    except KeyError as error:
        raise ConfigError(f"The schema does not fit the DataFrame: {error.args[0]}.") from None
    except (pa.ArrowException, OverflowError, TypeError) as error:
        # Arrow's own message quotes the value at fault.
        named = re.match(r"Conversion failed for column (.*) with type (.*)", str(error.args[-1]))
        if named and shaping.schema is not None:
            raise _unfit(named[1]) from None
        if named:
            raise unstorable(*named.groups()) from None
    for name, column in frame.reset_index(allow_duplicates=True).items():
        try:
            pa.array(column, from_pandas=True)
        except (pa.ArrowException, OverflowError, TypeError):
            raise unstorable(name, column.dtype) from None
    raise ConfigError("The DataFrame cannot be converted to Arrow. Check its index and attrs.")


def _from_polars(frame: Any) -> "pa.Table":
    frame = frame.collect() if hasattr(frame, "collect") else frame
    for name, dtype in frame.schema.items():
        # Objects would be stored as their addresses.
        if re.search(r"\b(Object|U?Int128)\b(?!')", str(dtype)):
            raise unstorable(name, dtype)
    return frame.to_arrow()


def _unfit(name: str) -> ConfigError:
    return ConfigError(f"The column {name!r} does not fit the schema. Convert it, or change that.")


def _cast(table: "pa.Table", schema: "pa.Schema | None") -> "pa.Table":
    if schema is None:
        return table
    columns = []
    for column in schema:
        try:
            columns.append(table.select([column.name]).cast(pa.schema([column])).column(0))
        except (pa.ArrowException, KeyError, ValueError):
            raise _unfit(column.name) from None
    return pa.Table.from_arrays(
        columns, schema=schema.with_metadata(schema.metadata or table.schema.metadata or {})
    )


def _as_table(frame: Any, shaping: Shaping) -> "pa.Table | None":
    if is_instance(frame, "pandas", "DataFrame"):
        table = _from_pandas(frame, shaping)
    elif is_instance(frame, "polars", "DataFrame", "LazyFrame"):
        table = _cast(_from_polars(frame), shaping.schema)
    elif isinstance(frame, pa.Table | pa.RecordBatch):
        table = frame if isinstance(frame, pa.Table) else pa.Table.from_batches([frame])
        table = _cast(table, shaping.schema)
    else:
        return None
    if table.num_columns == 0 and hasattr(frame, "__len__") and len(frame) > 0:
        raise ConfigError("Parquet cannot store rows without a column. Add one, or the index.")
    return table


def _not_a_frame(value: object) -> ConfigError:
    return ConfigError(
        f"A {type(value).__name__} cannot be written. Pass a pandas, polars, Dask or Spark frame, "
        "an Arrow table or stream, or an iterable of frames."
    )


def _like_the_others(table: "pa.Table", schema: "pa.Schema", batch: int) -> "pa.Table":
    """The table under the schema of those before it, whose Enums gain its labels."""

    def refuse(difference: str) -> ConfigError:
        return ConfigError(
            f"The batches do not all have the same schema: {difference}. Cast them to one, or "
            "pass schema."
        )

    if table.schema.names != schema.names:
        odd = sorted(set(table.schema.names) ^ set(schema.names))
        raise refuse(f"batch {batch} differs in {f'the column {odd[0]!r}' if odd else 'its order'}")
    for known, own in zip(schema, table.schema, strict=True):
        if not known.equals(own):
            kinds = [f"{f.type}{'' if f.nullable else ' not null'}" for f in (known, own)]
            raise refuse(f"the column {own.name!r} is {kinds[0]}, but {kinds[1]} in batch {batch}")
    fields = list(map(merged_field, schema, table.schema))
    metadata = dict(schema.metadata or {})
    if b"geo" in metadata and metadata[b"geo"] != (table.schema.metadata or {}).get(b"geo"):
        geo = json.loads(metadata[b"geo"])
        for column in geo["columns"].values():
            column.pop("bbox", None)
            column["geometry_types"] = []
        metadata[b"geo"] = json.dumps(geo).encode()
    return pa.Table.from_arrays(table.columns, schema=pa.schema(fields, metadata or None))


def _stream_of(frames: Iterable[Any], shaping: Shaping) -> Iterator["pa.Table"]:
    schema = None
    for batch, frame in enumerate(frames, 1):
        table = _as_table(frame, shaping)
        if table is None:
            raise _not_a_frame(frame)
        table = table if schema is None else _like_the_others(table, schema, batch)
        schema = table.schema
        yield table


def _batches_of(query: Any) -> Iterator[Any]:
    """At least one, so that a query without rows keeps its schema."""
    batches = iter(query.collect_batches())
    first = next(batches, None)
    yield query.clear().collect() if first is None else first
    yield from batches


def to_source(frame: Any, shaping: Shaping | None = None) -> Source:
    shaping = shaping or Shaping()
    if is_instance(frame, "polars", "LazyFrame") and hasattr(frame, "collect_batches"):
        frame = _batches_of(frame)
    elif is_instance(frame, "duckdb", "DuckDBPyRelation"):
        # Its `__arrow_c_stream__` runs the whole query first.
        stream = getattr(frame, "to_arrow_reader", None) or frame.fetch_arrow_reader
        frame = stream(_ROWS_IN_A_BATCH)
    table = _as_table(frame, shaping)
    if table is not None:
        return Source(table.schema, iter([table]), table)
    if hasattr(frame, "__arrow_c_stream__"):
        try:
            is_reader = isinstance(frame, pa.RecordBatchReader)
            reader = frame if is_reader else pa.RecordBatchReader.from_stream(frame)
        except pa.ArrowInvalid:
            raise _not_a_frame(frame) from None
        return Source(shaping.schema or reader.schema, _stream_of(reader, shaping))
    if not isinstance(frame, Iterable) or isinstance(frame, str | bytes | Mapping):
        raise _not_a_frame(frame)
    # A chunk's range of labels only counts the stream's rows.
    tables = _stream_of(frame, replace(shaping, loses_order=False))
    first = next(tables, None)
    if first is None:
        raise ConfigError("There is nothing to write, not even a schema. Pass an empty frame.")
    return Source(first.schema, itertools.chain([first], tables))


def column_list(columns: Sequence[str] | None) -> list[str] | None:
    names = [columns] if isinstance(columns, str) else None if columns is None else list(columns)
    if names and not all(isinstance(name, str) for name in names):
        raise ConfigError("Columns are named by strings. Convert the names with str().")
    return names


def check_output(output: str, choices: tuple[str, ...]) -> None:
    if output not in choices:
        raise ConfigError(f"output must be one of {', '.join(choices)}; not {output!r}.")
    module = {"arrow": "pyarrow", "spark": "pyspark"}.get(output, output)
    if importlib.util.find_spec(module) is None:
        raise ConfigError(f'{module} is not installed. Install it, or pass output="arrow".')


def to_polars(table: "pa.Table") -> Any:
    import polars

    table, names = with_all_labels(table), table.schema.names
    if "" not in names:
        return polars.from_arrow(table, rechunk=False)
    # polars would make up a name.
    frame: Any = polars.from_arrow(table.rename_columns([f"_{n}" for n in names]), rechunk=False)
    frame.columns = names
    return frame


def to_output(
    table: "pa.Table",
    output: str,
    dtype_backend: str | None = None,
    pandas_options: Mapping[str, Any] | None = None,
) -> Any:
    if output == "pandas":
        return to_pandas(table, dtype_backend, pandas_options or {})
    return to_polars(table) if output == "polars" else table
