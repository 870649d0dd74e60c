"""Keeps `city=Paris` and `city=PARIS` apart where a disk ignores case: on Windows and macOS."""

import os
import re
from pathlib import Path

from .store import Store
from .table import sidecar_of


def _without_letters(folder: str) -> str:
    """Readers undo the escapes, and those of `a` and `A` differ in more than case."""
    name, _, value = folder.partition("=")
    return f"{name}=" + re.sub("(%..)|[A-Za-z]", lambda m: m[1] or f"%{ord(m[0]):02X}", value)


def keep_apart(store: Store, table: str, part: str) -> str:
    """Move a new part out of any folder that the disk took for its own. Gives its name.

    Only the disk can tell, as other processes may be writing to the table too.
    """
    *folders, file = part.split("/")
    if not folders or not store.is_on_disk:
        return part
    root = Path(store.path(table))
    written = root / part
    if not written.with_name(file.upper()).exists():
        return part
    with store.errors(f"{table}/{part}"):
        home = root
        for folder in folders:
            (home / folder).mkdir(exist_ok=True)
            home /= folder if folder in os.listdir(home) else _without_letters(folder)  # noqa: PTH208
            home.mkdir(exist_ok=True)
        apart = (home / file).relative_to(root).as_posix()
        if apart != part:
            sidecar = written.with_name(sidecar_of(file))
            for moved in filter(Path.exists, (sidecar, written)):
                moved.rename(home / moved.name)
    return apart
