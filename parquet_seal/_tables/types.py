"""Which Arrow types pyarrow and parquet-wasm can be trusted with."""

import pyarrow as pa

_EXACT_TYPES = {
    pa.bool_(),
    pa.float32(),
    pa.float64(),
    pa.date32(),
    pa.time32("ms"),
    pa.time64("us"),
    pa.time64("ns"),
    pa.string(),
    pa.large_string(),
    pa.binary(),
    pa.large_binary(),
}


def fields_in(kind: "pa.DataType") -> list["pa.Field"]:
    return list(map(kind.field, range(kind.num_fields)))


def is_exact(kind: "pa.DataType") -> bool:
    """Whether both pyarrow and parquet-wasm are known to give this type back unchanged."""
    types = pa.types
    if types.is_list(kind) or types.is_large_list(kind) or types.is_struct(kind):
        children = fields_in(kind)
        return bool(children) and all(is_exact(child.type) for child in children)
    if types.is_timestamp(kind):
        return bool(kind.unit != "s")
    if types.is_decimal128(kind):
        return bool(0 <= kind.scale <= kind.precision)
    return types.is_integer(kind) or (
        not isinstance(kind, pa.BaseExtensionType) and kind in _EXACT_TYPES
    )


def suits_wasm(schema: "pa.Schema") -> bool:
    """Otherwise pyarrow encodes and decodes, and the tab does only the cryptography."""
    texts = [
        t for part in (schema, *schema) for pair in (part.metadata or {}).items() for t in pair
    ]
    is_text = all(text.decode(errors="ignore").encode() == text for text in texts)
    return is_text and len(schema) > 0 and all(is_exact(column.type) for column in schema)


def without_view_labels(table: "pa.Table") -> "pa.Table":
    """pyarrow cannot write a dictionary of string views, which is how polars streams its Enums."""
    for index, column in enumerate(table.schema):
        if pa.types.is_dictionary(column.type) and pa.types.is_string_view(column.type.value_type):
            kind = pa.dictionary(column.type.index_type, pa.large_string(), column.type.ordered)
            chunks = [
                pa.DictionaryArray.from_arrays(
                    chunk.indices, chunk.dictionary.cast(pa.large_string()), ordered=kind.ordered
                )
                for chunk in table.column(index).chunks
            ]
            table = table.set_column(index, column.with_type(kind), pa.chunked_array(chunks, kind))
    return table
