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
WILDCARD = re.compile(r"[*?\[]")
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
    return folder[: max(0, len(folder) - len(partition_folders(f"/{folder}")))]


def folder_of_pattern(pattern: str) -> str:
    """The last one before its first wildcard."""
    return WILDCARD.split(pattern)[0].rpartition("/")[0]


def starts_hidden(name: str) -> bool:
    return name.startswith((".", "_"))


def is_part(file: str) -> bool:
    """By its name. Any other file is a table of its own."""
    folder, name = posixpath.split(file)
    return bool(partition_folders(f"/{folder}") or _PART_NAME.match(name))


def is_bookkeeping(name: str) -> bool:
    return bool(node().run("sortNames", {"path": "", "names": [name]})["bookkeeping"])


def sidecar_of(file: str) -> str:
    """Where the file's key material lies, if that is external."""
    return str(node().run("sidecarPath", {"path": file}))


def remove_with_keys(store: Store, file: str) -> None:
    store.remove(file)
    store.remove(sidecar_of(file))


def neighbours_of(store: Store, name: str) -> list[str]:
    """A few other files of the table that a file or a folder would join, if there is one."""

    def parts_in(folder: str, takes_any_name: bool = False) -> Iterator[str]:
        names = sorted(store.top_level(folder), reverse=True)
        paths = {posixpath.join(folder, n.rstrip("/")): n for n in names if not starts_hidden(n)}
        paths.pop(name, None)
        files = [path for path, n in paths.items() if n[-1] != "/"]
        others = [path for path in files if takes_any_name and ".parq" in paths[path].lower()]
        yield from (list(filter(is_part, files)) or others)[:2]
        for below in [path for path, n in paths.items() if "=" in n and n[-1] == "/"][:4]:
            yield from parts_in(below)

    def parts_beside(member: str) -> list[str]:
        """Its folder may hold far more than a table."""
        root, own = root_of(member), posixpath.basename(member)
        if member == store.prefix or starts_hidden(own):
            return []
        # The writer may have no right to list.
        with suppress(StorageError):
            # The marker makes the folder one table, whatever its new member is called.
            if is_part(member) or "=" in own or store.kind(posixpath.join(root, SUCCESS_MARKER)):
                return list(
                    islice(parts_in(root, "=" not in member[len(root) :]), _MOST_NEIGHBOURS)
                )
        return []

    # Readers also go into a table's other folders. Nothing lies around a bucket.
    folder = root_of(name)
    is_inner = (
        store.is_on_disk or store.base or "/" in folder.removeprefix(store.prefix).lstrip("/")
    )
    return parts_beside(name) or (parts_beside(folder) if is_inner else [])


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
            marker = posixpath.join(root, UNFINISHED_MARKER)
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
