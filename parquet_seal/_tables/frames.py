"""Between users' frames and Arrow. pandas and polars are used only if the caller has them."""

import importlib.util
import itertools
import json
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from ..errors import ConfigError


@dataclass(frozen=True)
class Source:
    """Rows to write: a table, or a stream that can be read once."""

    schema: "pa.Schema"
    tables: Iterator["pa.Table"]
    #: The whole of it, unless it is a stream.
    whole: "pa.Table | None" = None


def is_instance(value: object, module: str, *names: str) -> bool:
    """Like `isinstance`, without importing a library that the caller does not use."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, n) for n in names))


def unstorable(column: object, kind: object) -> ConfigError:
    return ConfigError(
        f"The column {column!r} of type {kind} cannot be stored in Parquet. Convert it, or drop it."
    )


def _from_pandas(frame: Any) -> "pa.Table":
    if not frame.columns.is_unique:
        raise ConfigError("The DataFrame has two columns of one name. Rename one.")
    # A named range would go into the metadata, where no column key can protect it.
    keep_index = True if any(name is not None for name in frame.index.names) else None
    try:
        return pa.Table.from_pandas(frame, preserve_index=keep_index)
    except (pa.ArrowException, OverflowError, TypeError) as error:
        # Arrow's own message quotes the value at fault.
        named = re.match(r"Conversion failed for column (.*) with type (.*)", str(error.args[-1]))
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


def _as_table(frame: Any) -> "pa.Table | None":
    if isinstance(frame, pa.Table):
        return frame
    if isinstance(frame, pa.RecordBatch):
        return pa.Table.from_batches([frame])
    if is_instance(frame, "pandas", "DataFrame"):
        return _from_pandas(frame)
    if is_instance(frame, "polars", "DataFrame", "LazyFrame"):
        return _from_polars(frame)
    return None


def _not_a_frame(value: object) -> ConfigError:
    return ConfigError(
        f"A {type(value).__name__} cannot be written. Pass a pandas, polars or Spark DataFrame, "
        "an Arrow table or stream, or an iterable of frames."
    )


def _stream_of(frames: Iterable[Any]) -> Iterator["pa.Table"]:
    schema = None
    for frame in frames:
        table = _as_table(frame)
        if table is None:
            raise _not_a_frame(frame)
        schema = schema or table.schema
        if not table.schema.equals(schema):
            raise ConfigError("The batches do not all have the same schema. Cast them to one.")
        yield table


def to_source(frame: Any) -> Source:
    table = _as_table(frame)
    if table is not None:
        return Source(table.schema, iter([table]), table)
    if hasattr(frame, "__arrow_c_stream__"):
        try:
            is_reader = isinstance(frame, pa.RecordBatchReader)
            reader = frame if is_reader else pa.RecordBatchReader.from_stream(frame)
        except pa.ArrowInvalid:
            raise _not_a_frame(frame) from None
        return Source(reader.schema, _stream_of(reader))
    if not isinstance(frame, Iterable) or isinstance(frame, str | bytes | Mapping):
        raise _not_a_frame(frame)
    tables = _stream_of(frame)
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


def to_output(table: "pa.Table", output: str) -> Any:
    if output == "polars":
        import polars

        return polars.from_arrow(table)
    if output == "pandas":
        frame = table.to_pandas()
        if attributes := (table.schema.metadata or {}).get(b"PANDAS_ATTRS"):
            frame.attrs = json.loads(attributes)
        return frame
    return table


def index_columns(schema: "pa.Schema") -> list[str]:
    """The columns in which pandas stored its index."""
    described = (schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in described if isinstance(name, str) and name in schema.names]
