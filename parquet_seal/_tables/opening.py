"""Opens the views that a read needs: not those of other partitions, and only of its columns."""

from collections.abc import Sequence
from contextlib import closing

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.call import Call
from .._engine.protocol import Data, Json
from .._view.view import View
from .decoding import decoding
from .filters import Filter
from .notes import OriginalTypes
from .pandas_metadata import index_columns
from .partitions import Partitioning
from .parts import find_parts
from .threads import FILES_AT_ONCE, map_ahead

#: So many files stay open between their footer and their pages. Later ones are opened twice.
_MOST_OPEN_FILES = 128
_SMALL_FILE_BYTES = 4 * 2**20


class OpenFiles:
    def __init__(
        self,
        call: Call,
        options: Json,
        columns: Sequence[str] | None = None,
        row_filter: Filter | None = None,
        with_index: bool = False,
        decodes_small_files: bool = False,
    ) -> None:
        self._call, self._filter, self._with_index = call, row_filter, with_index
        self._parts, self.are_many = find_parts(call)
        self._options = {**options, "mayLackColumns": self.are_many}
        self.partitioning = Partitioning([part.tail for part in self._parts])
        #: Those asked for, and then those of pandas' index.
        self.columns = None if columns is None else list(columns)
        #: By the number of their part.
        self.views: dict[int, View] = {}
        #: Decoding a small file while others are opened keeps both Python and the engine busy.
        self.decoded: dict[View, pa.Table] = {}
        self._decodes = decodes_small_files and self.are_many and row_filter is None
        self._without: dict[int, list[tuple[str, ...]]] = {}

    def open(self) -> None:
        everything = range(len(self._parts))
        # One file is always opened, for the schema and the partition columns' true types.
        first = next(filter(self._may_match, everything), 0)
        self._open([first])
        with decoding():
            original = OriginalTypes.from_notes(self.views[first].notes)
            self.partitioning.learn(original, pq.read_schema(self.views[first].footer))
        self._open([part for part in everything if part != first and self._may_match(part)])
        if self.are_many and self._unknown_columns():
            self._open([part for part in everything if part not in self.views])
            if unknown := self._unknown_columns():
                # The core words the error, and knows more ways to name a nested column.
                strict = {**self._options, "columns": unknown, "mayLackColumns": False}
                View(self._call, self._parts[first].name, strict).release()
        self._leave_out_throughout()
        self.views = dict(sorted(self.views.items()))

    def close(self) -> None:
        for view in self.views.values():
            view.hang_up()

    def _open(self, parts: Sequence[int]) -> None:
        def open_one(part: int) -> None:
            self.views[part] = view = self._view(part)
            if self._decodes and view.size <= _SMALL_FILE_BYTES:
                self._decode(view)
            if view in self.decoded or len(self.views) > _MOST_OPEN_FILES:
                view.hang_up()

        if len(parts) == 1:
            open_one(parts[0])
            return
        with closing(map_ahead(open_one, parts, FILES_AT_ONCE)) as opened:
            for done, _ in enumerate(opened):
                self._call.progress.update(done / len(parts) if self.decoded else None)

    def _decode(self, view: View) -> None:
        # Which unit holds INT96 times depends on all the files.
        if all(column["type"] != "INT96" for column in view.report["columns"]):
            with decoding(view):
                file = pq.ParquetFile(pa.BufferReader(view.read(0, view.size)), pre_buffer=False)
                self.decoded[view] = file.read(use_threads=False)

    def _view(self, part: int) -> View:
        has_choice = self.columns is not None or self._filter is not None
        select = (lambda schema: self._select(part, schema)) if has_choice else None
        options = {**self._options, "without": self._without.get(part, [])}
        return View(self._call, self._parts[part].name, options, select, self.are_many)

    def _select(self, part: int, schema_file: Data) -> Json:
        with decoding():
            schema = pq.read_schema(pa.BufferReader(schema_file))
            index = index_columns(schema) if self._with_index else []
        only_in_path = [name for name in self.partitioning.names if name not in schema.names]

        def in_file(names: Sequence[str]) -> list[object]:
            return [[n] if n in schema.names else n for n in names if n not in only_in_path]

        choice: Json = {}
        if self.columns is not None:
            self.columns += [name for name in index if name not in self.columns]
            choice["columns"] = in_file(self.columns)
        if self._filter:
            partition = self.partitioning.row(part).select(only_in_path)
            needed = self._filter.columns(pa.schema([*schema, *partition.schema]))
            choice["required"] = in_file(needed)
        return choice

    def _may_match(self, part: int) -> bool:
        if self._filter is None or not self.partitioning.names:
            return True
        return self._filter.may_match(self.partitioning.row(part))

    def _unknown_columns(self) -> list[str]:
        wanted = [*(self.columns or []), *(self._filter.named_columns if self._filter else [])]
        unknown = [name for name in wanted if name not in self.partitioning.names]
        for view in self.views.values():
            if unknown:
                paths = [column["path"] for column in view.report["columns"]]
                known = {".".join(path[: end + 1]) for path in paths for end in range(len(path))}
                unknown = [name for name in unknown if name not in known]
        return unknown

    def _leave_out_throughout(self) -> None:
        """A column that is locked in some files would otherwise come back with nulls for them."""
        locked = {tuple(path) for view in self.views.values() for path in view.left_out}
        for part, view in self.views.items() if locked else []:
            shown = {tuple(column["path"]) for column in view.report["columns"]}
            if others := (locked & shown) - set(map(tuple, view.left_out)):
                self._without[part] = sorted(others)
                view.hang_up()
        self._open(list(self._without))
