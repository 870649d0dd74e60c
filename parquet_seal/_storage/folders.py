"""Replacing a folder of Parquet files, or some of it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from .._engine.node import node
from ..errors import ConfigError, StorageError, warn
from .local_folders import swapping_folder
from .store import Store

SUCCESS_MARKER = "_SUCCESS"
_UNFINISHED_MARKER = "_PARQUET_SEAL_UNFINISHED"
_MAGICS = (b"PAR1", b"PARE")
_FRAME_SIZE = 12


@dataclass(frozen=True)
class Staging:
    """Where to write a folder's new files."""

    name: str
    #: Whether older files will go.
    replaces: bool
    #: The names of the files that the write has added so far.
    added: Callable[[], list[str]]


def _is_parquet(store: Store, name: str) -> bool:
    """By both ends: text can start with PARE too."""
    with closing(store.open(name)) as file:
        if file.size < _FRAME_SIZE:
            return False
        end = file.read(file.size - 8, 8)
        fits = int.from_bytes(end[:4], "little") <= file.size - _FRAME_SIZE
        return fits and end[4:] in _MAGICS and file.read(0, 4) == end[4:]


def _refuse_file(store: Store, name: str) -> None:
    if store.kind(name) == "file":
        raise ConfigError(f"{name!r} is a file, and a folder is to be written. Remove it first.")


def _check_replaceable(store: Store, name: str, old: list[str], overwrite: bool) -> None:
    if old and not overwrite:
        raise ConfigError(
            f'The folder {name!r} exists. Pass append=True to add to it, overwrite="partitions" '
            "to replace the partitions that you write, or overwrite=True to replace all of it."
        )
    check_only_parquet(store, name, old)


def check_only_parquet(store: Store, name: str, old: list[str]) -> None:
    bookkeeping = set(node().run("sortNames", {"names": old})["bookkeeping"] if old else [])
    for part in old:
        is_ours = part.rpartition("/")[2].startswith(".parquet-seal-")
        is_summary = part in ("_metadata", "_common_metadata")
        if not (
            is_ours or is_summary or part in bookkeeping or _is_parquet(store, f"{name}/{part}")
        ):
            raise ConfigError(
                f"The folder {name!r} holds {part!r}, which is not Parquet, so it "
                "was not replaced. Move that away, or choose another folder."
            )


@contextmanager
def _on_disk(store: Store, name: str, overwrite: bool) -> Iterator[Staging]:
    with ExitStack() as swap:
        with store.errors(name):
            staging = store.name_on_disk(swap.enter_context(swapping_folder(store.path(name))))
        old = list(store.listing(name)) if store.kind(name) else []
        _check_replaceable(store, name, old, overwrite)
        yield Staging(staging, bool(old), lambda: list(store.listing(staging)))
        with store.errors(name):
            swap.close()


def remove_all(store: Store, folder: str, parts: list[str]) -> None:
    # Data first: key material must outlive the file that needs it.
    for part in sorted(parts, key=lambda part: part.endswith(".json")):
        store.remove(f"{folder}/{part}")


@contextmanager
def joining_folder(
    store: Store, name: str, is_ours: Callable[[str], bool], is_replaced: Callable[[str], bool]
) -> Iterator[Staging]:
    """New parts join the old. Those that they replace go only once all are there."""
    _refuse_file(store, name)
    old = store.listing(name) if store.kind(name) else {}
    marker = f"{name}/{_UNFINISHED_MARKER}"

    def added() -> list[str]:
        return [part for part in store.listing(name) if part not in old and is_ours(part)]

    store.touch(marker)
    try:
        yield Staging(name, bool(old), added)
        outdated = [
            p for p in old if is_replaced(p) and p not in (SUCCESS_MARKER, _UNFINISHED_MARKER)
        ]
        check_only_parquet(store, name, [p for p in outdated if store.kind(f"{name}/{p}")])
    except BaseException:
        try:
            remove_all(store, name, added())
            if _UNFINISHED_MARKER not in old:
                store.remove(marker)
        except StorageError as error:
            warn(f"What the failed write had added to {name!r} is still there. {error}")
        raise
    try:
        now = store.listing(name) if outdated else {}
        remove_all(store, name, [p for p in outdated if now.get(p) == old[p]])
        # What an earlier write left unfinished stays so, unless all of it was replaced.
        if _UNFINISHED_MARKER not in old or is_replaced(_UNFINISHED_MARKER):
            store.remove(marker)
    except StorageError as error:
        raise StorageError(
            f"The new files are in {name!r}, but old ones may still be beside them. {error} "
            "Then write the folder again."
        ) from None


@contextmanager
def replacing_folder(
    store: Store, name: str, overwrite: bool, is_ours: Callable[[str], bool]
) -> Iterator[Staging]:
    """Only a folder of nothing but Parquet is replaced, and a file that arrives meanwhile stays.

    `is_ours` tells the names that the write gives its files from those of other writers.
    """
    _refuse_file(store, name)
    if store.is_on_disk:
        replacing = _on_disk(store, name, overwrite)
    else:
        # A store cannot swap folders.
        _check_replaceable(store, name, list(store.listing(name)), overwrite)
        replacing = joining_folder(store, name, is_ours, lambda _: True)
    with replacing as staging:
        yield staging
