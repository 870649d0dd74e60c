"""One file whose footer has passed the core's check, and its row groups as tables."""

import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future

import pyarrow as pa

from .._engine.protocol import Data, Json
from .._view.view import View
from ..errors import SealError
from . import polars_decoding
from .decoding import ARROW_ERRORS, Handover, decoding, reader_of
from .stored import LEAD, MismatchError, StoredFile

#: When all rows are wanted, small row groups are fetched together.
BYTES_IN_A_RUN = 16 * 2**20


class DataFile:
    """Arrow decrypts its pages where the core has handed them over. The view serves otherwise."""

    def __init__(
        self, stored: StoredFile, view: View, opened: Json, data: Data, for_polars: bool
    ) -> None:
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
        self._handover = opened["handover"] and Handover(opened["handover"], footer, key)
        self._for_polars = for_polars and not self.int96_columns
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
                tables = list(self._decoded(handover, groups, int96_unit))
                if [table.num_rows for table in tables] == [self.rows[g] for g in groups]:
                    return tables
            except SealError:
                raise
            except (MismatchError, *ARROW_ERRORS):
                pass
        # The core reads what Arrow cannot, and where the file is at fault, it names the place.
        with decoding():
            return [reader_of(self.view.row_group(g), int96_unit).read_all() for g in groups]

    def _decoded(
        self, handover: Handover, groups: Sequence[int], int96_unit: str
    ) -> Iterator["pa.Table"]:
        fetched = self.stored.fetch([chunk for group in groups for chunk in handover.chunks[group]])
        for group in groups:
            pages, fetched = fetched[: LEAD + self.sizes[group]], fetched[self.sizes[group] :]
            table = None
            if self._for_polars:
                table = polars_decoding.row_group(handover, pages, self.rows[: group + 1])
            yield handover.row_group(pages, group, int96_unit) if table is None else table

    def close(self) -> None:
        self._handover = None
        self.stored.lease.release()
        self.view.lease.release()
