"""Replacing a folder of Parquet files, or some of it."""

import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ..errors import ConfigError, StorageError, warn
from .journal import Journal, settle_dead_writes
from .local_folders import swapping_folder
from .store import Store
from .table import SUCCESS_MARKER, UNFINISHED_MARKER, TableFiles, remove_all


@dataclass(frozen=True)
class Staging:
    """Where to write a folder's new files."""

    name: str
    #: For their names.
    id: str
    #: Whether older files will go.
    replaces: bool
    #: The names of the files that the write has added so far.
    added: Callable[[], list[str]]
    #: Where the files are seen at once: a file that stays until the write has ended.
    journal: str | None = None


def table_to_write(store: Store, name: str) -> TableFiles:
    if (kind := store.kind(name)) == "file":
        raise ConfigError(f"{name!r} is a file, and a folder is to be written. Remove it first.")
    if kind:
        settle_dead_writes(store, name)
    return TableFiles(store, name, store.listing(name) if kind else {})


def _new_id(replaces: bool) -> str:
    """Its first digit tells the files of a write that replaces from those of one that adds."""
    return ("f" if replaces else "a") + uuid.uuid4().hex[:11]


def _is_replacement(name: object) -> bool:
    return bool(re.search(r"-f[0-9a-f]{11}\.parquet", str(name)))


@contextmanager
def _on_disk(old: TableFiles) -> Iterator[Staging]:
    store = old.store
    with ExitStack() as swap:
        with store.errors(old.name):
            staging = store.name_on_disk(
                swap.enter_context(swapping_folder(store.path(old.name), _is_replacement))
            )
        # Once more, as the swap deletes whatever is there by now.
        now = TableFiles(store, old.name)
        now.deletable(now.entries.keys() - old.entries.keys())
        yield Staging(
            staging, _new_id(True), bool(old.entries), lambda: list(store.listing(staging))
        )
        with store.errors(old.name):
            swap.close()


@contextmanager
def joining_folder(
    old: TableFiles,
    is_replaced: Callable[[str], bool],
    replaces: bool,
    is_ours: Callable[[str], bool] | None = None,
) -> Iterator[Staging]:
    """New parts join the old. Those that they replace go only once all are there.

    `is_ours` tells the new files from those of other writers, where they lack the staging's id.
    """
    store, name, journal = old.store, old.name, Journal(old.store, old.name, _new_id(replaces))
    under_way = [other.id for other in Journal.all_in(store, name, old.entries) if other.is_alive]

    def added() -> list[str]:
        new = (n for n in store.listing(name) if not n.startswith(UNFINISHED_MARKER))
        return [
            n for n in new if n not in old.entries and (is_ours(n) if is_ours else journal.id in n)
        ]

    def take_back() -> None:
        remove_all(store, name, added() if store.kind(name) else [])

    with journal.kept():
        try:
            marker = old.entries.get(UNFINISHED_MARKER)
            journal.begin(is_marked=marker is not None and marker.size == 0)
            yield Staging(name, journal.id, bool(old.entries), added, journal.name)
            outdated = old.deletable(
                part
                for part in old.entries.keys() - {SUCCESS_MARKER}
                if is_replaced(part) and not any(id in part for id in under_way)
            )
            others = store.listing(name).keys() - {*outdated} if replaces else set()
            rivals = (n for n in others if _is_replacement(n) and journal.id not in n)
            if any(map(is_replaced, rivals)) or not journal.exists:
                raise StorageError(f"Another job replaced {name!r} meanwhile. Write it again.")
        except BaseException:
            try:
                take_back()
                journal.close()
                # A worker may have added one more. From now on, it removes its own.
                take_back()
            except StorageError as error:
                warn(f"What the failed write had added to {name!r} is still there. {error}")
            raise
        try:
            if outdated:
                journal.replace({part: old.entries[part] for part in outdated})
                journal.settle()
            journal.close()
        except StorageError as error:
            raise StorageError(
                f"The new files are in {name!r}, but old ones may still be beside them. {error} "
                "Then write the folder again."
            ) from None


@contextmanager
def replacing_folder(
    old: TableFiles, overwrite: bool, is_ours: Callable[[str], bool] | None = None
) -> Iterator[Staging]:
    """Only a folder of nothing but Parquet is replaced, and a file that arrives meanwhile stays."""
    if old.entries.keys() - {SUCCESS_MARKER} and not overwrite:
        raise ConfigError(
            f"The folder {old.name!r} exists. Pass append=True to add to it, "
            'overwrite="partitions" to replace the partitions that you write, or overwrite=True '
            "to replace all of it."
        )
    old.deletable(old.entries)
    # A store cannot swap folders.
    is_on_disk = old.store.is_on_disk
    with (
        _on_disk(old)
        if is_on_disk
        else joining_folder(old, lambda _: True, overwrite, is_ours) as staging
    ):
        yield staging
