"""One file whose footer has passed the core's check, and its row groups as tables."""

import itertools
import threading
from collections.abc import Sequence
from concurrent.futures import Executor, Future

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.protocol import Data, Json
from .._view.view import View
from ..errors import SealError
from .decoding import ARROW_ERRORS, decoding, metadata_of, reader_of
from .stored import LEAD, MismatchError, StoredFile

#: When all rows are wanted, small row groups are fetched together.
BYTES_IN_A_RUN = 16 * 2**20
#: Below this, handing columns to other threads costs more than it saves.
_BYTES_FOR_THREADS = 2**20


class DataFile:
    """Arrow decrypts its pages where the core has handed them over. The view serves otherwise."""

    def __init__(self, stored: StoredFile, view: View, opened: Json, data: Data) -> None:
        """`opened` and `data` are those of `src/engine/opening.ts`."""
        self.stored, self.view = stored, view
        self.notes: list[Json] = opened["notes"]
        self.report: Json = opened["report"]
        self.left_out: list[list[str]] = opened["leftOut"]
        self.bloom_columns: list[str] = opened["bloomColumns"]
        self.rows: list[int] = [rows for rows, _ in opened["rowGroups"]]
        self.sizes: list[int] = [size for _, size in opened["rowGroups"]]
        ends = itertools.pairwise([0, *itertools.accumulate(opened["lengths"])])
        outline, footer, key = (bytes(data[start:end]) for start, end in ends)
        #: A plain footer of the columns that are read, with statistics if they were asked for.
        self.outline = outline
        self._handover = opened["handover"] and _Handover(stored, opened["handover"], footer, key)
        self._ahead: Future[list[pa.Table]] | None = None
        stored.lease.hold()
        view.lease.hold()

    @property
    def int96_columns(self) -> list[list[str]]:
        """Spark's old kind of time, as far as it can be read."""
        columns = self.report["columns"]
        return [c["path"] for c in columns if c["type"] == "INT96" and c["state"] != "locked"]

    def read_ahead(self, pool: Executor) -> None:
        """For a read of all rows: a small file is decoded while the core checks the next ones."""
        if sum(self.sizes) < BYTES_IN_A_RUN and not self.int96_columns:
            groups = [group for group, rows in enumerate(self.rows) if rows]
            self._ahead = pool.submit(self._read, groups, "us")

    def tables(self, groups: Sequence[int], int96_unit: str) -> list["pa.Table"]:
        """A table for each row group, and none before all have passed their checks."""
        ahead, self._ahead = self._ahead, None
        return ahead.result() if ahead else self._read(groups, int96_unit)

    def _read(self, groups: Sequence[int], int96_unit: str) -> list["pa.Table"]:
        if handover := self._handover:
            try:
                tables = handover.tables(groups, self.sizes, int96_unit)
                if [table.num_rows for table in tables] == [self.rows[g] for g in groups]:
                    return tables
            except SealError:
                raise
            except (MismatchError, *ARROW_ERRORS):
                pass
        # The core reads what Arrow cannot, and where the file is at fault, it names the place.
        with decoding():
            return [reader_of(self.view.row_group(g), int96_unit).read_all() for g in groups]

    def close(self) -> None:
        self._handover = None
        self.stored.lease.release()
        self.view.lease.release()


class _Handover:
    def __init__(self, stored: StoredFile, told: Json, footer: bytes, key: bytes) -> None:
        self._stored, self._told, self._footer, self._key = stored, told, footer, key
        self._metadata: pq.FileMetaData | None = None
        self._parsing = threading.Lock()

    def tables(self, groups: Sequence[int], sizes: list[int], unit: str) -> list["pa.Table"]:
        with self._parsing:
            if self._metadata is None:
                self._metadata = metadata_of(self._footer, self._key)
        fetched = self._stored.fetch(c for group in groups for c in self._told["chunks"][group])
        tables, start = [], 0
        for group in groups:
            reader = reader_of(
                fetched.slice(start, LEAD + sizes[group]),
                unit,
                metadata=self._metadata,
                page_checksum_verification=self._told["needsCrc"],
            )
            is_large = sizes[group] >= _BYTES_FOR_THREADS
            tables.append(reader.read_row_group(group, self._told["columns"], is_large))
            start += sizes[group]
        return tables
