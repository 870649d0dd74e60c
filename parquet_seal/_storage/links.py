"""Links on the local disk. Python takes a junction, Windows' usual link, for a folder."""

import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_JUNCTION = 0xA0000003


def is_link(path: str | Path) -> bool:
    with suppress(OSError):
        status = os.lstat(path)
        return stat.S_ISLNK(status.st_mode) or getattr(status, "st_reparse_tag", 0) == _JUNCTION
    return False


def walk(root: str | Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder, before those in it, with the names of its files and links."""
    for parent, folders, names in os.walk(root):
        links = [name for name in folders if is_link(Path(parent, name))]
        folders[:] = [name for name in folders if name not in links]
        yield Path(parent), names + links
