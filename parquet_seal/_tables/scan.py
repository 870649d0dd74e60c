"""Reads the files of a path: says what is wanted of each, and shapes what comes back."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.call import Call
from .._engine.protocol import Data, Job, Json
from ..errors import SealError, warn
from .decode import Piece, decode_row_groups, decoding
from .frames import index_columns
from .notes import OriginalTypes
from .partitions import Partitioning
from .types import suits_wasm

if TYPE_CHECKING:
    from .filters import Filter


def _pick(table: "pa.Table", name: str) -> tuple["pa.Field", "pa.ChunkedArray"] | None:
    """A column, or a field of a struct by its dotted path. None if it was left out as locked."""
    while name not in table.schema.names:
        parents = [c for c in table.schema if name.startswith(f"{c.name}.")]
        if not parents:
            return None
        if not pa.types.is_struct(parents[0].type):
            return parents[0], table[parents[0].name]
        table = table.select([parents[0].name]).flatten()
    index = table.schema.names.index(name)
    return table.field(index), table.column(index)


class Scan:
    def __init__(
        self,
        call: Call,
        columns: Sequence[str] | None,
        row_filter: "Filter | None",
        skip_locked: bool,
        with_index: bool,
    ) -> None:
        self.call = call
        self.columns = columns
        self.filter = row_filter
        self.skip_locked = skip_locked
        self.with_index = with_index
        self._root = call.places.names[0]
        self._is_folder = call.places.store(self._root).kind(self._root) == "folder"
        found = call.ask_kernel("listParts", path=self._root) if self._is_folder else {}
        parts = found.get("parts", [])
        for notice in found.get("notices", []):
            warn(notice)
        self._paths = [f"{self._root}/{part}" for part in parts] or [self._root]
        self.partitioning = Partitioning(parts)

    def tables(self) -> Iterator["pa.Table"]:
        """A table for each row group that is read; or one empty table, for the schema."""
        reports, empty, has_rows = [], None, False
        for step, part in enumerate(self._parts_to_read()):
            self.call.progress.begin_step(step, len(self._paths))
            file = _FileScan(self, part)
            try:
                for table in file.tables(self._paths[part]):
                    has_rows = True
                    yield table
            except SealError as error:
                if not self._is_folder:
                    raise
                raise type(error)(f"{self._paths[part]!r}: {error}", error.code) from None
            reports.append(file.report)
            empty = empty or file
        if empty and not has_rows:
            yield empty.shape(empty.schema.empty_table())
        report = reports[0]
        if self._is_folder:
            report = self.call.ask_kernel("summarize", path=self._root, reports=reports)
        self.call.report(report)

    def _parts_to_read(self) -> Iterator[int]:
        """One file is always opened, for the schema and the partition columns' true types."""
        parts = range(len(self._paths))
        first = next(filter(self._may_match, parts), 0)
        yield first
        yield from (part for part in parts if part != first and self._may_match(part))

    def _may_match(self, part: int) -> bool:
        if self.filter is None or not self.partitioning.names:
            return True
        return self.filter.may_match(self.partitioning.row(part))


class _FileScan:
    """The host's side of one read job."""

    def __init__(self, scan: Scan, part: int) -> None:
        self._scan = scan
        self._part = part
        self._pieces: deque[Piece] = deque()
        self._original = OriginalTypes()
        self._names = list(scan.columns or [])
        self.schema = pa.schema([])
        self.report: Json = {}

    def tables(self, path: str) -> Iterator["pa.Table"]:
        scan = self._scan
        arguments = {
            "path": path,
            "skipLocked": scan.skip_locked,
            "select": scan.columns is not None or scan.filter is not None,
            "statistics": scan.filter is not None,
        }
        handlers = {
            "table.select": self._select,
            "table.plan": self._plan,
            "table.piece": self._keep,
        }
        with scan.call.start("read", arguments, handlers) as job:
            yield from map(self.shape, decode_row_groups(self._arriving(job)))
            self.report = job.finish()

    def shape(self, table: "pa.Table") -> "pa.Table":
        """From a decoded row group to the rows and columns that the caller asked for."""
        scan = self._scan
        for name in scan.partitioning.names:
            if name not in table.schema.names:
                values = scan.partitioning.column(name, self._part, table.num_rows)
                table = table.append_column(name, values)
        with decoding():
            table = self._original.restore(table)
        if scan.filter:
            table = scan.filter.apply(table)
        if scan.columns is None:
            order = self._original.column_order
            return table.select(order) if order and set(order) == set(table.schema.names) else table
        result = table.select([])
        for name in self._names:
            if found := _pick(table, name):
                is_nested = name not in table.schema.names and found[0].name == name
                column = found[0].with_name(name.rpartition(".")[2]) if is_nested else found[0]
                result = result.append_column(column, found[1])
        return result

    def _arriving(self, job: Job) -> Iterator[Piece]:
        """A piece is answered before it is decoded, so that the engine goes on with the next."""
        for _ in job.steps():
            while self._pieces:
                yield self._pieces.popleft()

    def _select(self, _: Json, schema_file: Data) -> tuple[Json, bytes]:
        scan = self._scan
        with decoding():
            schema = pq.read_schema(pa.BufferReader(schema_file))
            index = index_columns(schema) if scan.with_index else []
        self._names += [name for name in index if name not in self._names]
        only_in_path = [name for name in scan.partitioning.names if name not in schema.names]

        def in_file(names: Sequence[str]) -> list[Any]:
            return [[n] if n in schema.names else n for n in names if n not in only_in_path]

        choice: Json = {}
        if scan.columns is not None:
            choice["columns"] = in_file(self._names)
        if scan.filter:
            partition = scan.partitioning.row(self._part).select(only_in_path)
            choice["required"] = in_file(
                scan.filter.columns(pa.schema([*schema, *partition.schema]))
            )
        return choice, b""

    def _plan(self, params: Json, outline: Data) -> tuple[Json, bytes]:
        scan = self._scan
        with decoding():
            self.schema = pq.read_schema(pa.BufferReader(outline))
            self._original = OriginalTypes.from_notes(params["notes"])
            scan.partitioning.learn(self._original)
        as_arrow = scan.call.is_in_browser and suits_wasm(self.schema)
        plan: Json = {"format": "arrow" if as_arrow else "parquet", "inBands": not as_arrow}
        if scan.filter:
            plan["rowGroups"] = scan.filter.row_groups(
                outline, self.schema, scan.partitioning.row(self._part)
            )
        return plan, b""

    def _keep(self, params: Json, piece: Data) -> tuple[None, bytes]:
        is_partial = params.get("isPartial", False)
        self._pieces.append(Piece(piece, params["format"], is_partial, self.schema))
        return None, b""
