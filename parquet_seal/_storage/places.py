"""From the paths and URLs that users give to the names that an engine sees, and back."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import IO, Any, TypeAlias, cast
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.fs

from ..errors import ConfigError, StorageError
from .arrow_files import ArrowFiles
from .contract import Entry, Files
from .fsspec_files import FsspecFiles
from .local import LocalFiles
from .objects import ObjectFiles, is_object
from .store import DISK, OpenFile, Store
from .urls import Url

PathLike: TypeAlias = str | os.PathLike[str]
#: A path, or one file as bytes or as a file object.
Place: TypeAlias = PathLike | bytes | IO[bytes]
Sources: TypeAlias = Place | Sequence[Place]

#: Fetching a file this small takes about as long as asking for its size.
_SMALL_FILE_BYTES = 2**20


def _is_a(filesystem: Any, *names: str) -> bool:
    """By name, as fsspec may not be installed."""
    return any(kind.__name__ in names for kind in type(filesystem).__mro__)


def _unwrap(filesystem: Any) -> tuple[Files, str]:
    """What a file system really is, and the folder to which it confines its paths."""
    if filesystem is None or _is_a(filesystem, "LocalFileSystem"):
        return LocalFiles(), ""
    if _is_a(filesystem, "SubTreeFileSystem", "DirFileSystem"):
        is_arrow = isinstance(filesystem, pa.fs.FileSystem)
        files, base = _unwrap(filesystem.base_fs if is_arrow else filesystem.fs)
        folder = filesystem.base_path if is_arrow else filesystem.path
        return files, f"{base}{folder.rstrip('/')}/" if folder else base
    if _is_a(getattr(filesystem, "handler", None), "FSSpecHandler"):
        return _unwrap(filesystem.handler.fs)
    if _is_a(filesystem, "AsyncFileSystemWrapper"):
        return _unwrap(filesystem.sync_fs)
    if _is_a(filesystem, "ArrowFSWrapper", "CachingFileSystem"):
        # A cache would answer with old files, and keep copies of new ones.
        return _unwrap(filesystem.fs)
    if isinstance(filesystem, pa.fs.FileSystem):
        return ArrowFiles(filesystem), ""
    if not hasattr(filesystem, "protocol"):
        raise ConfigError("filesystem must be a pyarrow or an fsspec file system.")
    return FsspecFiles(filesystem), ""


def _absolute(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path)).replace(os.sep, "/")  # noqa: PTH100, PTH111


def _object_place(given: Any, number: int) -> tuple[Store, str]:
    """A file's own name is kept, as it may say that the file must be encrypted."""
    own = getattr(given, "name", None)
    name = "/" + (Path(os.fsdecode(own)).name if isinstance(own, str | bytes | Path) else "file")
    prefix = f"memory{number or ''}:/"
    return Store(ObjectFiles(given, name), prefix), prefix + name


def _whereabouts(file: Any) -> str | None:
    """The URL of a file object, if it tells."""
    if isinstance(name := getattr(file, "name", None), str | bytes | Path):
        return DISK + _absolute(os.fsdecode(name))
    owner, path = getattr(file, "fs", None), getattr(file, "path", None)
    if owner and isinstance(path, str) and _is_a(owner, "AbstractFileSystem"):
        return str(owner.unstrip_protocol(path))
    return None


def _place(given: Any, filesystem: Any) -> tuple[Store, str]:
    if not isinstance(given, str | os.PathLike) or not (text := os.fspath(given)):
        raise ConfigError("A path must be text or a pathlib.Path, and not empty.")
    if text.startswith(("seal://", "seal::")) or _is_a(filesystem, "SealFileSystem"):
        raise ConfigError(
            "seal:// is for other tools. Give parquet-seal the stored file's own path."
        )
    url, path = Url.parse(text, filesystem is not None), text.rstrip("/") or text
    if url and filesystem is None:
        filesystem, path = url.open()
    elif url and not url.is_http:
        path = url.host + url.path
    elif url:
        path = f"{url.scheme}://{url.user}{url.host}{url.path}"
    files, base = _unwrap(filesystem)
    if isinstance(files, LocalFiles) and not base:
        return Store(files), _absolute(path)
    if not url:
        return Store(files, base=base), path
    # Some file systems keep the host in their paths, and some the whole URL.
    inner = url.path if path.endswith(url.path) else unquote(url.path)
    inner = inner if path.endswith(inner) else "/" + path.lstrip("/")
    start = base + path[: max(0, len(path) - len(inner))]
    prefix = f"{url.scheme}://{url.host}"
    return Store(
        files, prefix, start, url.query if url.is_http else "", url.secrets
    ), prefix + inner


class Places:
    """The places of a call. A URL's credentials stay here, out of its name."""

    def __init__(self, *paths: Place, filesystem: Any = None) -> None:
        self._stores: dict[str, Store] = {}
        self.names: list[str] = []
        #: What listings have told of a distant store's files. Only a hint, as they may change.
        self._listed_sizes: dict[str, int] = {}
        #: By name, for those that were given as URLs.
        self.urls: dict[str, Url] = {}
        #: What a name's start stands for, where a policy would not know it by that name.
        self.aliases: dict[str, str] = {}
        self.target_ends_with_slash = any(
            isinstance(p, str) and p.endswith("/") for p in paths[-1:]
        )
        access: dict[str, object] = {}
        # The target first: if two stores would have one name, it is the source's that changes.
        for number, path in enumerate(reversed(paths)):
            if is_object(path):
                store, name = _object_place(path, number)
                if own := _whereabouts(path):
                    self.aliases[name] = own
            else:
                store, name = _place(path, filesystem)
                url = Url.parse(os.fspath(cast(PathLike, path)), filesystem is not None)
                ours = url and (url.user, url.query)
                while store.prefix and access.setdefault(store.prefix, ours) != ours:
                    store, name = replace(store, prefix=f"source+{store.prefix}"), f"source+{name}"
                self.urls |= {name: url} if url else {}
                if store.base and not (url or store.is_on_disk):
                    self.aliases[""] = store.base
            self._stores[store.prefix] = store
            self.names.append(name)
        self.names.reverse()

    @classmethod
    def of_sources(cls, sources: Sources, filesystem: Any) -> "Places":
        listed = sources if isinstance(sources, list | tuple) else [cast(Place, sources)]
        if not listed:
            raise ConfigError("The list of files is empty. Name at least one.")
        return cls(*listed, filesystem=filesystem)

    @property
    def root(self) -> str:
        """The one name, or the folder that all have in common."""
        levels = zip(*(name.split("/") for name in self.names), strict=False)
        shared = [level[0] for level in takewhile(lambda level: len(set(level)) == 1, levels)]
        return "/".join(shared) or self.names[0]

    @property
    def is_local(self) -> bool:
        """Whether every name is a path of the local disk, which Node can open by itself."""
        return all(store.is_on_disk and not store.base for store in self._stores.values())

    @property
    def disk_base(self) -> str | None:
        """What stands before the names that are no URLs, if those are on the local disk."""
        store = self._stores.get("")
        return None if store and not store.is_on_disk else store.base if store else ""

    @property
    def is_distant(self) -> bool:
        """Whether requests take long enough to be made several at once."""
        return any(store.files.is_distant for store in self._stores.values())

    def listing(self, folder: str) -> dict[str, Entry]:
        store = self.store(folder)
        entries = store.listing(folder)
        if store.files.is_distant:
            self._listed_sizes |= {
                f"{folder}/{part}": entry.size for part, entry in entries.items()
            }
        return entries

    def open(self, name: str, takes_all: bool) -> OpenFile:
        store, is_small = self.store(name), 0 < self._listed_sizes.get(name, 0) <= _SMALL_FILE_BYTES
        return store.whole(name) if takes_all and is_small else store.open(name)

    def store(self, name: str, creates: bool = False) -> Store:
        """The store of a name that is, or lies beside or below, one of ours."""
        for prefix in sorted(self._stores, key=len, reverse=True):
            if prefix and f"{name}/".startswith(f"{prefix}/"):
                return self._stores[prefix]
        if name.startswith(DISK):
            return Store(LocalFiles(), DISK)
        # Beside `memory://a` lies another host, and no path of the disk.
        schemes = tuple(f"{one.partition('://')[0]}://" for one in self._stores if "://" in one)
        if "" not in self._stores or (creates and name.startswith(schemes)):
            raise StorageError(f"{name!r} lies outside the places of this call.")
        return self._stores[""]

    def size(self) -> int:
        return self.store(self.names[0]).total_size(self.names[0])

    def size_of_all(self) -> float:
        """What a pattern matches is not known yet."""
        return sum(self.store(name).total_size(name) or math.inf for name in self.names)
