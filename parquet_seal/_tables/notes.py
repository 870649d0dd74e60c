"""A file's notes of the Arrow types that Parquet would change, and their use on reading."""

import base64
import json
from contextlib import suppress
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.protocol import Json
from .types import is_exact

_MOST_UNORDERED_LABELS = 100_000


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
