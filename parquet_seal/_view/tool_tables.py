"""The tables that a tool writes file by file, perhaps after it has deleted the old ones."""

import posixpath
import time

from .._calls.call import Call
from .._engine.protocol import Json
from .._storage.table import is_part, root_of
from .tool_files import A_MOMENT_SECONDS


def _together(first: Json, *others: Json) -> Json:
    def union(key: str) -> list[object]:
        return list({repr(one): one for own in (first, *others) for one in own[key]}.values())

    return {**first, "columns": union("columns"), "locked": union("locked")}


class ToolTables:
    def __init__(self) -> None:
        #: What a file or a table protected that this tool removed.
        self._removed: dict[str, Json] = {}
        #: Until when the latest look at a table holds for its next parts.
        self._seen: dict[str, tuple[float, Json]] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return ToolTables, (), {"_removed": self._removed}

    def before_removing(self, call: Call, name: str) -> None:
        table = root_of(name) if is_part(name) else name
        found = call.protection(table, [], [name])
        self._removed[table] = _together(found, self._removed.get(table, found))

    def joined_by(self, call: Call, file: str) -> Json:
        """What a new file must not protect less than. The core sees the file of the same name."""
        folder, name = posixpath.split(file)
        until, found = self._seen.get(root_of(file), (0, {}))
        if time.monotonic() > until or not is_part(file):
            found = call.protection_around(file)
            if found["columns"] and not found["otherSecrets"]:
                self._seen[root_of(file)] = time.monotonic() + A_MOMENT_SECONDS, found
        if name.startswith("tmp_"):
            # DuckDB will move it onto the file that it replaces.
            replaced = f"{folder}/{name.removeprefix('tmp_')}"
            found = _together(call.protection(replaced, [], [replaced]), found)
        above = [table for table in self._removed if f"{file}/".startswith(f"{table}/")]
        return _together(found, *(self._removed[table] for table in above))
