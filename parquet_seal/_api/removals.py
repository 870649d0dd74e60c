"""What `SealFileSystem` removes, and what it refuses to."""

import math
from glob import has_magic
from pathlib import Path
from typing import Any

from fsspec import AbstractFileSystem

from .._storage.local import remove_empty_folders
from .._storage.table import TableFiles, folder_of_pattern, remove_all, remove_with_keys
from .._view.dask_sources import sources_of_overwrite
from ..errors import ConfigError, MissingFileError


class _OverwriteError(ConfigError, ValueError):
    """As Dask raises where it sees by itself that a folder must stay."""


class Removals(AbstractFileSystem):  # type: ignore[misc]
    _announced: set[str]

    def rm(self, path: Any, recursive: bool = False, maxdepth: int | None = None) -> None:
        if self._hidden.keeps(path):
            return
        for given in map(self._strip_protocol, path if isinstance(path, list | tuple) else [path]):
            is_pattern = has_magic(given) and not self.exists(given)
            for one in self._deletable_matches(given, maxdepth) if is_pattern else [given]:
                store, name = self._place(one)
                self._announced = {n for n in self._announced if not f"{n}/".startswith(f"{name}/")}
                if store.kind(name) != "folder" or store.is_link(name):
                    self.rm_file(one)
                elif recursive:
                    # As in fsspec, a pattern's match is the first level.
                    levels = math.inf if maxdepth is None else maxdepth - is_pattern
                    self._remove_folder(one, levels)
                else:
                    raise ConfigError(f"{name!r} is a folder. Pass recursive=True to remove it.")

    def rm_file(self, path: Any) -> None:
        store, name = self._place(path)
        self._tables.before_removing(self._call(self._places(path)), name, is_file=True)
        remove_with_keys(store, name)

    def _deletable_matches(self, pattern: str, maxdepth: int | None) -> list[str]:
        if not (matches := self.glob(pattern, maxdepth, with_folders=True)):
            raise MissingFileError(f"Nothing matches {pattern!r}. Check the pattern.")
        store, root = self._place(folder_of_pattern(pattern))
        table, start = TableFiles(store, root, {}), len(root.rstrip("/")) + 1
        return [one for one in matches if not table.link_above(self._place(one)[1][start:])]

    def _remove_folder(self, path: Any, levels: float) -> None:
        store, name = self._place(path)
        if store.is_on_disk and Path.cwd().is_relative_to(Path(store.path(name)).resolve()):
            raise _OverwriteError(
                f"Cannot clear the contents of the current working directory, as removing {name!r} "
                "would. Name a folder below it."
            )
        if any(self._holds(path, *source) for source in sources_of_overwrite()):
            raise _OverwriteError(
                f"Cannot overwrite {name!r}, as the same task graph reads from it. Use "
                "seal.write(…, overwrite=True), which keeps it until the new one is whole."
            )
        table = TableFiles(store, name)
        names = table.deletable(one for one in table.entries if one.count("/") < levels)
        self._tables.before_removing(self._call(self._places(path)), name, is_file=False)
        remove_all(store, name, names)
        if store.is_on_disk:
            remove_empty_folders(store.path(name))

    def _holds(self, folder: Any, filesystem: Any, source: str) -> bool:
        """Whether a file of the source lies in the folder, however each is spelled."""
        is_ours = isinstance(filesystem, Removals)
        reader = filesystem if is_ours else type(self)(filesystem=filesystem)
        (store, name), theirs = self._place(folder), reader._place(source)[0]
        is_same_kind = type(reader._filesystem) is type(self._filesystem)
        if not (theirs.is_on_disk if store.is_on_disk else is_same_kind):
            return False
        files = (theirs.real_path(reader._place(one)[1]) for one in reader.glob(source))
        return any(file.is_relative_to(store.real_path(name)) for file in files)
