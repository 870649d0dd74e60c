"""A view as a file object, for readers that call from threads of their own."""

import atexit
import io
import threading
import time
from typing import Any

import pyarrow as pa

from ..errors import EngineError
from .view import View

_QUIET_SECONDS = 0.1
_MOST_WAITING_SECONDS = 3


class _Activity:
    """Arrow's threads abort or hang the process if they call Python while it shuts down."""

    def __init__(self) -> None:
        self._threads: set[int] = set()
        self._latest = 0.0
        self._is_ending = False

    def __enter__(self) -> None:
        self.note()
        if self._is_ending:
            raise EngineError("Python is exiting.")
        self._threads.add(threading.get_ident())

    def __exit__(self, *_: object) -> None:
        self._threads.discard(threading.get_ident())
        self.note()

    def note(self) -> None:
        self._latest = time.monotonic()

    def wait_for_quiet(self) -> None:
        """A scan that was left unfinished is stopped by the errors that its reads now get."""
        self._is_ending = True
        deadline = time.monotonic() + _MOST_WAITING_SECONDS
        while time.monotonic() < deadline and (
            self._threads or time.monotonic() < self._latest + _QUIET_SECONDS
        ):
            time.sleep(_QUIET_SECONDS / 10)
        self._is_ending = False


_activity = _Activity()
atexit.register(_activity.wait_for_quiet)


class ViewReader(io.RawIOBase):
    mode = "rb"

    def __init__(self, view: View) -> None:
        self.view = view
        self._position = 0
        #: DuckDB's threads share a file, and each reads right after its own seek.
        self._sought: dict[int, int] = {}
        view.lease.hold()
        try:
            with _activity:
                self.size = view.shape.size
        except BaseException:
            self.close()
            raise

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._sought.get(threading.get_ident(), self._position)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = (0, self.tell(), self.size)[whence] + offset
        if position < 0:
            raise ValueError("Cannot seek before the start of the file.")
        self._position = self._sought[threading.get_ident()] = position
        return position

    def read_buffer(self, size: int | None = -1) -> "pa.Buffer":
        """pyarrow prefers this to `read`, and so saves a copy."""
        if self.closed:
            raise ValueError("The file is closed.")
        start = self._sought.pop(threading.get_ident(), None)
        if start is None:
            # The file was handed on from another thread.
            start, self._sought = self._position, {}
        with _activity:
            data = self.view.read(start, self.size if size is None or size < 0 else size)
        self._position = start + len(data)
        return data

    def read(self, size: int | None = -1) -> bytes:
        return bytes(self.read_buffer(size))

    def readall(self) -> bytes:
        return self.read()

    def readinto(self, target: Any) -> int:
        into = memoryview(target).cast("B")
        data = self.read_buffer(len(into))
        into[: len(data)] = memoryview(data).cast("B")
        return len(data)

    def close(self) -> None:
        if not self.closed:
            super().close()
            self.view.lease.release()
            _activity.note()
