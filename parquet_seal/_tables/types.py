"""Keeps Arrow types that Parquet, or parquet-wasm, would change on the way."""

import base64
import json
from contextlib import suppress
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.protocol import Json

_MOST_UNORDERED_LABELS = 100_000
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


def is_exact(kind: "pa.DataType") -> bool:
    """Whether both pyarrow and parquet-wasm are known to give this type back unchanged."""
    types = pa.types
    if types.is_list(kind) or types.is_large_list(kind) or types.is_struct(kind):
        children = [kind.field(i) for i in range(kind.num_fields)]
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


def _comes_back_changed(column: "pa.Field") -> bool:
    if pa.types.is_dictionary(column.type) and column.type.ordered:
        return True
    sink = pa.BufferOutputStream()
    try:
        pq.write_metadata(pa.schema([column]), sink)
        return bool(pq.read_schema(sink.getvalue()).field(0).type != column.type)
    except (pa.ArrowException, OSError):
        # Encoding it will fail too, and name it.
        return False


def type_note(table: "pa.Table", index: int) -> Json:
    """A column's Arrow field and dictionary labels, which the core protects like the column."""
    column, values = table.field(index), table.column(index)
    sample = pa.nulls(0, column.type)
    if pa.types.is_dictionary(column.type) and values.num_chunks:
        labels = values.unify_dictionaries().chunk(0).dictionary
        if column.type.ordered or len(labels) <= _MOST_UNORDERED_LABELS:
            sample = pa.DictionaryArray.from_arrays(
                sample.indices, labels, ordered=column.type.ordered
            )
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, pa.schema([column])) as writer:
        writer.write_batch(pa.record_batch([sample], schema=pa.schema([column])))
    text = json.dumps({"arrowField": base64.b64encode(sink.getvalue()).decode()})
    return {"column": column.name, "text": text}


def type_notes(table: "pa.Table") -> list[Json]:
    return [
        type_note(table, index)
        for index, column in enumerate(table.schema)
        if not is_exact(column.type) and _comes_back_changed(column)
    ]


def order_note(names: list[str]) -> Json:
    return {"column": None, "text": json.dumps({"columnOrder": names})}


def _relabel(values: "pa.ChunkedArray", sample: "pa.DictionaryArray") -> "pa.ChunkedArray":
    import pyarrow.compute as pc

    labels = sample.dictionary
    if values.type == sample.type and all(c.dictionary.equals(labels) for c in values.chunks):
        return values
    plain = values.cast(labels.type)
    # A stream's later batches may bring labels that its first did not have.
    seen = pc.unique(plain).drop_null()
    labels = pa.concat_arrays([labels, seen.filter(pc.invert(pc.is_in(seen, labels)))])
    indices = pc.index_in(plain, labels).combine_chunks().cast(sample.type.index_type)
    return pa.chunked_array(
        [pa.DictionaryArray.from_arrays(indices, labels, ordered=sample.type.ordered)]
    )


@dataclass
class OriginalTypes:
    """What a file's notes say of the table as it was written."""

    samples: dict[str, "pa.RecordBatch"] = field(default_factory=dict)
    column_order: list[str] = field(default_factory=list)

    @classmethod
    def from_notes(cls, notes: list[Json]) -> "OriginalTypes":
        found = cls()
        for note in notes:
            content = json.loads(note["text"])
            found.column_order = content.get("columnOrder", found.column_order)
            if "arrowField" in content:
                stream = pa.ipc.open_stream(base64.b64decode(content["arrowField"]))
                found.samples[note["column"]] = stream.read_next_batch()
                found.samples[note["column"]].validate(full=True)
        return found

    def restore(self, table: "pa.Table") -> "pa.Table":
        for name, sample in self.samples.items():
            index, column = table.schema.get_field_index(name), sample.schema.field(0)
            # Where Arrow has no cast, or only part of a struct was read, the stored type stays.
            with suppress(pa.ArrowNotImplementedError, pa.ArrowTypeError):
                if index >= 0 and _has_same_fields(table.field(index).type, column.type):
                    values = table.column(index)
                    if pa.types.is_dictionary(column.type):
                        values = _relabel(values, sample.column(0))
                    table = table.set_column(index, column, values.cast(column.type))
        return table


def _has_same_fields(stored: "pa.DataType", original: "pa.DataType") -> bool:
    return not pa.types.is_struct(original) or (
        stored.num_fields == original.num_fields
        and all(_has_same_fields(a.type, b.type) for a, b in zip(stored, original, strict=True))
    )
