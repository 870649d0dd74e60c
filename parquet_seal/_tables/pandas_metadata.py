"""What pandas records of a frame, put right where pyarrow would misread it."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pyarrow as pa

from .._engine.protocol import Json
from ..errors import ConfigError, warn

#: Marks a column that had an `ArrowDtype` whose name pandas cannot parse.
_ARROW_DTYPE = "arrow_dtype"
_LISTS = (pa.ListArray, pa.LargeListArray, pa.FixedSizeListArray)


def _described(schema: "pa.Schema") -> Json:
    return dict(schema.pandas_metadata or {})


def _with(schema: "pa.Schema", described: Json) -> "pa.Schema":
    return schema.with_metadata({**(schema.metadata or {}), b"pandas": json.dumps(described)})


def with_attrs(table: "pa.Table", attrs: Json) -> "pa.Table":
    """As pyarrow stores them from version 22 on."""
    described = _described(table.schema)
    if "attributes" in described or not attrs:
        return table
    try:
        schema = _with(table.schema, {**described, "attributes": attrs})
    except (TypeError, ValueError):
        warn("The DataFrame's attrs were left out, as JSON cannot hold them.")
        return table
    return table.replace_schema_metadata(schema.metadata)


def index_columns(schema: "pa.Schema") -> list[str]:
    """The columns in which pandas stored its index."""
    described = _described(schema).get("index_columns", [])
    return [name for name in described if isinstance(name, str) and name in schema.names]


def described_column(schema: "pa.Schema", name: str) -> Json:
    columns = _described(schema).get("columns", [])
    return next((column for column in columns if column.get("field_name") == name), {})


def _breadth(column: Json) -> tuple[bool, bool, str]:
    """Arrow's dtypes and the nullable ones hold all that numpy's do."""
    dtype = str(column.get("numpy_type"))
    return dtype.endswith("[pyarrow]"), dtype[0].isupper() or dtype == "boolean", dtype


def for_many_files(
    schema: "pa.Schema", of_files: Sequence["pa.Schema"], inferred: Collection[str]
) -> "pa.Schema":
    """One file's range of labels is not the folder's, nor is a dtype that of a folder's name.

    Each column gets the broadest of its files' dtypes, so that their order does not matter.
    """
    texts = dict.fromkeys((own.metadata or {}).get(b"pandas") for own in of_files)
    if not (all_described := [json.loads(text) for text in texts if text]):
        return schema
    described, columns = all_described[0], dict[object, Json]()
    for column in (column for one in all_described for column in one.get("columns", [])):
        name = column.get("field_name", column.get("name"))
        columns[name] = max(columns.get(name, column), column, key=_breadth)
    described["columns"] = list(columns.values())
    described["index_columns"] = [
        i for i in described.get("index_columns", []) if isinstance(i, str)
    ]
    for column in described.get("columns", []):
        name = column.get("field_name")
        if name in inferred:
            column["numpy_type"] = "object"
        elif name in schema.names:
            column["numpy_type"] = _widened(column.get("numpy_type"), schema.field(name).type)
    return _with(schema, described)


def _widened(dtype: Any, kind: "pa.DataType") -> Any:
    """The first file's dtype, such as Int32, may be narrower than the folder's type."""
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    if str(dtype).endswith("[pyarrow]") and (is_number or pa.types.is_timestamp(kind)):
        return f"{kind}[pyarrow]"
    if not is_number or not str(dtype).startswith(("Int", "UInt", "Float")):
        return dtype
    name = "Float" if pa.types.is_floating(kind) else "Int" if str(kind)[0] == "i" else "UInt"
    return f"{name}{kind.bit_width}"


def with_readable_dtypes(table: "pa.Table") -> "pa.Table":
    import pandas as pd

    described, is_changed = _described(table.schema), False
    for column in described.get("columns", []):
        if str(column.get("numpy_type")).endswith("[pyarrow]"):
            try:
                pd.api.types.pandas_dtype(column["numpy_type"])
            except (NotImplementedError, TypeError, ValueError):
                column |= {"numpy_type": "object", _ARROW_DTYPE: True}
                is_changed = True
    metadata = _with(table.schema, described).metadata if is_changed else None
    return table.replace_schema_metadata(metadata) if metadata else table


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


def _nullable(values: "pa.ChunkedArray") -> Any:
    return values.to_pandas(**_backend_options("numpy_nullable")).array


def _exact_index(index: Any, stored: list["pa.ChunkedArray"]) -> Any:
    import pandas as pd

    if len(stored) != index.nlevels or not any(map(_is_beyond_floats, stored)):
        return index
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    exact = [
        pd.Index(_nullable(values), name=level.name)
        if level.dtype.kind in "fO" and pa.types.is_integer(values.type)
        else level
        for level, values in zip(levels, stored, strict=True)
    ]
    return pd.MultiIndex.from_arrays(exact) if len(exact) > 1 else exact[0]


def to_pandas(table: "pa.Table", dtype_backend: str | None, options: Mapping[str, Any]) -> Any:
    import pandas as pd

    table = with_readable_dtypes(table)
    source = table if dtype_backend == "pyarrow" else _with_room_for_labels(table)
    schema, index = table.schema, index_columns(table.schema)
    marked = {c["field_name"] for c in _described(schema).get("columns", []) if _ARROW_DTYPE in c}
    is_described = not options.get("ignore_metadata")
    named = zip(schema.names, table.columns, strict=True)
    columns = [(name, values) for name, values in named if not (is_described and name in index)]
    levels = [table[name] for name in index if is_described]
    options = {**_backend_options(dtype_backend), **options}
    frame = source.to_pandas(**options)
    frame.index = _exact_index(frame.index, levels)
    for position, (name, values) in enumerate(columns):
        if is_described and name in marked:
            frame.isetitem(position, pd.arrays.ArrowExtensionArray(values))
        elif _is_beyond_floats(values):
            if (dtype := frame.dtypes.iloc[position]).kind == "f":
                frame.isetitem(position, _nullable(values))
            elif dtype == "object":
                exact = values.to_pandas(**{**options, "integer_object_nulls": True})
                frame.isetitem(position, exact.to_numpy())
    if attributes := (schema.metadata or {}).get(b"PANDAS_ATTRS"):
        frame.attrs = json.loads(attributes)
    elif not frame.attrs and is_described:
        frame.attrs = _described(schema).get("attributes") or {}
    return frame
