"""The one idea of a table's files: which are its data, and which a writer may delete."""

import posixpath
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

from .._engine.node import node
from ..errors import ConfigError, StorageError, warn
from .contract import Entry
from .store import Store

SUCCESS_MARKER = "_SUCCESS"
UNFINISHED_MARKER = "_PARQUET_SEAL_UNFINISHED"
SUMMARIES = ("_metadata", "_common_metadata")
MAGICS = (b"PAR1", b"PARE")
_FRAME_SIZE = 12
_PARTITION_FOLDERS = re.compile(r"(?:/[^/]+=[^/]*)*$")
#: As Spark, Dask, DuckDB and pyarrow name them.
_PART_NAME = re.compile(
    r"part[.-]\d|data_\d+\.|[0-9a-f]{32}-\d+\.|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\."
)
_MOST_NEIGHBOURS = 4


def partition_folders(folder: str) -> str:
    """Those that the folder's name ends with."""
    found = _PARTITION_FOLDERS.search(folder)
    return found[0] if found else ""


def root_of(file: str) -> str:
    """The folder of the table that a file is a part of."""
    folder = posixpath.dirname(file)
    return folder.removesuffix(partition_folders(folder))


def is_part(file: str) -> bool:
    """By its name. Any other file is a table of its own."""
    folder, name = posixpath.split(file)
    return bool(partition_folders(folder) or _PART_NAME.match(name))


def is_bookkeeping(name: str) -> bool:
    return bool(node().run("sortNames", {"path": "", "names": [name]})["bookkeeping"])


def sidecar_of(file: str) -> str:
    """Where the file's key material lies, if that is external."""
    return str(node().run("sidecarPath", {"path": file}))


def remove_with_keys(store: Store, file: str) -> None:
    store.remove(file)
    store.remove(sidecar_of(file))


def neighbours_of(store: Store, file: str) -> list[str]:
    """A few other files of the table that it would join."""
    return _parts_beside(store, file) or _parts_around(store, root_of(file))


def neighbours_of_folder(store: Store, folder: str) -> list[str]:
    """It may be a partition of a table, or another of its folders."""
    if partition_folders(folder):
        return neighbours_of(store, f"{folder}/part")
    return _parts_around(store, folder)


def _parts_around(store: Store, folder: str) -> list[str]:
    # Nothing lies around a bucket.
    is_inner = "/" in folder.removeprefix(store.prefix).lstrip("/")
    return _parts_beside(store, folder) if is_inner or store.is_on_disk else []


def _parts_beside(store: Store, file: str) -> list[str]:
    """The folder may hold far more than a table."""

    def parts_in(folder: str) -> Iterator[str]:
        names = sorted(store.top_level(folder), reverse=True)
        paths = {f"{folder}/{name.rstrip('/')}": name for name in names if name[0] not in "._"}
        yield from [p for p, n in paths.items() if n[-1] != "/" and p != file and is_part(p)][:2]
        for below in [path for path, name in paths.items() if "=" in name and name[-1] == "/"][:4]:
            yield from parts_in(below)

    if not file or posixpath.basename(file).startswith((".", "_")):
        return []
    # The writer may have no right to list.
    with suppress(StorageError):
        # The marker makes the folder one table, whatever the new file is called.
        if is_part(file) or store.kind(posixpath.join(root_of(file), SUCCESS_MARKER)):
            return list(islice(parts_in(root_of(file)), _MOST_NEIGHBOURS))
    return []


def warn_of_stray_folder() -> None:
    """polars takes a `seal://` URL for a path."""
    if Path("seal:").is_dir():
        TableFiles.warn(str(Path.cwd()), ["seal:/"])


def remove_all(store: Store, folder: str, names: Iterable[str]) -> None:
    # Data first: key material must outlive the file that needs it.
    for name in sorted(names, key=lambda name: name.endswith(".json")):
        store.remove(f"{folder}/{name}")


class TableFiles:
    """A folder as it is now. All names are relative to it."""

    def __init__(self, store: Store, name: str, entries: dict[str, Entry] | None = None) -> None:
        self.store, self.name = store, name
        if entries is None:
            entries = store.listing(name) if store.kind(name) == "folder" else {}
        self.entries = entries
        told = node().run("sortNames", {"path": name, "names": list(entries)})
        #: The files that readers take as the data, in order.
        self.parts: list[str] = told["parts"]
        #: What a reader of all of it should know.
        self.notices: list[str] = told["notices"]
        self._bookkeeping = set(told["bookkeeping"])

    @staticmethod
    def warn(folder: str, names: list[str]) -> None:
        for notice in node().run("sortNames", {"path": folder, "names": names})["notices"]:
            warn(notice)

    def warn_if_unfinished(self, parts: Iterable[str]) -> None:
        """For a reader of some parts, whose table may also start above this folder."""
        start = self.name and f"{self.name.rstrip('/')}/"
        for root in sorted({root_of(start + part) for part in parts}):
            marker = f"{root}/{UNFINISHED_MARKER}"
            # The reader may have no right to look above its own path.
            with suppress(StorageError):
                is_listed = start and marker.startswith(start)
                if marker[len(start) :] in self.entries if is_listed else self.store.kind(marker):
                    self.warn(root, [UNFINISHED_MARKER])

    def link_above(self, name: str) -> str | None:
        """What lies behind a link is read as a part of the table, but is not its to delete."""
        folders = (name[:end] for end, letter in enumerate(name) if letter == "/")
        return next((f for f in folders if self.store.is_link(f"{self.name}/{f}")), None)

    def deletable(self, names: Iterable[str]) -> list[str]:
        """What to remove so that these are gone. It refuses anything but Parquet."""
        found = list(dict.fromkeys(self.link_above(name) or name for name in names))
        for name in found:
            is_temporary = posixpath.basename(name).startswith(".parquet-seal-")
            is_known = is_temporary or name in SUMMARIES or name in self._bookkeeping
            if not (
                is_known or self.store.is_link(f"{self.name}/{name}") or self._is_parquet(name)
            ):
                raise ConfigError(
                    f"The folder {self.name!r} holds {name!r}, which is not Parquet, so it "
                    "was not replaced. Move that away, or choose another folder."
                )
        return found

    def _is_parquet(self, name: str) -> bool:
        """By both ends: text can start with PARE too. One that is gone is no obstacle."""
        with suppress(FileNotFoundError), closing(self.store.open(f"{self.name}/{name}")) as file:
            if file.size < _FRAME_SIZE:
                return False
            end = file.read(file.size - 8, 8)
            fits = int.from_bytes(end[:4], "little") <= file.size - _FRAME_SIZE
            return fits and end[4:] in MAGICS and file.read(0, 4) == end[4:]
        return True
