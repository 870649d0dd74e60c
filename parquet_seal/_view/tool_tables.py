"""The tables that a tool writes file by file, perhaps after it has deleted the old ones."""

import posixpath
import re
from collections.abc import Callable

from .._calls.settings import kernel_layer
from .._engine.protocol import Json
from .._storage.table import partition_folders, root_of

#: As Spark, Dask, DuckDB and pyarrow name them.
_PART_NAME = re.compile(r"part[.-]\d|data_\d+\.|[0-9a-f]{32}-\d+\.")


def _is_part(file: str) -> bool:
    folder, name = posixpath.split(file)
    return bool(partition_folders(folder) or _PART_NAME.match(name))


class ToolTables:
    def __init__(self) -> None:
        #: The columns that were encrypted in a file or a table that this tool removed.
        self._removed: dict[str, list[str]] = {}
        #: A table is looked at once, until the settings change.
        self._seen: dict[str, tuple[Json, Json]] = {}

    def __reduce__(self) -> tuple[object, ...]:
        # Not the settings, which may hold keys.
        return ToolTables, (), {"_removed": self._removed}

    def before_removing(self, name: str, look: Callable[..., Json]) -> None:
        """`look` runs the core's `protection`."""
        table = root_of(name) if _is_part(name) else name
        if table not in self._removed:
            self._removed[table] = look(path=table)["columns"]
        self._seen.pop(table, None)

    def joined_by(self, file: str, look: Callable[..., Json]) -> Json:
        """What a new file must not protect less than. The core sees the file of the same name."""
        folder, name = posixpath.split(file)
        above = [table for table in self._removed if f"{file}/".startswith(f"{table}/")]
        removed = [column for table in above for column in self._removed[table]]
        table = file
        found: Json = {"columns": [], "otherSecrets": []}
        if name.startswith("tmp_"):
            # DuckDB will move it onto the file that it replaces.
            table = f"{folder}/{name.removeprefix('tmp_')}"
            found = look(path=table)
        elif _is_part(file):
            table = root_of(file)
            if table not in self._seen or self._seen[table][0] is not kernel_layer():
                self._seen[table] = kernel_layer(), look(path=table, joins=True)
            found = self._seen[table][1]
        return {**found, "path": table, "columns": [*found["columns"], *removed]}
