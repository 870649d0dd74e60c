"""Lets DuckDB 1 replace `seal://b.parquet`.

Over a file that exists, it writes to `tmp_b.parquet` beside it. Without a folder in the name it
spells that `seal:/tmp_b.parquet`, which is on the local disk. So it is told that there is no such
file, and writes to the name itself. Nothing is lost: a file of ours is replaced in one step anyway.
"""

import dis
import re
import sys
from types import FrameType

_WITHOUT_FOLDER = re.compile(r"seal://[^/]+")
_RUN_QUERIES = ("sql", "query", "execute", "executemany", "write_parquet", "to_parquet")


class HiddenTargets:
    def __init__(self) -> None:
        self._paths: set[str] = set()

    def hides(self, path: object) -> bool:
        """For `isfile`, on a file that exists."""
        if is_hidden := _is_duckdb_s(path, "isfile"):
            self._paths.add(str(path))
        return is_hidden

    def keeps(self, path: object) -> bool:
        """For `rm`. After a failed COPY, DuckDB removes what it takes for its own new file."""
        return str(path) in self._paths and _is_duckdb_s(path, "rm")


def _names_on_its_line(frame: FrameType) -> set[str]:
    spans = [range(a, b) for a, b, line in frame.f_code.co_lines() if line == frame.f_lineno]
    steps = dis.get_instructions(frame.f_code)
    return {str(step.argval) for step in steps if any(step.offset in span for span in spans)}


def _is_duckdb_s(path: object, method: str) -> bool:
    """DuckDB calls from C++: from a thread of its own, or below the line that runs a query."""
    version = str(getattr(sys.modules.get("duckdb"), "__version__", ""))
    if not version.startswith("1.") or not _WITHOUT_FOLDER.fullmatch(str(path)):
        return False
    if (caller := sys._getframe(2).f_back) is None:
        return True
    names = _names_on_its_line(caller)
    return method not in names and not names.isdisjoint(_RUN_QUERIES)
