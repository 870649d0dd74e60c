"""Replacing a folder on the local disk in one step."""

import ctypes
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import warn
from .contract import Entry
from .held_files import move_in
from .links import walk
from .local import (
    entry_of,
    keep_access,
    make_parents,
    remove_empty_folders,
    remove_if_empty,
    sync_folder,
)

_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


def _exchange(new: Path, old: Path) -> None:
    """Swap two folders: in one step on Linux, and elsewhere with a moment in between."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            swap = ctypes.CDLL(None).renameat2
            if swap(_AT_FDCWD, bytes(new), _AT_FDCWD, bytes(old), _RENAME_EXCHANGE) == 0:
                return
    move_in(new, old, new.with_suffix(".old")).rename(new)


def _contents(folder: Path) -> dict[Path, Entry]:
    """Its files and links. What a link points to is not the folder's to delete."""
    found = {}
    for parent, names in walk(folder):
        for path in (parent / name for name in names):
            with suppress(FileNotFoundError):
                found[path.relative_to(folder)] = entry_of(path.lstat())
    return found


def _dissolve(
    old: Path, new: Path, replaced: dict[Path, Entry], is_outdone: Callable[[Path], bool]
) -> None:
    """Delete what was there when the write began. Whatever came later moves to the new folder."""
    for part, entry in _contents(old).items():
        with suppress(OSError):
            is_taken = os.path.lexists(new / part)
            if replaced.get(part) == entry or is_outdone(part) or (is_taken and entry.size == 0):
                (old / part).unlink()
            elif not is_taken:
                make_parents(new / part)
                (old / part).rename(new / part)
    remove_empty_folders(old)


@contextmanager
def swapping_folder(path: str, is_outdone: Callable[[Path], bool]) -> Iterator[str]:
    """Lend a folder to fill, which takes the place of `path` if all goes well.

    `is_outdone` tells the files of another such write, which go even if they came meanwhile.
    """
    target = Path(path).resolve()
    replaced = _contents(target)
    made = make_parents(target)
    staging = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:12]}.tmp")
    staging.mkdir()
    ours = staging.stat().st_ino
    try:
        keep_access(target, staging)
        yield staging.as_posix()
        if target.exists():
            _exchange(staging, target)
        else:
            staging.rename(target)
        sync_folder(target.parent)
    finally:
        if staging.exists() and staging.stat().st_ino == ours:
            shutil.rmtree(staging, ignore_errors=True)
            remove_if_empty(made)
        elif staging.exists():
            _dissolve(staging, target, replaced, is_outdone)
        if staging.exists():
            warn(f"{staging.as_posix()!r} could not be removed, and may hold plaintext. Delete it.")
