"""Writes a table's parts: from this process, or each of a Dask frame's on its worker."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import pyarrow as pa

from .._calls.call import Call
from .._engine.protocol import Json
from .._storage.folders import Staging, joining_folder, replacing_folder, table_to_write
from .._storage.letter_case import keep_apart
from .._storage.table import (
    SUCCESS_MARKER,
    SUMMARIES,
    TableFiles,
    neighbours_of,
    remove_with_keys,
    sidecar_of,
)
from ..errors import ConfigError, SealError
from . import encode, partitions, types
from .decoding import reader_of
from .frames import Shaping, Source, to_source
from .indexes import index_copies
from .notes import order_note, type_note
from .schemas import common_schema, empty_table
from .threads import map_ahead
from .writer import Writer

if TYPE_CHECKING:
    from .appending import Joined

#: How much of a stream is split into partitions at a time.
_STREAM_ROWS_PER_PART = 2**20
_SMALL_PART_BYTES = 4 * 2**20
#: A part takes several requests to a store, one after another.
_PARTS_AT_ONCE = 32
#: Partitions below a hidden folder, as in `_backup/year=2025/`, are not the table's.
_SET_ASIDE = re.compile(r"(^|/)(\.[^/]*|_[^/=]*)/.*=.*/")

_NOT_SHARED = (
    "What Dask's workers wrote is not in {!r}. Choose a place that they share with this process."
)

FolderMode: TypeAlias = Literal["create", "replace", "append", "partitions"]


@dataclass(frozen=True)
class _Part:
    name: str
    rows: "pa.Table"
    notes: list[Json]
    partition_copies: list[dict[str, str]]


@dataclass(frozen=True)
class _Target:
    """All that the writer of a part must know. It can go to another process."""

    writer: Writer
    staging: str
    id: str
    #: For `src/core/operations/write.ts`.
    facts: Json
    journal: str | None

    def parts(self, tables: Iterable["pa.Table"], suffix: str = "") -> Iterator[_Part]:
        by, numbers = self.writer.partition_by, itertools.count()
        for table in map(types.without_view_labels, tables):
            notes = [type_note(table, table.schema.get_field_index(name)) for name in by]
            notes += [order_note(table.schema.names)] if by else []
            copies = partitions.copies_among(table, by)
            for folder, rows in partitions.split(table, by):
                name = f"{folder}part-{suffix}{next(numbers):05}-{self.id}.parquet"
                yield _Part(name, rows, notes, copies)

    def write(self, part: _Part, shows_progress: bool = False) -> Json:
        writer = replace(self.writer, shows_progress=shows_progress)
        path = f"{self.facts['folder']['path']}/{part.name}"
        folder = {**self.facts["folder"], "part": path}
        facts = {**self.facts, "folder": folder, "partitionCopies": part.partition_copies}
        source, staged = to_source(part.rows), f"{self.staging}/{part.name}"
        report = writer.file(source, staged, part.notes, **facts)
        name = keep_apart(writer.call.places.store(staged), self.staging, part.name)
        return {**report, "path": path.removesuffix(part.name) + name}

    def write_unless_given_up(self, part: _Part) -> Json:
        """Dask gives up at the first error or interrupt, and lets running tasks go on."""
        report, store = self.write(part), self.writer.call.places.store(self.staging)
        if self.journal and not store.kind(self.journal):
            remove_with_keys(store, report["path"])
            raise ConfigError(_NOT_SHARED.format(self.staging))
        return report


class _Outcome(NamedTuple):
    reports: list[Json]
    schema: "pa.Schema"
    partitions: "pa.Table"


def _write_on_worker(
    target: _Target, shaping: Shaping, frame: Any, number: int
) -> _Outcome | Exception:
    """An error is returned, so that no task is still writing when the folder is cleaned up."""
    try:
        copies = [] if shaping.index is False else index_copies(frame, bool(shaping.index), True)
        target = replace(target, writer=replace(target.writer, copies=copies))
        (table,), by = to_source(frame, shaping).tables, target.writer.partition_by
        parts = target.parts([table] if len(table) else [], f"{number:05}-")
        values = table.select(by).group_by(by).aggregate([]) if by else pa.table({})
        return _Outcome(list(map(target.write_unless_given_up, parts)), table.schema, values)
    except Exception as error:  # noqa: BLE001
        return error


class FolderWriter:
    def __init__(self, writer: Writer, name: str, mode: FolderMode, schema: "pa.Schema") -> None:
        self._writer, self._call, self._name, self._mode = writer, writer.call, name, mode
        self._schema = schema
        self._old = table_to_write(self._call.places.store(name), name)
        self._written: set[str] = set()
        self._outdated = set(SUMMARIES)
        self._joined: Joined | None = None

    def write(self, source: Source) -> Json:
        self._join()
        return self._fill(lambda target, _: self._write_here(target, source))

    def write_on_workers(self, frame: Any, shaping: Shaping) -> Json:
        from dask.base import compute
        from dask.delayed import delayed

        def write_parts(target: _Target, staging: Staging) -> list[Json]:
            task = delayed(partial(_write_on_worker, target, shaping), pure=False)
            outcomes = compute(*(task(part, n) for n, part in enumerate(frame.to_delayed())))
            for failure in (outcome for outcome in outcomes if isinstance(outcome, Exception)):
                raise failure
            if not (written := [outcome for outcome in outcomes if outcome.reports]):
                return self._write_here(target, to_source(empty_table(self._schema)))
            # Only the rows tell the types: Dask's own idea of them is a guess.
            self._schema = common_schema([outcome.schema for outcome in written])
            self._join()
            arrived = set(staging.added())
            for outcome in written:
                self._admit(outcome.schema, outcome.partitions)
                for part in (r["path"].removeprefix(f"{self._name}/") for r in outcome.reports):
                    if part not in arrived:
                        raise ConfigError(_NOT_SHARED.format(self._name))
                    self._note(part)
            return [report for outcome in written for report in outcome.reports]

        return self._fill(write_parts)

    def _fill(self, write_parts: Callable[[_Target, Staging], list[Json]]) -> Json:
        call, old, joins = self._call, self._old, self._mode in ("append", "partitions")
        opening: AbstractContextManager[Staging] = (
            joining_folder(old, self._is_replaced, self._mode != "append")
            if joins
            else replacing_folder(old, self._mode == "replace")
        )
        around, own = neighbours_of(old.store, old.name), [old.name] if old.parts else []
        joined, replaced = (around + own, []) if joins else (around, own)
        table = call.protection(old.name, joined, replaced)
        with opening as staging:
            facts = {"folder": {"path": old.name, "replaces": staging.replaces}, "table": table}
            target = _Target(self._writer, staging.name, staging.id, facts, staging.journal)
            reports = write_parts(target, staging)
            old.store.put(f"{staging.name}/{SUCCESS_MARKER}")
        return call.summarize(old.name, reports)

    def _write_here(self, target: _Target, source: Source) -> list[Json]:
        """Small parts go several at once. A large one has threads of its own, and goes alone."""
        reports: list[Json] = []
        rows_done, whole, by = 0, source.whole, self._writer.partition_by

        def parts() -> Iterator[_Part]:
            tables = source.tables
            if whole is None:
                tables = encode.row_groups(source.schema, tables, _STREAM_ROWS_PER_PART)
            for part in target.parts(map(admitted, tables)):
                self._note(part.name)
                yield part

        def admitted(table: "pa.Table") -> "pa.Table":
            if by and not table.num_rows and self._old.entries and self._mode != "replace":
                raise ConfigError(f"There are no rows to add to {self._name!r}.")
            self._admit(table.schema, table)
            return table

        def show(rows: int) -> None:
            size = max(1, rows)
            total = rows_done + size if whole is None else whole.num_rows
            self._call.progress.begin_step(rows_done / size, max(size, total) / size)

        def write_alone(part: _Part) -> Json:
            show(part.rows.num_rows)
            return target.write(part, shows_progress=True)

        runs = itertools.groupby(parts(), lambda part: part.rows.nbytes <= _SMALL_PART_BYTES)
        for is_small, run in runs:
            if is_small:
                results = map_ahead(target.write, run, _PARTS_AT_ONCE, settles=True)
            else:
                results = (write_alone(part) for part in run)
            with closing(results):
                for report in results:
                    reports.append(report)
                    rows_done += report["rows"]
                    show(0)
        return reports

    def _join(self) -> None:
        while self._mode in ("append", "partitions") and self._old.parts and not self._joined:
            # pyarrow.dataset takes a while to load.
            from . import appending

            by, listed = self._writer.partition_by, self._old
            try:
                self._joined = appending.Joined(self._call, listed, by, self._write_sample)
            except SealError:
                # Another job may have removed a part. Then it is that job's files that must fit.
                self._old = TableFiles(listed.store, self._name)
                if self._old.entries.keys() >= set(listed.parts):
                    raise
                continue
            for part in self._joined.placeholders:
                self._outdated |= {part, sidecar_of(part)}

    def _admit(self, schema: "pa.Schema", rows: "pa.Table") -> None:
        if self._joined:
            empty = types.without_view_labels(
                empty_table(schema).drop_columns(self._writer.partition_by)
            )
            stored = encode.to_parquet(empty, self._writer.options)
            self._joined.check(reader_of(stored).schema_arrow, rows)

    def _note(self, part: str) -> None:
        self._written.add(partitions.key_of(part, self._schema))

    def _is_replaced(self, name: str) -> bool:
        is_replaced = self._mode == "partitions" and "/" in name and not _SET_ASIDE.search(name)
        if is_replaced and partitions.key_of(name, self._schema) in self._written:
            if link := self._old.link_above(name):
                raise ConfigError(
                    f"The partition {link!r} of {self._name!r} is a link, and what lies behind "
                    "one is never deleted. Remove the link first."
                )
            return True
        return name in self._outdated

    def _write_sample(self, call: Call, path: str) -> Json:
        sample = empty_table(self._schema).drop_columns(self._writer.partition_by)
        part = f"{self._name}/{self._old.parts[0]}"
        folder = {"path": self._name, "replaces": False, "part": part}
        return replace(self._writer, call=call).file(to_source(sample), path, [], folder=folder)
