"""The one rule for how long an open file lives."""

import os
import threading
from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar
from weakref import WeakSet

from ..errors import EngineError


class Closable(Protocol):
    @property
    def is_open(self) -> bool: ...

    def close(self) -> None: ...


File = TypeVar("File", bound=Closable)


class Lease(Generic[File]):
    """A file is opened when it is used, and closed when its last holder lets go.

    One that was closed meanwhile, as by the end of its engine, is opened again. So is one that
    a fork or a pickle has brought to another process: no two processes share an open file.
    """

    _file: File | None
    _opening: threading.Lock
    _counting: threading.RLock

    def __init__(self) -> None:
        self._holders = 0
        self._forget()
        _leases.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Lease, ()

    def __enter__(self) -> None:
        self.hold()

    def __exit__(self, *_: object) -> None:
        self.release()

    def hold(self) -> None:
        with self._counting:
            self._holders += 1

    def release(self) -> None:
        with self._counting:
            self._holders -= 1
            if not self._holders:
                self.drop()

    def get(self, open: Callable[[], File]) -> File:
        with self._opening:
            if (file := self._file) and file.is_open:
                return file
            self.drop()
            file = open() if self._holders else None
            with self._counting:
                self._file = file
                if file and self._holders:
                    return file
            self.drop()
            raise EngineError("The file was closed while it was read.", "cancelled")

    def drop(self) -> None:
        """Close the file now. A read that is under way fails."""
        with self._counting:
            file, self._file = self._file, None
        if file:
            file.close()

    def _forget(self) -> None:
        self._file = None
        self._opening = threading.Lock()
        # A reader's finalizer may run on a thread that holds it.
        self._counting = threading.RLock()


_leases: WeakSet[Lease[Any]] = WeakSet()


def _leave_to_parent() -> None:
    for lease in _leases:
        lease._forget()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
