"""The tables that a tool writes file by file, perhaps after it has deleted the old ones."""

import posixpath
import time
from collections.abc import Iterator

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

    def before_removing(self, call: Call, name: str, is_file: bool) -> None:
        table = root_of(name) if is_file and is_part(name) else name
        found = call.protection(table, [], [name])
        # DuckDB clears a folder file by file, whatever they are called.
        for key in [table, f"{root_of(name)}/*"] if is_file else [table]:
            self._removed[key] = _together(found, self._removed.get(key, found))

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
            replaced = posixpath.join(folder, name.removeprefix("tmp_"))
            found = _together(call.protection(replaced, [], [replaced]), found)
        return _together(found, *self._removed_around(file))

    def _removed_around(self, file: str) -> Iterator[Json]:
        root = f"{root_of(file)}/"
        for key, found in list(self._removed.items()):
            if f"{file}/".startswith(f"{key}/"):
                yield found
            elif key == f"{root}*" or (is_part(file) and key.startswith(root)):
                # It may have been another table, whose locked columns are not this one's loss.
                yield {**found, "locked": []}
