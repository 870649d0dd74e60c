"""Some files as one table: the schema that keeps all their values, and their report."""

from collections import defaultdict, deque
from collections.abc import Sequence
from functools import cache

import pyarrow as pa
import pyarrow.dataset as ds

from .._engine.protocol import Json
from ..errors import warn
from . import times
from .choosing import Choice
from .data_file import DataFile
from .decoding import decoding, reader_of
from .filters import Filter
from .notes import OriginalTypes
from .opening import Opener
from .pandas_metadata import described_column, for_many_files
from .schemas import as_type, common_schema, empty_table, value_type, without_columns
from .skipping import matching_groups

_PANDAS_TEXT = ("unicode", "object", "categorical")


class Lake:
    #: As the files store the columns. `restored` gives the types that were written.
    schema: "pa.Schema"
    int96_unit: str

    def __init__(
        self, opener: Opener, choice: Choice, row_filter: Filter | None, is_lazy: bool
    ) -> None:
        """A lazy one is for queries that are not known yet."""
        self.call, self.files, self.partitioning = opener.call, choice.files, choice.partitioning
        self._are_many = choice.are_many
        with decoding():
            noted = [OriginalTypes.from_notes(file.notes) for file in self.files.values()]
        for original in noted:
            self.partitioning.learn(original, pa.schema([]))
        stored = self._unify(opener, "us")
        if self._prefers_nanoseconds(opener, row_filter, is_lazy):
            stored = self._unify(opener, "ns")
        with decoding():
            self._original = OriginalTypes.common_to(noted, stored)
            mixed = self._codes_read_as_numbers(stored)
        for name in mixed:
            warn(
                f"The partition {name!r} was written both as numbers and as text. It is read as "
                "numbers, so the text loses digits such as leading zeros. Write it with one type."
            )
        if not is_lazy:
            self._original.samples |= self.partitioning.categories(self.only_in_paths)
        order = self._original.column_order
        if len(set(order)) == len(self.schema) and set(order) == set(self.schema.names):
            self.schema = pa.schema(map(self.schema.field, order), self.schema.metadata)

    @property
    def format(self) -> "ds.ParquetFileFormat":
        return ds.ParquetFileFormat(coerce_int96_timestamp_unit=self.int96_unit)

    def guarantee(self, part: int) -> "ds.Expression":
        in_file = {column["path"][0] for column in self.files[part].report["columns"]}
        return self.partitioning.guarantee(part, in_file)

    def report(self) -> Json:
        reports = [file.report for file in self.files.values()]
        return self.call.summarize(self.call.places.root, reports) if self._are_many else reports[0]

    def empty(self) -> "pa.Table":
        return self.restored(empty_table(self.schema))

    def restored(self, table: "pa.Table") -> "pa.Table":
        with decoding():
            return self._original.restore(table)

    def groups(self, part: int, file: DataFile, row_filter: Filter | None) -> Sequence[int]:
        """The row groups that may hold a match."""
        groups = [group for group, rows in enumerate(file.rows) if rows]
        if row_filter is None:
            return groups
        source = pa.BufferReader(file.outline)
        fragment = self.format.make_fragment(source, partition_expression=self.guarantee(part))
        return matching_groups(file, fragment, self.schema, row_filter, groups)

    def conformed(self, part: int, table: "pa.Table", schema: "pa.Schema") -> "pa.Table":
        """A file's rows under `schema`, with the columns that its folders name or that it lacks."""
        if not len(schema):
            return without_columns(table.num_rows)
        if table.schema.equals(schema, check_metadata=True):
            return table
        # Two columns may have one name.
        own: dict[str, deque[pa.ChunkedArray]] = defaultdict(deque)
        for name, values in zip(table.schema.names, table.columns, strict=True):
            own[name].append(values)

        def column(field: "pa.Field") -> "pa.Array | pa.ChunkedArray":
            if own[field.name]:
                values = own[field.name].popleft()
                if pa.types.is_string_view(field.type):
                    # Arrow makes no views of a dictionary.
                    values = values.cast(value_type(values.type))
                return as_type(values, field.type)
            if field.name in self.partitioning.values:
                value = self.partitioning.values[field.name][part].cast(field.type)
                return pa.repeat(value, table.num_rows)
            return pa.nulls(table.num_rows, field.type)

        with decoding(only_casts=True):
            return pa.Table.from_arrays(list(map(column, schema)), schema=schema)

    def _codes_read_as_numbers(self, stored: Sequence["pa.Schema"]) -> list[str]:
        """pandas adds parts without asking what types the table's partitions have."""
        typed = self.only_in_paths - self.partitioning.inferred
        return [
            name
            for name in self.partitioning.codes_lost_to(self.schema, typed)
            if any(described_column(own, name).get("pandas_type") in _PANDAS_TEXT for own in stored)
        ]

    def _unify(self, opener: Opener, int96_unit: str) -> list["pa.Schema"]:
        """Sets the schema, and gives each file's own."""
        self.int96_unit, files = int96_unit, list(self.files.values())
        schema_of = cache(lambda outline: reader_of(outline, int96_unit).schema_arrow)
        with decoding():
            schemas = [schema_of(file.outline) for file in files]
        schema = common_schema(schemas)
        self.only_in_paths = set(self.partitioning.names).difference(schema.names)
        for own, file in zip(schemas, files, strict=True):
            if not own.equals(schema) and (coarser := times.coarser_columns(own, schema)):
                (narrow,) = opener.reopen([file], coarser, required=[], withStatistics=True)
                schema = times.with_room_for_times(schema, reader_of(narrow.outline))
                opener.close(narrow)
        if in_path := [f for f in self.partitioning.schema if f.name in self.only_in_paths]:
            schema = pa.schema([*schema, *in_path], schema.metadata)
        with decoding():
            inferred = self.partitioning.inferred
            self.schema = for_many_files(schema, schemas, inferred) if self._are_many else schema
        return schemas

    def _prefers_nanoseconds(
        self, opener: Opener, row_filter: Filter | None, is_lazy: bool
    ) -> bool:
        """For INT96 times, which have no statistics, and so are read once more."""
        found = {part: file for part, file in self.files.items() if file.int96_columns}
        # Spark's are microseconds, so a lazy reader need not look at them.
        if not found or (is_lazy and all(times.is_by_spark(f.outline) for f in found.values())):
            return False
        for part, file in found.items():
            (narrow,) = opener.reopen([file], file.int96_columns, withPages=True)
            tables = (narrow.tables([g], "us")[0] for g in self.groups(part, file, row_filter))
            if not all(map(times.fit_nanoseconds, tables)):
                return False
            opener.close(narrow)
        return True
