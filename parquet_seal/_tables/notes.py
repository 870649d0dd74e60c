"""A file's notes of the Arrow types that Parquet would change, and their use on reading."""

import base64
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.protocol import Json
from .enums import merged_field
from .schemas import as_type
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
        labels, *others = (chunk.dictionary for chunk in values.chunks)
        # Encoding such labels will fail too, and name the column.
        with suppress(pa.ArrowNotImplementedError):
            if not all(map(labels.equals, others)):
                labels = pa.chunked_array([labels, *others]).unique()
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
    return pa.chunked_array(
        [_encoded(pc.index_in(plain, labels).combine_chunks(), labels, sample.type)]
    )


def _encoded(indices: "pa.Array", labels: "pa.Array", kind: "pa.DataType") -> "pa.DictionaryArray":
    fits = len(labels) <= 2 ** (kind.bit_width - pa.types.is_signed_integer(kind.index_type))
    narrow = indices.cast(kind.index_type if fits else pa.int32())
    return pa.DictionaryArray.from_arrays(narrow, labels, ordered=kind.ordered)


def _common_sample(samples: Sequence["pa.RecordBatch"]) -> "pa.RecordBatch | None":
    """With the labels of all, in their order. None where the files disagree on the type."""
    first, kinds = samples[0], {sample.schema.field(0).type for sample in samples}
    if not all(map(pa.types.is_dictionary, kinds)):
        if len(kinds) > 1:
            return None
        column = reduce(merged_field, (sample.schema.field(0) for sample in samples))
        return pa.record_batch(first.columns, schema=pa.schema([column]))
    if len({(kind.value_type, kind.ordered) for kind in kinds}) > 1:
        return None
    if len(samples) == 1:
        return first
    labels = pa.concat_arrays([sample.column(0).dictionary for sample in samples]).unique()
    merged = _encoded(pa.array([], pa.int32()), labels, first.column(0).type)
    column = first.schema.field(0).with_type(merged.type)
    return pa.record_batch([merged], schema=pa.schema([column]))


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

    @classmethod
    def common_to(
        cls, files: Sequence["OriginalTypes"], stored: Sequence["pa.Schema"]
    ) -> "OriginalTypes":
        """A type is restored only if every file that stores the column notes it."""
        common = cls(column_order=files[0].column_order)
        for name in {name for file in files for name in file.samples}:
            pairs = zip(files, stored, strict=True)
            if all(name in file.samples or name not in schema.names for file, schema in pairs):
                sample = _common_sample([f.samples[name] for f in files if name in f.samples])
                common.samples |= {} if sample is None else {name: sample}
        return common

    def restore(self, table: "pa.Table") -> "pa.Table":
        for name, sample in self.samples.items():
            index, column = table.schema.get_field_index(name), sample.schema.field(0)
            # Where Arrow has no cast, or only part of a struct was read, the stored type stays.
            with suppress(pa.ArrowNotImplementedError, pa.ArrowTypeError):
                if index >= 0 and _has_same_fields(table.field(index).type, column.type):
                    values = table.column(index)
                    if pa.types.is_dictionary(column.type):
                        values = _relabel(values, sample.column(0))
                        # It may be an Enum with the labels of many files.
                        metadata = table.field(index).metadata or column.metadata
                        column = pa.field(name, values.type, table.field(index).nullable, metadata)
                    table = table.set_column(index, column, as_type(values, column.type))
        return table


def _has_same_fields(stored: "pa.DataType", original: "pa.DataType") -> bool:
    return not pa.types.is_struct(original) or (
        stored.num_fields == original.num_fields
        and all(_has_same_fields(a.type, b.type) for a, b in zip(stored, original, strict=True))
    )
