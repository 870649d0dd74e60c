"""A plain file that a tool writes, held in memory and sealed when it is closed."""

import io
import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from .._calls.call import Call
from .._engine.protocol import Data, Json
from .._reports.report import announce
from .._storage.table import MAGICS
from ..errors import FormatError, warn


def callers() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe()
    while frame:
        yield frame
        frame = frame.f_back


def not_parquet(name: str) -> FormatError:
    return FormatError(
        f"seal:// stores whole Parquet files only, and {name!r} is not one. Write it as Parquet.",
        "not_parquet",
    )


def seal_bytes(call: Call, name: str, table: Json, plain: Data) -> None:
    pieces = [plain]

    def next_piece(_params: Json, _data: Data) -> tuple[Json | None, Data]:
        return ({"format": "parquet"}, pieces.pop()) if pieces else (None, b"")

    request = {"path": name, "table": table}
    with call:
        with call.start("write", request, {"table.next": next_piece}) as job:
            report = job.finish()
        call.change = "written"
        announce(call, report)


def _is_failed_writer(frame: FrameType) -> bool:
    """pyarrow's writer gives the rows so far a valid footer, even as an error passes through it."""
    is_leaving = frame.f_code.co_name == "__exit__"
    is_pyarrow = frame.f_globals.get("__name__") == "pyarrow.parquet.core"
    return is_leaving and is_pyarrow and any(frame.f_locals.get("args", ()))


class SealingWriter(io.RawIOBase):
    """Only `close` stores anything, and only a whole file."""

    mode = "wb"

    def __init__(self, name: str, store: Callable[[Data], None], autocommit: bool) -> None:
        self._name, self._store, self._autocommit = name, store, autocommit
        self._plain: bytearray | None = bytearray()
        self._size = 0

    def __del__(self) -> None:
        # A finalizer may run on any thread and under any lock, so it cannot start a job.
        if self._is_whole and not self.closed:
            # Without its folders: a refused partition's name may be a protected value.
            name = self._name.rpartition("/")[2]
            warn(f"{name!r} was NOT stored, as it was never closed. Open it in a with block.")

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        if kind:
            self.discard()
        self.close()

    @property
    def _is_whole(self) -> bool:
        return bool(
            self._plain and self._size > 2 * len(MAGICS[0]) and self._plain.endswith(MAGICS)
        )

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._size

    def write(self, data: Any) -> int:
        if self.closed:
            raise ValueError("The file is closed.")
        size = memoryview(data).nbytes
        self._size += size
        if self._plain is not None:
            self._plain += memoryview(data)
            if self._size >= len(MAGICS[0]) and not self._plain.startswith(MAGICS):
                self.discard()
                raise not_parquet(self._name)
            if self._is_whole and any(map(_is_failed_writer, callers())):
                self.discard()
        return size

    def close(self) -> None:
        if not self.closed:
            super().close()
            if self._autocommit:
                self.commit()

    def commit(self) -> None:
        is_whole, plain, self._plain = self._is_whole, self._plain, None
        if plain is not None and is_whole:
            self._store(memoryview(plain))
        elif plain is not None and not sys.exc_info()[1]:
            # Otherwise this would hide the error that left the file without its footer.
            raise not_parquet(self._name)

    def discard(self) -> None:
        self._plain = None
