"""Which files a read opens, and which of their columns: not those of other partitions."""

from collections.abc import Sequence

import pyarrow as pa

from .._engine.protocol import Data, Json
from .data_file import DataFile
from .decoding import decoding, reader_of
from .filters import Filter
from .notes import OriginalTypes
from .opening import Opener
from .pandas_metadata import index_columns
from .partitions import Partitioning
from .parts import Listing
from .stored import StoredFile


class Choice:
    def __init__(
        self,
        opener: Opener,
        listing: Listing,
        options: Json,
        columns: Sequence[str] | None = None,
        row_filter: Filter | None = None,
        with_index: bool = False,
    ) -> None:
        self._opener, self._filter, self._with_index = opener, row_filter, with_index
        parts, self.are_many = listing
        self._options = {**options, "mayLackColumns": self.are_many, "namesFile": self.are_many}
        self._gives_nulls = options.get("skipLocked") == "null"
        takes_all = bool(options.get("withPages")) and columns is None and row_filter is None
        self._stored = [StoredFile(opener.call.places, part.name, takes_all) for part in parts]
        self._numbers = {stored: part for part, stored in enumerate(self._stored)}
        self.partitioning = Partitioning([part.tail for part in parts])
        #: Those asked for, and then those of pandas' index.
        self.columns = None if columns is None else list(columns)
        #: By the number of their part.
        self.files: dict[int, DataFile] = {}
        self._open_all()

    def _open_all(self) -> None:
        everything = range(len(self._stored))
        if self.partitioning.names:
            # One file tells the partition columns' true types, which a filter needs.
            first = next(filter(self._may_match, everything), 0)
            self._open([first])
            with decoding():
                original = OriginalTypes.from_notes(self.files[first].notes)
                self.partitioning.learn(original, reader_of(self.files[first].outline).schema_arrow)
        self._open(
            [part for part in everything if part not in self.files and self._may_match(part)]
        )
        if self.are_many and self._unknown_columns():
            self._open([part for part in everything if part not in self.files])
            if unknown := self._unknown_columns():
                # The core words the error, and knows more ways to name a nested column.
                some = next(iter(self.files.values()))
                self._opener.reopen(
                    [some], unknown, required=[], mayLackColumns=False, namesFile=False
                )
        self._skip_alike()
        self.files = dict(sorted(self.files.items()))

    def _open(self, parts: Sequence[int]) -> None:
        has_choice = self.columns is not None or self._filter is not None
        wanted = [(self._stored[part], self._options) for part in parts]
        opened = self._opener.open(wanted, self._select if has_choice else None)
        self.files.update(zip(parts, opened, strict=True))

    def _select(self, stored: StoredFile, schema_file: Data) -> Json:
        with decoding():
            schema = reader_of(schema_file).schema_arrow
            index = index_columns(schema) if self._with_index else []
        names = set(schema.names)
        only_in_path = [name for name in self.partitioning.names if name not in names]

        def in_file(wanted: Sequence[str]) -> list[object]:
            return [[n] if n in names else n for n in wanted if n not in only_in_path]

        choice: Json = {}
        if self.columns is not None:
            self.columns += [name for name in index if name not in self.columns]
            choice["columns"] = in_file(self.columns)
        if self._filter:
            partition = self.partitioning.row(self._numbers[stored]).select(only_in_path)
            needed = self._filter.columns(pa.schema([*schema, *partition.schema]))
            if not self._gives_nulls:
                choice["required"] = in_file(needed)
            elif self.columns is not None:
                # The filter sees the nulls, as a query in any other tool does.
                choice["columns"] += in_file(needed)
        return choice

    def _may_match(self, part: int) -> bool:
        if self._filter is None or not self.partitioning.names:
            return True
        return self._filter.may_match(self.partitioning.row(part))

    def _unknown_columns(self) -> list[str]:
        wanted = [*(self.columns or []), *(self._filter.named_columns if self._filter else [])]
        unknown = [name for name in wanted if name not in self.partitioning.names]
        for file in self.files.values():
            if unknown:
                paths = [column["path"] for column in file.report["columns"]]
                known = {".".join(path[: end + 1]) for path in paths for end in range(len(path))}
                unknown = [name for name in unknown if name not in known]
        return unknown

    def _skip_alike(self) -> None:
        """A column that is locked in some files is left out of all, or has one dtype in all."""
        option = "nullElsewhere" if self._gives_nulls else "without"
        locked = {tuple(path) for file in self.files.values() for path in file.left_out}
        again: dict[int, tuple[StoredFile, Json]] = {}
        for part, file in self.files.items() if locked else []:
            shown = {tuple(column["path"]) for column in file.report["columns"]}
            if others := (locked & shown) - set(map(tuple, file.left_out)):
                again[part] = (file.stored, {**file.view.request, option: sorted(others)})
                self._opener.close(file)
        self.files.update(zip(again, self._opener.open(list(again.values())), strict=True))
