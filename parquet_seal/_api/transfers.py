"""How `SealFileSystem` copies, moves, fetches and stores whole files."""

import posixpath
from contextlib import closing
from glob import has_magic
from pathlib import Path
from typing import Any

from fsspec import AbstractFileSystem
from fsspec.utils import stringify_path

from .._storage.local import LocalFiles
from .._storage.places import Places
from .._storage.store import Store
from ..errors import ConfigError, warn

PREFIX = "seal://"


def _anchored(path: Any) -> Any:
    """fsspec joins names as text, and goes astray where no folder stands before them."""
    if not isinstance(path, str):
        return path
    stored = path.removeprefix(PREFIX)
    if stored == "/":
        return f"{PREFIX}/./"
    first, _, rest = stored.partition("/")
    return f"{PREFIX}./{stored}" if has_magic(first) or not (rest or first == ".") else path


class Transfers(AbstractFileSystem):  # type: ignore[misc]
    def copy(self, path1: Any, path2: Any, *arguments: Any, **options: Any) -> None:
        super().copy(_anchored(path1), _anchored(path2), *arguments, **options)

    def put(self, lpath: Any, rpath: Any, *arguments: Any, **options: Any) -> None:
        super().put(lpath, _anchored(rpath), *arguments, **options)

    def get(self, rpath: Any, lpath: Any, *arguments: Any, **options: Any) -> None:
        targets = lpath if isinstance(lpath, list) else [lpath]
        if any(str(target).startswith("seal:") for target in targets):
            raise ConfigError("get makes a PLAINTEXT copy. Give it a local path, or use cp.")
        super().get(_anchored(rpath), lpath, *arguments, **options)

    def cp_file(self, source: Any, target: Any, **_: Any) -> None:
        """The stored bytes, with their key material. A plain file's copy is encrypted."""
        if not self.isdir(source):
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
        if self.isdir(target) or stringify_path(target).endswith("/"):
            target = posixpath.join(self._strip_protocol(target), posixpath.basename(name))
        if not store.is_same_file(name, self._place(target)[1]):
            self.cp_file(source, target)
            self._remove_with_keys(store, name)

    def get_file(self, rpath: Any, lpath: Any = None, outfile: Any = None, **options: Any) -> None:
        """The copy is plaintext, so only its owner may read it."""
        if outfile is not None or hasattr(lpath, "write"):
            super().get_file(rpath, lpath, outfile=outfile, **options)
        elif self.isdir(rpath):
            Path(lpath).mkdir(0o700, parents=True, exist_ok=True)
        else:
            target = (places := Places(lpath)).names[0]
            store, name = self._place(rpath)
            (call := self._call(places)).ask_kernel("checkPlainTarget", path=target)
            if store.is_on_disk and Store(LocalFiles()).is_same_file(store.path(name), target):
                call.hazard(f"get replaces {name!r} by its own PLAINTEXT. For a copy, use cp.")
            with (
                self.open(rpath) as plain,
                closing(Store(LocalFiles()).create(target, True)) as copy,
            ):
                while block := plain.read(self.blocksize):
                    copy.write(block)
                copy.commit()
