"""Which of a table's columns a read by Spark needs, and which of those are locked."""

import re

from .._engine.protocol import Json
from .._tables.partitions import values_in
from ..errors import KeyAccessError
from .columns import spelled


def _meant(name: str, paths: list[list[str]]) -> str:
    """The column or struct that Spark takes a name for. It knows `a.*`, quotes and maps' keys."""
    names = [".".join(path[: end + 1]) for path in paths for end in range(len(path))]
    known = {re.sub(r"\.list\.\w+", "", n): n for n in names} | {n: n for n in names}
    bare = name if name in known else name.replace("`", "")
    while (found := spelled(bare, known)) not in known and "." in bare:
        bare = bare.rpartition(".")[0]
    return known.get(found, found)


def _is_under(column: Json, name: str) -> bool:
    return f"{'.'.join(column['path'])}.".startswith(f"{name}.")


class Wanted:
    def __init__(
        self, report: Json, files: list[Json], columns: list[str] | None, filtered_by: list[str]
    ) -> None:
        stored = [column["path"] for column in report["columns"]]
        paths = stored + [[n] for n in sorted({n for f in files for n in values_in(f["path"])})]
        #: Those of the filter, as the files spell them.
        self.tested = [_meant(name, paths) for name in filtered_by]
        self._meant = {name: _meant(name, paths) for name in columns or []}
        # Spark has a column of its own that describes each row's file.
        only_spark_has = {"_metadata"} - {path[0] for path in paths}
        named = [n for n in [*self._meant.values(), *self.tested] if n not in only_spark_has]
        #: None for all.
        self.names = names = None if columns is None or "*" in named else named
        self.leaves = [
            c for c in report["columns"] if names is None or any(_is_under(c, n) for n in names)
        ]
        self.locked = {c["path"][0]: c for c in self.leaves if c["state"] == "locked"}

    def refuse_locked(self, skip_locked: bool | str) -> None:
        for name, leaf in self.locked.items():
            if not skip_locked or (name in self.tested and skip_locked != "null"):
                message = f"The column {name!r} is locked. {leaf['reason']}"
                raise KeyAccessError(message, "key_missing")

    def is_left_out(self, column: str, remaining: list[str]) -> bool:
        """`remaining` are the frame's columns, once the locked ones are skipped."""
        name = self._meant[column]
        states = {leaf["state"] for leaf in self.leaves if _is_under(leaf, name)}
        return states == {"locked"} or (name in self.locked and name not in remaining)
