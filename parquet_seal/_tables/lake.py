"""Open views as a `pyarrow.dataset`, with the options and the schema that keep their values."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.fs
import pyarrow.parquet as pq

from .._engine.call import Call
from .._engine.protocol import Json
from .._view.handler import ViewHandler
from .._view.reader import ViewReader
from .._view.view import View
from . import times
from .bloom import remaining_groups
from .decoding import decoding
from .filters import Filter, filter_errors
from .notes import OriginalTypes
from .opening import OpenFiles
from .pandas_metadata import for_many_files
from .schemas import common_schema
from .threads import FILES_AT_ONCE, map_ahead

_MOST_ROWS_IN_A_BATCH = 2**26
_RANGE_BYTES = 8 * 2**20
#: What the scans under way may fetch between them, unless a row group alone is larger.
_BYTES_AT_ONCE = 64 * 2**20


@dataclass(frozen=True)
class _Task:
    view: View
    fragment: "ds.ParquetFileFragment"
    is_last_of_file: bool


class Lake:
    schema: "pa.Schema"

    def __init__(
        self, call: Call, files: OpenFiles, row_filter: Filter | None, is_lazy: bool
    ) -> None:
        """A lazy one is for queries that are not known yet."""
        self._call, self._files, self._is_lazy = call, files, is_lazy
        self._clauses = row_filter.clauses if row_filter else None
        self._views = list(files.views.values())
        self._filesystem = pa.fs.PyFileSystem(ViewHandler(self._views))
        self._build("us")
        self.expression = row_filter and row_filter.expression(self.schema)
        if self._prefers_nanoseconds():
            self._build("ns")
        with decoding():
            noted = [OriginalTypes.from_notes(view.notes) for view in self._views]
            stored = [fragment.physical_schema for fragment in self._fragments]
            self._original = OriginalTypes.common_to(noted, stored)
        if not is_lazy:
            self._original.samples |= files.partitioning.categories(self._in_files)
        order = self._original.column_order
        if len(set(order)) == len(self.schema) and set(order) == set(self.schema.names):
            self.schema = pa.schema(map(self.schema.field, order), self.schema.metadata)

    def dataset(self) -> "ds.Dataset":
        return ds.FileSystemDataset(self._fragments, self.schema, self._format, self._filesystem)

    def report(self) -> Json:
        reports = [view.report for view in self._views]
        if not self._files.are_many:
            return reports[0]
        return dict(
            self._call.ask_kernel("summarize", path=self._call.places.root, reports=reports)
        )

    def empty(self) -> "pa.Table":
        with decoding():
            return self._original.restore(self.schema.empty_table())

    def tables(
        self,
        expression: "ds.Expression | None",
        columns: Sequence[str] | None = None,
        bytes_each: int = 0,
        filters_rows: bool = True,
    ) -> Generator["pa.Table", None, None]:
        """The rows in order, in whole row groups of about `bytes_each`, each after its checks.

        A dataset's own scanner reads ahead without a bound, and cannot be interrupted.
        """
        options = ds.ParquetFragmentScanOptions(
            cache_options=pa.CacheOptions(hole_size_limit=0, range_size_limit=_RANGE_BYTES)
        )

        def scan(task: _Task) -> tuple[_Task, "pa.Table"]:
            with decoding(task.view):
                if len(set(self.schema.names)) < len(self.schema):
                    return task, self._by_position(task, expression if filters_rows else None)
                table = task.fragment.to_table(
                    schema=self.schema,
                    columns=None if columns is None else {name: ds.field(name) for name in columns},
                    filter=expression if filters_rows else None,
                    batch_size=_MOST_ROWS_IN_A_BATCH,
                    fragment_scan_options=options,
                )
                if columns:
                    fields = map(self.schema.field, columns)
                    table = pa.Table.from_arrays(table.columns, schema=pa.schema(fields))
                return task, self._original.restore(table)

        held: set[View] = set()
        tasks = self._tasks(expression, bytes_each, held)
        largest = max(view.size for view in self._views)
        at_once = min(FILES_AT_ONCE, _BYTES_AT_ONCE // largest) if self._files.are_many else 0
        threads = max(at_once, min(4, pa.cpu_count()))
        try:
            with closing(map_ahead(scan, tasks, threads)) as results:
                for task, table in results:
                    if task.is_last_of_file:
                        held.remove(task.view)
                        task.view.release()
                    yield table
        finally:
            for view in held:
                view.release()

    def _by_position(self, task: _Task, expression: "ds.Expression | None") -> "pa.Table":
        """A dataset cannot scan a file in which two columns have one name."""
        with ViewReader(task.view) as reader:
            groups = [group.id for group in task.fragment.row_groups]
            file = pq.ParquetFile(reader, pre_buffer=False)
            table = file.read_row_groups(groups, use_threads=False)
        in_path = ds.get_partition_keys(task.fragment.partition_expression)
        for field in self.schema:
            if field.name not in table.schema.names:
                value = pa.scalar(in_path.get(field.name), field.type)
                table = table.append_column(field, pa.repeat(value, table.num_rows))
        return self._original.restore(table if expression is None else table.filter(expression))

    def _tasks(
        self, expression: "ds.Expression | None", bytes_each: int, held: set[View]
    ) -> Iterator[_Task]:
        """A file is added to `held`, and so stays open, from its first task on."""
        for step, (view, fragment) in enumerate(zip(self._views, self._fragments, strict=True)):
            runs: list[list[int]] = []
            filled = bytes_each
            for group in self._matching(view, fragment, expression):
                if filled >= bytes_each:
                    runs, filled = [*runs, []], 0
                runs[-1].append(group.id)
                filled += group.total_byte_size
            if runs:
                held.add(view)
                # Otherwise it is still held from its opening.
                if self._is_lazy:
                    view.hold()
            for index, run in enumerate(runs):
                if not self._is_lazy:
                    self._call.progress.update((step + index / len(runs)) / len(self._views))
                yield _Task(view, fragment.subset(row_group_ids=run), run is runs[-1])

    def _matching(
        self, view: View, whole: "ds.ParquetFileFragment", expression: "ds.Expression | None"
    ) -> list[Any]:
        with filter_errors():
            fragment = whole if expression is None else whole.subset(expression, self.schema)
        with decoding(view):
            groups = [group for group in fragment.row_groups if group.num_rows]
            if self._clauses and view.bloom_columns:
                ids = [group.id for group in groups]
                schema, metadata = whole.physical_schema, whole.metadata
                remaining = remaining_groups(view, schema, metadata, self._clauses, ids)
                groups = [group for group in groups if group.id in remaining]
        return groups

    def _build(self, int96_unit: str) -> None:
        partitioning = self._files.partitioning
        read_options = ds.ParquetReadOptions(coerce_int96_timestamp_unit=int96_unit)
        self._format = ds.ParquetFileFormat(read_options=read_options)
        self._fragments, schemas = [], []
        for part, view in self._files.views.items():
            with decoding(view):
                in_file = {column["path"][0] for column in view.report["columns"]}
                guarantee = partitioning.guarantee(part, in_file)
                fragment = self._format.make_fragment(view.name, self._filesystem, guarantee)
                fragment.ensure_complete_metadata()
                self._fragments.append(fragment)
                schemas.append(fragment.physical_schema)
        schema = common_schema(schemas)
        self._in_files = set(schema.names)
        for own, fragment in zip(schemas, self._fragments, strict=True):
            if not own.equals(schema):
                schema = times.with_room_for_times(schema, own, fragment.metadata)
        in_path = [field for field in partitioning.schema if field.name not in self._in_files]
        self.schema = pa.schema([*schema, *in_path], schema.metadata)
        if self._files.are_many:
            with decoding():
                self.schema = for_many_files(self.schema, partitioning.inferred)

    def _prefers_nanoseconds(self) -> bool:
        """For INT96 times. Spark's are microseconds, so a lazy reader need not look at them."""
        found = [
            (view, fragment, columns)
            for view, fragment in zip(self._views, self._fragments, strict=True)
            if (columns := times.int96_columns(view, fragment.metadata))
        ]
        by_spark = all(
            b"org.apache.spark.version" in (f.metadata.metadata or {}) for _, f, _ in found
        )
        if not found or (self._is_lazy and by_spark):
            return False
        for view, fragment, columns in found:
            groups = [group.id for group in self._matching(view, fragment, self.expression)]
            with decoding(view):
                if not times.int96_fits_nanoseconds(view, columns, groups):
                    return False
        return True
