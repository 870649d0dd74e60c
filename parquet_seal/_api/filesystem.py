"""The `seal://` file system, through which other tools read and write encrypted files."""

import math
import posixpath
import re
import time
import uuid
from contextlib import suppress
from datetime import datetime, timezone
from functools import lru_cache, partial
from glob import has_magic
from pathlib import Path
from typing import Any, Literal

from fsspec import AbstractFileSystem
from fsspec import __version__ as fsspec_version
from fsspec import filesystem as filesystem_for
from fsspec.utils import stringify_path

from .._calls.call import Call, Inheritance
from .._calls.services import working_folder
from .._calls.settings import Properties, kernel_layer, parse
from .._engine.protocol import Json
from .._storage.local import entry_of
from .._storage.places import Places
from .._storage.store import Store
from .._storage.table import warn_of_stray_folder
from .._view.old_duckdb import HiddenTargets
from .._view.sealing import SealingWriter, callers, not_parquet, seal_bytes
from .._view.tool_files import A_MOMENT_SECONDS, ToolFiles
from .._view.tool_tables import ToolTables
from .._view.view import View
from ..errors import ConfigError, MissingFileError
from .listings import Listings
from .removals import Removals
from .transfers import PREFIX, Transfers

#: Whether fsspec hands on the path of `seal::s3://lake/a`. Before, it gives that only as `fo`.
_CHAINS_PATHS = tuple(map(int, fsspec_version.split(".")[:2])) >= (2025, 12)
if _CHAINS_PATHS:
    from fsspec.implementations.chained import ChainedFileSystem as _Base
else:
    _Base = AbstractFileSystem

_LEADING_DOT = re.compile(r"^(/?)\.(/+|$)")
_OTHER_FORMATS = re.compile(r"\.(csv|tsv|jsonl?|ndjson|xlsx|feather|orc|pkl)(\.\w+)?$", re.I)


class SealFileSystem(Listings, Removals, Transfers, _Base):  # type: ignore[misc]
    """Shows encrypted Parquet files as plain ones, and encrypts whatever is written to it.

    `filesystem` holds the stored files, and is by default the local disk. A locked column is
    an error once it is read; with `skip_locked` it is absent, and with `skip_locked="null"` all
    nulls. Kernel-wide properties apply as they are whenever a file is opened.
    """

    protocol = "seal"
    # Two sets of keys must never share an instance.
    cachable = False

    def __init__(
        self,
        properties: Properties | None = None,
        *,
        filesystem: Any = None,
        skip_locked: bool | Literal["null"] = False,
        **options: Any,
    ) -> None:
        protocol, inner = options.pop("target_protocol", None), options.pop("target_options", None)
        known = ("fo", "use_listings_cache", "asynchronous", "loop")
        if unknown := [name for name in options if name not in known]:
            shown = repr(unknown[0]) if len(unknown[0]) < 24 else "of that name"
            raise ConfigError(
                f"seal:// has no option {shown}. It takes properties, filesystem and skip_locked; "
                'in a chain, give the store\'s own under its name, as in {"s3": {…}}.'
            )
        self._root = "" if _CHAINS_PATHS else options.get("fo") or ""
        if has_magic(self._root):
            raise ConfigError(
                "A pattern after seal:: needs fsspec 2025.12 or later, and this is "
                f"{fsspec_version}. Upgrade it, or name the folder."
            )
        super().__init__()
        warn_of_stray_folder()
        if protocol and filesystem is None:
            filesystem = filesystem_for(protocol, **(inner or {}))
        self._properties = parse(mapping=properties) if properties else {}
        self._filesystem = filesystem
        self._skip_locked = skip_locked
        self._inherited: Inheritance | None = None
        self._files = ToolFiles(self._view, self._state_of)
        self._on_disk = lru_cache(self._find_on_disk)
        self._tables = ToolTables()
        self._hidden = HiddenTargets()
        self._announced: set[str] = set()
        self._recent: tuple[float, Json, Call | None] = (0, {}, None)
        self._identity = uuid.uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        state = {
            "_properties": self._properties,
            "_inherited": self._call(Places()).inheritance(),
            "_identity": self._identity,
            "_root": self._root,
            "_tables": self._tables,
        }
        options = {"filesystem": self._filesystem, "skip_locked": self._skip_locked}
        return partial(type(self), **options), (), state

    def to_dict(self, **_: Any) -> Json:
        raise ConfigError("A SealFileSystem is not turned into JSON, as that could hold its keys.")

    @property
    def _fs_token(self) -> str:
        return self._identity

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        """It stays: after a failed write, pyarrow deletes the local file of that name."""
        if isinstance(path, list):
            return [cls._strip_protocol(one) for one in path]
        text = stringify_path(path)
        return "" if text == PREFIX else text if text == f"{PREFIX}/" else text.rstrip("/") or text

    def info(self, path: Any, **_: Any) -> Json:
        path = self._strip_protocol(path)
        view = self._files.just_opened(path)
        if view is None:
            if self.isdir(path):
                return {"name": path, "type": "directory", "size": 0}
            view = self._view(path)
        return {"name": path, "type": "file", "size": view.shape.size, "id": view.shape.id}

    def exists(self, path: Any, **_: Any) -> bool:
        return self._kind(path) is not None

    def isfile(self, path: Any) -> bool:
        return self._kind(path) == "file" and not self._hidden.hides(path)

    def isdir(self, path: Any) -> bool:
        return self._kind(path) == "folder"

    def modified(self, path: Any) -> datetime:
        """Now, as a view is made anew each time. So no tool answers from plaintext that it kept."""
        return datetime.now(timezone.utc)

    def mkdir(self, path: Any, create_parents: bool = True, **_: Any) -> None:
        """A folder comes to be with its first file. Until then, only this object knows it."""
        self._check_target(path, isFolder=True)
        self._announced.add(self._place(path)[1])

    def makedirs(self, path: Any, exist_ok: bool = False) -> None:
        self.mkdir(path)

    def open(self, path: Any, mode: str = "rb", *arguments: Any, **options: Any) -> Any:
        if "r" not in mode and "b" not in mode:
            raise not_parquet(stringify_path(path))
        return super().open(path, mode, *arguments, **options)

    def pipe_file(self, path: Any, value: bytes, mode: str = "overwrite", **_: Any) -> None:
        with self.open(path, "xb" if mode == "create" else "wb") as file:
            file.write(value)

    def _open(self, path: str, mode: str = "rb", autocommit: bool = True, **_: Any) -> Any:
        if any(f.f_globals.get("__name__") == "fsspec.implementations.cached" for f in callers()):
            self._call(Places()).hazard(
                "A cache in front of seal:// keeps PLAINTEXT on the disk. Put it behind, as in "
                "seal::simplecache::s3://…"
            )
        if mode == "rb":
            return self._files.open(path)
        if mode not in ("wb", "xb"):
            raise ConfigError("A file of seal:// is read, or written whole. Open it as rb or wb.")
        if mode == "xb" and self.exists(path):
            raise FileExistsError(path)
        if _OTHER_FORMATS.search(path):
            raise not_parquet(path)
        if posixpath.basename(path) == "_metadata":
            raise ConfigError(
                "seal:// cannot store a _metadata summary, which repeats every file's statistics. "
                "Do without it: in Dask, with write_metadata_file=False."
            )
        places = self._places(path)
        call, name = self._call(places, {"seal.require.encryption": True}), places.names[0]
        table = self._tables.joined_by(call, name)
        self._check_target(path, table=table["path"])
        return SealingWriter(name, partial(seal_bytes, call, name, table), autocommit)

    def _check_target(self, path: Any, **facts: object) -> None:
        places = self._places(path)
        folder = name = places.names[0]
        new_folders = []
        while "=" in folder and not places.store(name).kind(folder):
            new_folders.append(posixpath.basename(folder))
            folder = posixpath.dirname(folder)
        self._call(places).ask_kernel("checkTarget", path=name, newFolders=new_folders, **facts)

    def _view(self, path: str) -> View:
        places = self._places(path)
        if places.store(name := places.names[0]).kind(name) != "file":
            raise MissingFileError(f"There is no file at {name!r}. Check the path.")
        options = {"skipLocked": self._skip_locked, "deferLocked": True, "namesFile": True}
        return View(self._recent_call(places), {**options, "path": name})

    def _recent_call(self, places: Places) -> Call:
        """A tool opens a folder's files one after another, under the same settings."""
        until, layer, call = self._recent
        if call is None or time.monotonic() > until or layer is not kernel_layer():
            call = self._call(places)
            self._recent = time.monotonic() + A_MOMENT_SECONDS, kernel_layer(), call
        return call.at(places, {})

    def _state_of(self, path: str) -> object | None:
        """Only the disk tells every change to a file. Without a request, too."""
        if on_disk := self._on_disk(path, working_folder()):
            with suppress(OSError, ValueError):
                status = on_disk.stat()
                return entry_of(status), status.st_ctime_ns, kernel_layer()
        return None

    def _find_on_disk(self, path: str, _working_folder: str) -> Path | None:
        """For a cache, as a tool asks several times for each file."""
        store, name = self._place(path)
        return Path(store.path(name)) if store.is_on_disk else None

    def _call(self, places: Places, overrides: Json | None = None) -> Call:
        properties = {**self._properties, **(overrides or {})}
        return Call(properties, places, lambda: math.inf, inherited=self._inherited)

    def _places(self, *paths: Any) -> Places:
        given = (_LEADING_DOT.sub(r"\1", stringify_path(p).removeprefix(PREFIX)) for p in paths)
        stored = ("/".join(filter(None, [self._root, path])) or "." for path in given)
        return Places(*stored, filesystem=self._filesystem)

    def _place(self, path: Any) -> tuple[Store, str]:
        places = self._places(path)
        return places.store(places.names[0]), places.names[0]

    def _kind(self, path: Any) -> str | None:
        store, name = self._place(path)
        return store.kind(name) or ("folder" if name in self._announced else None)
