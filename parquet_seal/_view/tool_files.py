"""The files that a tool has open. It may open one twice, and ask for its size in between."""

import time
import weakref
from collections.abc import Callable

import pyarrow as pa

from ..errors import StorageError, warn
from .reader import ViewReader
from .view import View

A_MOMENT_SECONDS = 0.5


class _Reader(ViewReader):
    """A tool may take the footer through one file object, and the pages through another."""

    def __init__(self, view: View, state: object, footers_given: dict[str, str]) -> None:
        super().__init__(view)
        self.state = state
        self.opened_at = time.monotonic()
        self.is_unread = True
        self._footers_given = footers_given
        self._stands_alone = False

    def read_buffer(self, size: int | None = -1) -> "pa.Buffer":
        self.is_unread = False
        name, view, start = self.view.name, self.view.shape, self.tell()
        end = view.size if size is None or size < 0 else start + size
        if start == 0 or end > view.size - len(view.footer):
            self._footers_given[name] = view.id
            self._stands_alone = True
        if not self._stands_alone and self._footers_given.get(name, view.id) != view.id:
            raise StorageError(f"{name!r} changed while it was read. Read it again.")
        return super().read_buffer(size)


class ToolFiles:
    def __init__(
        self, open_view: Callable[[str], View], state_of: Callable[[str], object | None]
    ) -> None:
        """`state_of` differs once a path would give another view. It is None where unknown."""
        self._open_view, self._state_of = open_view, state_of
        self._footers_given: dict[str, str] = {}
        self._latest = weakref.WeakValueDictionary[str, _Reader]()

    def open(self, path: str) -> ViewReader:
        state, recent = self._state_of(path), self._recent(path)
        if recent and state is not None and state == recent.state:
            return _Reader(recent.view, state, self._footers_given)
        self._latest[path] = reader = _Reader(self._open_view(path), state, self._footers_given)
        for notice in reader.view.shape.notices:
            warn(notice)
        return reader

    def just_opened(self, path: str) -> View | None:
        recent = self._recent(path)
        if recent and recent.state == self._state_of(path):
            return recent.view if recent.state is not None or recent.is_unread else None
        return None

    def _recent(self, path: str) -> _Reader | None:
        file = self._latest.get(path)
        if file is None or file.closed or time.monotonic() - file.opened_at > A_MOMENT_SECONDS:
            return None
        return file
