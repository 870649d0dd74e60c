"""How a folder knows its unfinished writes, so that a later one can settle those that died.

Each write keeps a file beside the folder's marker, and holds a lock that ends with its process.
The marker stands for as long as any such file does. `docs/format.md` has the names.
"""

import json
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO

from .contract import Entry
from .store import Store
from .table import UNFINISHED_MARKER, remove_all

_JOURNAL = re.compile(rf"{UNFINISHED_MARKER}\.([0-9a-f]{{12}})")
#: An empty marker is from a job that keeps no journal, and only its own next run removes it.
_MARKER_TEXT = b"A write to this folder has not finished.\n"


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Journal:
    def __init__(self, store: Store, folder: str, id: str) -> None:
        """`id` stands in the name of every file that the write adds."""
        self._store, self._folder, self.id = store, folder, id
        self.name = f"{folder}/{UNFINISHED_MARKER}.{id}"
        # Only a disk can hold a lock that other machines see.
        home = store.path(folder) if store.is_on_disk else tempfile.gettempdir()
        self._lock_path = Path(home, f"{UNFINISHED_MARKER}.{id}.lock")

    @classmethod
    def all_in(cls, store: Store, folder: str, names: Iterable[str]) -> list["Journal"]:
        return [cls(store, folder, found[1]) for found in map(_JOURNAL.fullmatch, names) if found]

    @property
    def is_alive(self) -> bool | None:
        """None for a write of another machine."""
        with suppress(OSError), self._lock_path.open("r+b") as file:
            try:
                _lock(file)
            except (BlockingIOError, PermissionError):
                return True
            return False
        return None

    @property
    def exists(self) -> bool:
        return self._store.kind(self.name) is not None

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Without `close`, the write counts as dead afterwards."""
        with self._store.errors(self._folder):
            self._lock_path.parent.resolve().mkdir(parents=True, exist_ok=True)
            lock = self._lock_path.open("xb")
        try:
            with lock:
                with suppress(OSError):
                    _lock(lock)
                yield
        finally:
            with suppress(OSError):
                if self._lock_path.exists() and not self.exists:
                    self._lock_path.unlink()

    def begin(self, is_marked: bool) -> None:
        self._store.put(self.name)
        if not is_marked:
            self._store.put(f"{self._folder}/{UNFINISHED_MARKER}", _MARKER_TEXT)

    def replace(self, outdated: Mapping[str, Entry]) -> None:
        """From here on the write counts as done: whoever settles it removes the old files."""
        self._store.put(self.name, json.dumps({n: str(e) for n, e in outdated.items()}).encode())

    def settle(self) -> None:
        """Take back a write that had not added all its files, and complete one that had."""
        with closing(self._store.whole(self.name)) as file:
            outdated = json.loads(file.read(0, file.size) or "null")
        now = self._store.listing(self._folder)
        if outdated is None:
            names = [n for n in now if self.id in n and not n.startswith(UNFINISHED_MARKER)]
        else:
            names = [name for name, entry in now.items() if outdated.get(name) == str(entry)]
        remove_all(self._store, self._folder, names)

    def close(self) -> None:
        """Writes may begin and end meanwhile, so the last step is always a look."""
        self._store.remove(self.name)
        with suppress(OSError):
            self._lock_path.unlink()
        marker = f"{self._folder}/{UNFINISHED_MARKER}"
        while True:
            names = self._store.top_level(self._folder)
            is_due, found = any(map(_JOURNAL.fullmatch, names)), names.get(UNFINISHED_MARKER)
            if is_due and not found:
                self._store.put(marker, _MARKER_TEXT)
            elif found and found.size and not is_due:
                self._store.remove(marker)
            else:
                return


def settle_dead_writes(store: Store, folder: str) -> None:
    names = store.top_level(folder)
    for journal in Journal.all_in(store, folder, names):
        # Without the marker, the user has accepted the folder as it is.
        is_alive, is_accepted = journal.is_alive, UNFINISHED_MARKER not in names
        if is_alive is False and not is_accepted:
            # Another write may have been quicker.
            with suppress(FileNotFoundError):
                journal.settle()
        if is_alive is False or (is_alive is None and is_accepted):
            journal.close()
