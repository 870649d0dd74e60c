"""Open views as a `pyarrow.dataset`, with the options and the schema that keep their values."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.fs

from .._engine.call import Call
from .._engine.protocol import Json
from .._view.handler import ViewHandler
from .._view.view import View
from . import polars_codec, times
from .bloom import remaining_groups
from .decoding import decoding
from .filters import Filter, filter_errors
from .frames import to_polars
from .notes import OriginalTypes
from .opening import OpenFiles
from .pandas_metadata import for_many_files
from .scans import Run, joined
from .schemas import common_schema
from .threads import FILES_AT_ONCE, map_ahead

#: What the scans under way may fetch between them, unless a row group alone is larger.
_BYTES_AT_ONCE = 64 * 2**20

_LEAST_THREADS = 3

Work = TypeVar("Work")
Result = TypeVar("Result")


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
        where = expression if filters_rows else None
        has_twin_names = len(set(self.schema.names)) < len(self.schema)
        takes_all = columns is None and where is None and not has_twin_names

        def pieces(run: Run) -> list["pa.Schema"]:
            is_banded = takes_all and run.view not in self._files.decoded
            return run.bands(self.schema) if is_banded else [self.schema]

        def scan(run: Run, schema: "pa.Schema") -> "pa.Table":
            if has_twin_names:
                table = run.with_partition(run.by_position(), schema)
                return table if where is None else table.filter(where)
            early = self._decoded_early(run)
            return run.scan(schema, columns, where) if early is None else early

        with closing(self._map_runs(expression, bytes_each, pieces, scan)) as results:
            for bands in results:
                with decoding():
                    table = self._original.restore(joined(bands, self.schema))
                del bands
                yield table

    def polars_frames(self) -> Generator[Any, None, None]:
        """All rows, a row group at a time."""
        schema = to_polars(self.empty()).schema

        def decode(run: Run, _: object) -> Any:
            frame = polars_codec.decode(run, schema)
            return to_polars(run.scan(self.schema, None, None)) if frame is None else frame

        with closing(self._map_runs(None, 0, lambda _: [None], decode)) as results:
            yield from (frame for (frame,) in results)

    @property
    def suits_polars_codec(self) -> bool:
        return not (self._files.partitioning.names or self._files.decoded) and all(
            fragment.physical_schema.equals(self.schema) and polars_codec.suits(view, fragment)
            for view, fragment in zip(self._views, self._fragments, strict=True)
        )

    def _map_runs(
        self,
        expression: "ds.Expression | None",
        bytes_each: int,
        split: Callable[[Run], list[Work]],
        work: Callable[[Run, Work], Result],
    ) -> Generator[list[Result], None, None]:
        """For each run in order, the results of its pieces, which are worked on in threads."""
        held: set[View] = set()

        def tasks() -> Iterator[tuple[Run, Work, bool]]:
            for run in self._runs(expression, bytes_each, held):
                pieces = split(run)
                yield from ((run, p, n == len(pieces)) for n, p in enumerate(pieces, 1))

        def perform(task: tuple[Run, Work, bool]) -> tuple[Run, Result, bool]:
            run, piece, is_last = task
            with decoding(run.view):
                return run, work(run, piece), is_last

        largest = max(view.size for view in self._views)
        at_once = min(FILES_AT_ONCE, _BYTES_AT_ONCE // largest) if self._files.are_many else 0
        threads = max(at_once, _LEAST_THREADS, min(4, pa.cpu_count()))
        results: list[Result] = []
        try:
            with closing(map_ahead(perform, tasks(), threads)) as done:
                for run, result, is_last in done:
                    results.append(result)
                    if is_last:
                        if run.is_last_of_file:
                            held.remove(run.view)
                            run.view.release()
                        yield results
                        results = []
        finally:
            for view in held:
                view.release()

    def _decoded_early(self, run: Run) -> "pa.Table | None":
        """A small file's table from its opening, unless other files call for wider types."""
        table = self._files.decoded.pop(run.view, None)
        if table is not None:
            table = run.with_partition(table, self.schema)
            if set(table.schema.names) == set(self.schema.names):
                table = table.select(self.schema.names)
                if table.schema.equals(self.schema):
                    return pa.Table.from_arrays(table.columns, schema=self.schema)
        return None

    def _runs(
        self, expression: "ds.Expression | None", bytes_each: int, held: set[View]
    ) -> Iterator[Run]:
        """A file is added to `held`, and so stays open, from its first run on."""
        for step, (view, fragment) in enumerate(zip(self._views, self._fragments, strict=True)):
            runs: list[list[int]] = []
            filled = bytes_each
            for group in self._matching(view, fragment, expression):
                if not runs or (filled >= bytes_each and view not in self._files.decoded):
                    runs.append([])
                    filled = 0
                runs[-1].append(group)
                filled += fragment.metadata.row_group(group).total_byte_size
            if runs:
                held.add(view)
                # Otherwise it is still held from its opening.
                if self._is_lazy:
                    view.hold()
            for index, groups in enumerate(runs):
                if not (self._is_lazy or view in self._files.decoded):
                    self._call.progress.update((step + index / len(runs)) / len(self._views))
                yield Run(view, fragment, groups, groups is runs[-1])

    def _matching(
        self, view: View, whole: "ds.ParquetFileFragment", expression: "ds.Expression | None"
    ) -> list[int]:
        with filter_errors():
            fragment = None if expression is None else whole.subset(expression, self.schema)
        with decoding(view):
            metadata = whole.metadata
            # A fragment's own list of row groups would decode all their statistics.
            ids = (
                [g.id for g in fragment.row_groups] if fragment else range(metadata.num_row_groups)
            )
            groups = [group for group in ids if metadata.row_group(group).num_rows]
            if self._clauses and view.bloom_columns:
                schema = whole.physical_schema
                remaining = remaining_groups(view, schema, metadata, self._clauses, groups)
                groups = [group for group in groups if group in remaining]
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
            groups = self._matching(view, fragment, self.expression)
            with decoding(view):
                if not times.int96_fits_nanoseconds(view, columns, groups):
                    return False
        return True
