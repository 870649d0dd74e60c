"""How `SealFileSystem` lists a table: its data files, and nothing else."""

import os
import posixpath
from glob import has_magic
from typing import Any

from fsspec import AbstractFileSystem

from .._engine.protocol import Json
from .._storage.table import TableFiles
from ..errors import MissingFileError, SealError
from .transfers import PREFIX


class Listings(AbstractFileSystem):  # type: ignore[misc]
    def ls(self, path: Any, detail: bool = True, **_: Any) -> list[Any]:
        path = self._strip_protocol(path)
        if not self.exists(path):
            raise MissingFileError(f"There is nothing at {path!r}. Check the path.")
        found = self.find(path, 1, withdirs=True, detail=True, is_read=False)
        entries = [e for name, e in found.items() if name != path or e["type"] == "file"]
        return [self._with_size(entry) if detail else entry["name"] for entry in entries]

    def find(
        self,
        path: Any,
        maxdepth: int | None = None,
        withdirs: bool = False,
        detail: bool = False,
        is_read: bool = True,
        **_: Any,
    ) -> Any:
        """Data files alone. Their sizes are the stored ones: a view's would take opening it."""
        path = self._strip_protocol(path)
        store, name = self._place(path)
        kind = store.kind(name)
        found: Json = (
            {path: {"type": "file", "size": store.total_size(name)}} if kind == "file" else {}
        )
        if kind == "folder":
            table, start = TableFiles(store, name), path and path.removesuffix("/") + "/"
            folders = {path} if path else set()
            for part in table.parts:
                steps = part.split("/")
                depth = min(len(steps), maxdepth or len(steps))
                if depth == len(steps):
                    size, stamp = table.entries[part]
                    found[start + part] = {"type": "file", "size": size, "stamp": str(stamp)}
                ends = range(1, min(depth, len(steps) - 1) + 1)
                folders.update(start + "/".join(steps[:end]) for end in ends)
            found |= {folder: {"type": "directory", "size": 0} for folder in folders if withdirs}
            if is_read:
                table.warn_if_unfinished(part for part in table.parts if start + part in found)
        entries = {name: {"name": name, **found[name]} for name in sorted(found)}
        return entries if detail else list(entries)

    def glob(self, path: Any, maxdepth: int | None = None, **options: Any) -> Any:
        """A name that exists is taken literally. To DuckDB, a folder or `**` means its files."""
        path, is_files = self._strip_protocol(path), not options.pop("with_folders", False)
        if self._filesystem is None:
            path = path.replace(os.sep, "/")
        if is_files and self.isdir(path):
            return self.find(path, maxdepth, detail=options.get("detail", False))
        if self.exists(path):
            return {path: self.info(path)} if options.get("detail") else [path]
        with_folders = options.pop("withdirs", not (is_files and path.endswith("**")))
        is_detailed = options.pop("detail", False)
        stored = path.removeprefix(PREFIX)
        # fsspec needs a folder before the first wildcard, or nothing at all.
        is_rootless = has_magic(stored.partition("/")[0])
        pattern = stored if is_rootless else path
        entries = super().glob(pattern, maxdepth, **options, detail=True, is_read=False)
        found = {
            n: entry for n, entry in entries.items() if with_folders or entry["type"] == "file"
        }
        if is_files:
            one_of_each_folder = {posixpath.dirname(one): one for one in found}.values()
            files = (self._place(one)[1] for one in one_of_each_folder)
            TableFiles(self._place(path)[0], "", {}).warn_if_unfinished(files)
        return found if is_detailed else list(found)

    def expand_path(self, *arguments: Any, **options: Any) -> Any:
        return super().expand_path(*arguments, **{**options, "with_folders": True})

    def _with_size(self, entry: Json) -> Json:
        try:
            return self.info(entry["name"]) if entry["type"] == "file" else entry
        except SealError:
            return entry
