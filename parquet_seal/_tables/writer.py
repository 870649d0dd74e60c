"""Hands row groups to an engine, for one file or for the parts of a folder."""

import itertools
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeAlias

import pyarrow as pa

from .._calls.call import Call
from .._engine.protocol import Data, Json
from .._storage.folders import SUCCESS_MARKER, Staging, joining_folder, replacing_folder
from ..errors import ConfigError
from . import encode, partitions, types
from .appending import check_fits
from .frames import Source, to_source
from .notes import order_note, type_note, type_notes
from .threads import map_ahead

#: How much of a stream is split into partitions at a time.
_STREAM_ROWS_PER_PART = 2**20
_SMALL_PART_BYTES = 4 * 2**20
#: A part takes several requests to a store, one after another.
_PARTS_AT_ONCE = 32

FolderMode: TypeAlias = Literal["create", "replace", "append", "partitions"]


@dataclass(frozen=True)
class _Part:
    name: str
    rows: "pa.Table"
    notes: list[Json]


@dataclass(frozen=True)
class Writer:
    call: Call
    compression: str
    row_group_size: int | None
    partition_by: list[str]
    copies: list[Json]
    bloom_filters: list[str]
    options: Json
    shows_progress: bool = True

    def file(self, source: Source, name: str, notes: list[Json], **more: object) -> Json:
        tables = map(types.without_view_labels, source.tables)
        groups = encode.row_groups(source.schema, tables, self.row_group_size)
        first = next(groups)
        # Direct keys are for DuckDB, which cannot read a chunk of more than one data page.
        single_page = self.call.uses_direct_keys
        is_plain_job = not (single_page or self.options or self.bloom_filters)
        as_arrow = self.call.is_in_browser and types.suits_wasm(first.schema) and is_plain_job
        defaults = encode.writer_options(first, self.compression, single_page)
        if self.options.get("column_encoding"):
            defaults["use_dictionary"] = False

        def to_parquet(rows: "pa.Table") -> "pa.Buffer":
            bloom = encode.bloom_options(self.bloom_filters, rows.num_rows)
            return encode.to_parquet(rows, {**defaults, **bloom, **self.options})

        metadata = (first.schema.metadata or {}) if as_arrow else {}
        arguments = {
            "path": name,
            "compression": self.compression,
            "metadata": {key.decode(): value.decode() for key, value in metadata.items()},
            "notes": [*type_notes(first), *notes],
            "partitionColumns": self.partition_by,
            "copies": self.copies,
            "takesLastMetadata": True,
            "keepsIndexes": bool(self.options.get("write_page_index")),
            **more,
        }
        to_piece = encode.to_ipc if as_arrow else to_parquet
        groups = itertools.chain([first], groups)
        with closing(map_ahead(lambda rows: (to_piece(rows), rows.num_rows), groups)) as pieces:
            next_piece = self._feeder(pieces, "arrow" if as_arrow else "parquet", source.whole)
            with self.call.start("write", arguments, {"table.next": next_piece}) as job:
                return dict(job.finish())

    def folder(self, source: Source, name: str, mode: FolderMode) -> Json:
        by, write_id = self.partition_by, uuid.uuid4().hex[:12]
        written: set[str] = set()
        slices = source.tables
        if source.whole is None:
            slices = encode.row_groups(source.schema, source.tables, _STREAM_ROWS_PER_PART)
        store = self.call.places.store(name)

        def is_ours(part: str) -> bool:
            return write_id in part

        def is_replaced(part: str) -> bool:
            folder = "".join(part.rpartition("/")[:2])
            is_stale_summary = part in ("_metadata", "_common_metadata")
            return is_stale_summary or (
                mode == "partitions" and partitions.key_of(folder) in written
            )

        target: AbstractContextManager[Staging]
        if mode in ("append", "partitions"):
            self._check_fits(source, name)
            target = joining_folder(store, name, is_ours, is_replaced)
        else:
            target = replacing_folder(store, name, mode == "replace", is_ours)

        def parts(staging: Staging) -> Iterator[_Part]:
            numbers = itertools.count()
            for table in map(types.without_view_labels, slices):
                notes = [type_note(table, table.schema.get_field_index(n)) for n in by]
                notes += [order_note(table.schema.names)] if by else []
                for folder, rows in partitions.split(table, by):
                    if by and not rows.num_rows and staging.replaces and mode != "replace":
                        raise ConfigError(f"There are no rows to add to {name!r}.")
                    written.add(partitions.key_of(folder))
                    yield _Part(f"{folder}part-{next(numbers):05}-{write_id}.parquet", rows, notes)

        with target as staging:
            reports = self._parts(parts(staging), staging, name, source.whole)
            store.touch(f"{staging.name}/{SUCCESS_MARKER}")
        return self.call.summarize(name, reports)

    def _parts(
        self, parts: Iterator[_Part], staging: Staging, name: str, whole: "pa.Table | None"
    ) -> list[Json]:
        """Small parts go several at once. A large one has threads of its own, and goes alone."""
        reports: list[Json] = []
        rows_done = 0

        def write(writer: Writer, part: _Part) -> Json:
            path, folder = (
                f"{staging.name}/{part.name}",
                {"path": name, "replaces": staging.replaces},
            )
            report = writer.file(to_source(part.rows), path, part.notes, folder=folder)
            return {**report, "path": f"{name}/{part.name}"}

        def show(rows: int) -> None:
            size = max(1, rows)
            total = rows_done + size if whole is None else whole.num_rows
            self.call.progress.begin_step(rows_done / size, max(size, total) / size)

        def write_alone(part: _Part) -> Json:
            show(part.rows.num_rows)
            return write(self, part)

        for is_small, run in itertools.groupby(parts, lambda p: p.rows.nbytes <= _SMALL_PART_BYTES):
            if is_small:
                work = partial(write, replace(self, shows_progress=False))
                results = map_ahead(work, run, _PARTS_AT_ONCE, settles=True)
            else:
                results = (write_alone(part) for part in run)
            with closing(results):
                for report in results:
                    reports.append(report)
                    rows_done += report["rows"]
                    show(0)
        return reports

    def _check_fits(self, source: Source, name: str) -> None:
        def write_sample(call: Call, path: str) -> Json:
            sample = source.schema.empty_table().drop_columns(self.partition_by)
            return replace(self, call=call).file(to_source(sample), path, [])

        check_fits(self.call, name, self.partition_by, write_sample)

    def _feeder(
        self, pieces: Iterator[tuple["pa.Buffer", int]], format: str, whole: "pa.Table | None"
    ) -> Callable[[Json, Data], tuple[Json | None, Data]]:
        rows_sent = 0

        def next_piece(_params: Json, _data: Data) -> tuple[Json | None, Data]:
            nonlocal rows_sent
            if self.shows_progress:
                self.call.progress.update(None if whole is None else rows_sent / max(1, len(whole)))
            for piece, rows in pieces:
                rows_sent += rows
                return {"format": format}, piece
            return None, b""

        return next_piece
