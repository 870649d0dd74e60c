"""From Arrow to pandas, without the losses of pyarrow's own conversion."""

import json
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from .._engine.protocol import Json
from ..errors import ConfigError
from .pandas_metadata import ARROW_DTYPE, index_columns, with_readable_dtypes

_LISTS = (pa.ListArray, pa.LargeListArray, pa.FixedSizeListArray)


def _backend_options(dtype_backend: str | None) -> Json:
    import pandas as pd

    if dtype_backend == "pyarrow":
        return {"types_mapper": pd.ArrowDtype}
    if dtype_backend is None:
        return {}
    numbers = [f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)]
    nullable = {
        **{pa.type_for_alias(n.lower()): pd.api.types.pandas_dtype(n) for n in numbers},
        pa.float32(): pd.Float32Dtype(),
        pa.float64(): pd.Float64Dtype(),
        pa.bool_(): pd.BooleanDtype(),
        pa.string(): pd.StringDtype(),
        pa.large_string(): pd.StringDtype(),
    }
    return {"types_mapper": nullable.get}


def check_pandas_options(output: str, dtype_backend: str | None, options: object) -> None:
    if dtype_backend not in (None, "numpy_nullable", "pyarrow"):
        raise ConfigError(
            f"dtype_backend must be numpy_nullable or pyarrow; not {dtype_backend!r}."
        )
    if output != "pandas" and (dtype_backend or options):
        raise ConfigError('dtype_backend and to_pandas_kwargs are for output="pandas".')


def _with_room_for_labels(table: "pa.Table") -> "pa.Table":
    """The labels of all chunks together may be more than a narrow index can number."""
    for index, field in enumerate(table.schema):
        kind = field.type
        is_narrow = pa.types.is_dictionary(kind) and kind.index_type.bit_width < 32
        if is_narrow and table.column(index).num_chunks > 1:
            wide = pa.dictionary(pa.int32(), kind.value_type, kind.ordered)
            chunks = [chunk.cast(wide) for chunk in table.column(index).chunks]
            table = table.set_column(index, field.with_type(wide), pa.chunked_array(chunks, wide))
    return table


def _is_beyond_floats(values: "pa.ChunkedArray") -> bool:
    """pyarrow gives pandas integers beside nulls as floats, also in a struct, list or map."""
    import pyarrow.compute as pc

    if pa.types.is_struct(values.type):
        return any(map(_is_beyond_floats, values.flatten()))
    if values.num_chunks and isinstance(values.chunk(0), _LISTS):
        return _is_beyond_floats(pa.chunked_array([chunk.values for chunk in values.chunks]))
    if not pa.types.is_integer(values.type) or not values.null_count:
        return False
    return any(abs(bound or 0) > 2**53 for bound in pc.min_max(values).as_py().values())


def _exact(converted: Any, values: "pa.ChunkedArray", options: Json) -> Any:
    """A column or a level of the index once more, where floats have rounded its integers."""
    if converted.dtype not in ("float64", "object"):
        return converted
    if pa.types.is_integer(values.type) and not options.get("integer_object_nulls"):
        return values.to_pandas(**_backend_options("numpy_nullable")).array
    return values.to_pandas(**{**options, "integer_object_nulls": True}).to_numpy()


def to_pandas(table: "pa.Table", dtype_backend: str | None, options: Mapping[str, Any]) -> Any:
    import pandas as pd

    table = with_readable_dtypes(table)
    source = table if dtype_backend == "pyarrow" else _with_room_for_labels(table)
    schema, is_described = table.schema, not options.get("ignore_metadata")
    described = (is_described and schema.pandas_metadata) or {}
    index = index_columns(schema) if is_described else []
    marked = {c["field_name"] for c in described.get("columns", []) if ARROW_DTYPE in c}
    named = zip(schema.names, table.columns, strict=True)
    columns = [(name, values) for name, values in named if name not in index]
    rounded = {at: table[name] for at, name in enumerate(index) if _is_beyond_floats(table[name])}
    options = {**_backend_options(dtype_backend), **options}
    frame = source.to_pandas(**options)
    if rounded and len(index) == frame.index.nlevels:
        levels = [frame.index.get_level_values(at) for at in range(len(index))]
        for at, values in rounded.items():
            levels[at] = pd.Index(_exact(levels[at], values, options), name=levels[at].name)
        frame.index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
    for at, (name, values) in enumerate(columns):
        if name in marked:
            frame.isetitem(at, pd.arrays.ArrowExtensionArray(values))
        elif _is_beyond_floats(values):
            frame.isetitem(at, _exact(frame.iloc[:, at], values, options))
    if attributes := (schema.metadata or {}).get(b"PANDAS_ATTRS"):
        frame.attrs = json.loads(attributes)
    elif not frame.attrs:
        frame.attrs = described.get("attributes") or {}
    return frame
