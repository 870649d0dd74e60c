"""A plain file that a tool writes, held in memory and sealed when it is closed."""

import io
import queue
import sys
from collections.abc import Callable
from typing import Any

from .._calls.call import Call
from .._engine.protocol import Data, Json
from .._reports.report import announce

_ENDS_OF_INPUT = (StopIteration, StopAsyncIteration, EOFError, queue.Empty)


def seal_bytes(call: Call, name: str, plain: Data) -> None:
    pieces = [plain]

    def next_piece(_params: Json, _data: Data) -> tuple[Json | None, Data]:
        return ({"format": "parquet"}, pieces.pop()) if pieces else (None, b"")

    with call:
        with call.start("write", {"path": name}, {"table.next": next_piece}) as job:
            report = job.finish()
        call.change = "written"
        announce(call, report)


class SealingWriter(io.RawIOBase):
    """Only an orderly `close` stores anything."""

    mode = "wb"

    def __init__(self, store: Callable[[Data], None], autocommit: bool) -> None:
        self._store = store
        self._autocommit = autocommit
        self._plain: bytearray | None = bytearray()
        self._size = 0
        self._handled_at_start = sys.exc_info()[1]

    def __del__(self) -> None:
        self.discard()

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        if kind:
            self.discard()
        self.close()

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._size

    def write(self, data: Any) -> int:
        if self.closed or self._plain is None:
            raise ValueError("The file is closed.")
        before = self._size
        self._plain += memoryview(data)
        self._size = len(self._plain)
        return self._size - before

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        # On its way out of an error, pyarrow gives the rows so far a valid footer.
        error = sys.exc_info()[1]
        if error not in (None, self._handled_at_start) and not isinstance(error, _ENDS_OF_INPUT):
            self.discard()
        if self._autocommit:
            self.commit()

    def commit(self) -> None:
        plain, self._plain = self._plain, None
        if plain is not None:
            self._store(memoryview(plain))

    def discard(self) -> None:
        self._plain = None
