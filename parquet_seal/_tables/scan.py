"""The one scan: a lake's rows in order, a row group at a time, each after its checks."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

import pyarrow as pa

from .data_file import BYTES_IN_A_RUN, DataFile
from .filters import Filter
from .lake import Lake
from .opening import Opener
from .threads import FILES_AT_ONCE, map_ahead

#: What the runs under way may fetch between them.
_BYTES_AT_ONCE = 64 * 2**20
_MOST_AHEAD_OF_A_STREAM = 3

Result = TypeVar("Result")


@dataclass(frozen=True)
class _Run:
    part: int
    file: DataFile
    groups: list[int]
    #: The share of the file's row groups that are done after it.
    share: float


def _runs(part: int, file: DataFile, groups: Sequence[int], bytes_each: int) -> Iterator[_Run]:
    run, size = [], 0
    for done, group in enumerate(groups, 1):
        run.append(group)
        size += file.sizes[group]
        if size >= bytes_each or done == len(groups):
            yield _Run(part, file, run, done / len(groups))
            run, size = [], 0


def _threads(lake: Lake, is_whole: bool) -> int:
    """Arrow decodes a large row group on all cores, so one ahead keeps them busy."""
    largest = max(max([1, *file.sizes]) for file in lake.files.values())
    most: int = pa.cpu_count() if is_whole else min(_MOST_AHEAD_OF_A_STREAM, pa.cpu_count())
    most = max(most, FILES_AT_ONCE) if lake.call.places.is_distant else most
    return min(most, max(1 + is_whole, _BYTES_AT_ONCE // largest))


def scan(
    lake: Lake,
    opener: Opener,
    files: Iterable[tuple[int, DataFile]],
    schema: "pa.Schema",
    skipping: Filter | None,
    finish: Callable[["pa.Table"], Result],
    is_whole: bool = False,
) -> Generator[Result, None, None]:
    """`skipping` rules out row groups. `finish` gets each of the others, on the scan's threads."""

    def runs() -> Iterator[_Run]:
        for part, file in files:
            groups = lake.groups(part, file, skipping)
            yield from _runs(part, file, groups, BYTES_IN_A_RUN * is_whole)
            if not groups:
                opener.close(file)

    def read(run: _Run) -> tuple[_Run, list[Result]]:
        tables = run.file.tables(run.groups, lake.int96_unit)
        return run, [finish(lake.conformed(run.part, table, schema)) for table in tables]

    steps = {part: step for step, part in enumerate(lake.files)}
    with closing(map_ahead(read, runs(), _threads(lake, is_whole))) as done:
        for run, results in done:
            if run.share == 1:
                opener.close(run.file)
            opener.on_progress((steps[run.part] + run.share) / len(steps))
            while results:
                yield results.pop(0)
