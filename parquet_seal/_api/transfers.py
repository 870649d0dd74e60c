"""How `SealFileSystem` copies, moves, fetches and stores whole files."""

import posixpath
import re
from collections.abc import Iterable
from contextlib import closing, suppress
from glob import has_magic
from pathlib import Path, PurePath
from typing import Any

from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem
from fsspec.utils import stringify_path

from .._storage.local import LocalFiles
from .._storage.places import Places
from .._storage.store import DISK, Store
from .._storage.table import (
    SUMMARIES,
    TableFiles,
    is_bookkeeping,
    remove_with_keys,
    root_of,
)
from .._view.copy_hazards import dropped_partitions, nesting, unfollowed_links
from ..errors import ConfigError, warn

PREFIX = "seal://"
_URL = re.compile(r"seal:|\w\w+(://|::)")


def _as_text(path: Any) -> Any:
    """fsspec takes anything else for a list, and puts a list's files all in one folder."""
    if isinstance(path, PurePath):
        return path.as_posix()
    is_many = isinstance(path, Iterable) and not (isinstance(path, str) or hasattr(path, "write"))
    return list(path) if is_many else path


def _as_list(paths: Any) -> list[Any]:
    return paths if isinstance(paths, list) else [paths]


def _are_single(*paths: Any) -> bool:
    return all(path and isinstance(path, str) for path in paths)


def _looks_like_pattern(path: Any) -> bool:
    """fsspec would expand it, even where a file has that very name."""
    return isinstance(path, str) and has_magic(path)


def _refuse_same_names(owner: Any, sources: Any, target: Any, recursive: bool) -> None:
    """fsspec puts all the files under a list of names into one folder."""
    if isinstance(sources, list) and not isinstance(target, list):
        seen: dict[str, str] = {}
        for one in owner.expand_path(sources, recursive=recursive):
            other = seen.setdefault(name := posixpath.basename(one), one)
            if other != one and owner.isfile(one) and not _is_left_out(name):
                raise ConfigError(
                    "A list's files all go into one folder, and some of these have the same "
                    "name. Copy each folder by itself, or give a list of targets."
                )


def _is_left_out(name: str) -> bool:
    return name in SUMMARIES or is_bookkeeping(name)


def _anchored(path: Any) -> Any:
    """fsspec joins names as text, and goes astray where no folder stands before them."""
    if not isinstance(path := _as_text(path), str):
        return path
    stored = path.removeprefix(PREFIX)
    if stored == "/":
        return f"{PREFIX}/./"
    first, _, rest = stored.partition("/")
    return f"{PREFIX}./{stored}" if has_magic(first) or not (rest or first == ".") else path


class Transfers(AbstractFileSystem):  # type: ignore[misc]
    def copy(
        self,
        path1: Any,
        path2: Any,
        recursive: bool = False,
        maxdepth: int | None = None,
        on_error: str | None = None,
        **options: Any,
    ) -> None:
        """By itself, fsspec would leave a missing part out of a folder's copy, and say nothing."""
        source, target = _anchored(path1), _anchored(path2)
        _refuse_same_names(self, source, target, recursive)
        self._check_sources(source, recursive)
        if recursive and _are_single(source, target):
            self._warn_of(nesting(source, self._places(source), self._places(target)))
        if _looks_like_pattern(source) and self.isfile(source):
            self.cp_file(source, self._file_at(target, source))
        else:
            super().copy(source, target, recursive, maxdepth, on_error or "raise", **options)

    def put(
        self,
        lpath: Any,
        rpath: Any,
        recursive: bool = False,
        *arguments: Any,
        **options: Any,
    ) -> None:
        source, target = _as_text(lpath), _anchored(rpath)
        if _looks_like_pattern(source) and Path(source).is_file():
            self.put_file(source, self._file_at(target, source))
            return
        for one in [] if isinstance(target, list) else _as_list(source):
            if _looks_like_pattern(_as_text(one)) and Path(one).exists():
                raise ConfigError(
                    f"fsspec would take {str(one)!r} for a pattern. Use encrypt_file."
                )
        _refuse_same_names(LocalFileSystem(), source, target, recursive)
        if recursive and _are_single(source, target):
            self._warn_of(nesting(source, Places(source), self._places(target)))
            self._warn_of(unfollowed_links(Places(source)))
        super().put(source, target, recursive, *arguments, **options)

    def put_file(self, lpath: Any, rpath: Any, *arguments: Any, **options: Any) -> None:
        if _is_left_out((source := Path(lpath)).name):
            TableFiles.warn(source.parent.as_posix(), [source.name])
        else:
            super().put_file(lpath, rpath, *arguments, **options)

    def get(
        self, rpath: Any, lpath: Any, recursive: bool = False, *arguments: Any, **options: Any
    ) -> None:
        source, target = _anchored(rpath), _as_text(lpath)
        target = target.removeprefix(DISK) if isinstance(target, str) else target
        if any(_URL.match(str(one)) for one in _as_list(target)):
            raise ConfigError("get makes a PLAINTEXT copy. Give it a local path, or use cp.")
        _refuse_same_names(self, source, target, recursive)
        self._check_sources(source, recursive)
        if recursive and _are_single(source, target):
            self._warn_of(nesting(source, self._places(source), Places(target)))
        if _looks_like_pattern(source) and self.isfile(source):
            is_folder = target.endswith("/") or Path(target).is_dir()
            self.get_file(source, Path(target, Path(source).name) if is_folder else target)
        else:
            super().get(source, target, recursive, *arguments, **options)

    def cp_file(self, source: Any, target: Any, **_: Any) -> None:
        """The stored bytes, with their key material. A plain file's copy is encrypted."""
        if not self.isdir(source):
            self._check_partitions(target)
            places = self._places(source, target)
            with self._call(places) as call:
                old, new = places.names
                beside = self._tables.joined_by(call, new)["columns"]
                notices = call.ask_kernel("copy", source=old, target=new, beside=beside)
                call.change = "written"
            for notice in notices:
                warn(notice)

    def mv(self, source: Any, target: Any, **_: Any) -> None:
        """DuckDB replaces a file by moving a new one onto it."""
        if not self.isfile(source):
            raise ConfigError("seal:// moves single files only. Move the stored folder itself.")
        store, name = self._place(source)
        target = self._file_at(target, name)
        theirs, new = self._place(target)
        if store.is_same_file(name, new):
            return
        are_alike = store.real_path(name) == theirs.real_path(new)
        if are_alike and store.is_on_disk == theirs.is_on_disk and theirs.kind(new):
            raise ConfigError(f"{name!r} and {new!r} may be one file. If not, use cp and then rm.")
        self.cp_file(source, target)
        remove_with_keys(store, name)

    def get_file(self, rpath: Any, lpath: Any = None, outfile: Any = None, **options: Any) -> None:
        """The copy is plaintext, so only its owner may read it."""
        if outfile is not None or hasattr(lpath, "write"):
            super().get_file(rpath, lpath, outfile=outfile, **options)
        elif self.isdir(rpath):
            Path(lpath).mkdir(0o700, parents=True, exist_ok=True)
        else:
            target = (places := Places(lpath)).names[0]
            call = self._call(places)
            beside = call.protection_around(target)["columns"]
            if notice := call.ask_kernel("checkPlainTarget", path=target, beside=beside):
                call.hazard(notice)
            if ".encrypted" in target.lower():
                call.hazard(
                    f"{target!r} is named as encrypted, and get puts PLAINTEXT there. "
                    "For an encrypted copy, use cp."
                )
            with (
                self.open(rpath) as plain,
                closing(Store(LocalFiles()).create(target, True)) as copy,
            ):
                while block := plain.read(self.blocksize):
                    copy.write(block)
                copy.commit()

    def _file_at(self, target: Any, source: str) -> Any:
        if self.isdir(target) or stringify_path(target).endswith("/"):
            return posixpath.join(self._strip_protocol(target), posixpath.basename(source))
        return target

    def _warn_of(self, notices: Iterable[str]) -> None:
        for notice in notices:
            self._call(Places()).hazard(notice)

    def _check_partitions(self, target: Any) -> None:
        """What a write refuses only warns here, as the source may have such folders already."""
        if "=" in (folder := posixpath.dirname(_as_text(target))):
            try:
                self._check_target(folder, isFolder=True)
            except ConfigError as error:
                self._call(Places()).hazard(str(error))

    def _check_sources(self, source: Any, recursive: bool) -> None:
        """A copy takes the data files alone, so a table's log or unfinished marker stays behind."""
        with suppress(FileNotFoundError):
            found = self.expand_path(source, recursive=recursive)
            if _looks_like_pattern(source) and not self.exists(source):
                self._warn_of(dropped_partitions(source, found))
            tables = {root_of(one): one for one in found}
            for places in map(self._places, tables.values()):
                call, name = self._call(places), places.names[0]
                TableFiles(places.store(name), "", {}).warn_if_unfinished([name])
                if notice := call.ask_kernel("copyNotice", path=name, table=root_of(name)):
                    call.hazard(notice)
