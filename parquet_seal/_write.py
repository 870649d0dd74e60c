"""Writing frames."""

import difflib
import itertools
import math
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from . import _spark
from ._engine.call import Call
from ._engine.protocol import Data, Json
from ._report import Report
from ._settings import Properties
from ._storage.folders import SUCCESS_MARKER, replacing_folder
from ._storage.places import PathLike, Places
from ._tables import encode, partitions, types
from ._tables.frames import Source, column_list, to_source
from ._tables.indexes import index_copies
from ._tables.notes import order_note, type_note, type_notes
from ._tables.threads import map_ahead
from .errors import ConfigError

#: How much of a stream is split into partitions at a time.
_STREAM_ROWS_PER_PART = 2**20


def write(
    frame: Any,
    path: PathLike,
    properties: Properties | None = None,
    *,
    compression: str | None = "snappy",
    row_group_size: int | None = None,
    partition_by: Sequence[str] | None = None,
    overwrite: bool = False,
    filesystem: Any = None,
) -> Report:
    """Write a pandas, polars or Spark DataFrame, an Arrow table or stream, or many frames.

    A file is replaced, whole or not at all. With `partition_by`, or from Spark, the result is
    a folder; replacing one needs `overwrite`.
    """
    codec = encode.compression_name(compression)
    encode.check_row_group_size(row_group_size)
    places, by = Places(path, filesystem=filesystem), column_list(partition_by) or []
    if _spark.is_spark_frame(frame):
        return _spark.write(frame, places, properties, codec, row_group_size, by, overwrite)
    source, name = to_source(frame), places.names[0]
    _check_partition_names(by, source.schema.names)
    with Call(
        properties, places, lambda: math.inf if source.whole is None else source.whole.nbytes
    ) as call:
        call.refuse_accidental_plaintext()
        writer = _Writer(call, codec, row_group_size, by, index_copies(frame))
        is_folder = bool(by) or places.store(name).kind(name) == "folder"
        report = (
            writer.folder(source, name, overwrite) if is_folder else writer.file(source, name, [])
        )
        call.change = "written"
        return call.report(report)


def _check_partition_names(names: list[str], columns: list[str]) -> None:
    for name in names:
        if name not in columns:
            nearest = difflib.get_close_matches(name, columns, 1, cutoff=0)
            raise ConfigError(f"No column is named {name!r}. Did you mean {(*nearest, '')[0]!r}?")
    if len(set(names)) < len(names) or (names and len(names) == len(columns)):
        raise ConfigError("partition_by must name distinct columns, and leave at least one out.")


@dataclass(frozen=True)
class _Writer:
    call: Call
    compression: str
    row_group_size: int | None
    partition_by: list[str]
    copies: list[Json]

    def file(self, source: Source, name: str, notes: list[Json], **more: object) -> Json:
        tables = map(types.without_view_labels, source.tables)
        groups = encode.row_groups(source.schema, tables, self.row_group_size)
        first = next(groups)
        # Direct keys are for DuckDB, which cannot read a chunk of more than one data page.
        single_page = self.call.uses_direct_keys
        as_arrow = self.call.is_in_browser and types.suits_wasm(first.schema) and not single_page
        to_parquet = partial(
            encode.to_parquet, options=encode.writer_options(first, self.compression, single_page)
        )
        metadata = (first.schema.metadata or {}) if as_arrow else {}
        arguments = {
            "path": name,
            "compression": self.compression,
            "metadata": {key.decode(): value.decode() for key, value in metadata.items()},
            "notes": [*type_notes(first), *notes],
            "partitionColumns": self.partition_by,
            "copies": self.copies,
            **more,
        }
        to_piece = encode.to_ipc if as_arrow else to_parquet
        groups = itertools.chain([first], groups)
        with closing(map_ahead(lambda rows: (to_piece(rows), rows.num_rows), groups)) as pieces:
            next_piece = self._feeder(pieces, "arrow" if as_arrow else "parquet", source.whole)
            with self.call.start("write", arguments, {"table.next": next_piece}) as job:
                return dict(job.finish())

    def folder(self, source: Source, name: str, overwrite: bool) -> Json:
        by, write_id = self.partition_by, uuid.uuid4().hex[:12]
        reports: list[Json] = []
        slices = source.tables
        if source.whole is None:
            slices = encode.row_groups(source.schema, source.tables, _STREAM_ROWS_PER_PART)
        store = self.call.places.store(name)
        with replacing_folder(store, name, overwrite, lambda part: write_id in part) as staging:
            whole = {"path": name, "replaces": staging.replaces}
            for table in map(types.without_view_labels, slices):
                notes = [type_note(table, table.schema.get_field_index(n)) for n in by]
                notes += [order_note(table.schema.names)] if by else []
                for folder, rows in partitions.split(table, by):
                    self.call.progress.begin_step(*_share(reports, rows, source.whole))
                    part = f"{folder}part-{len(reports):05}-{write_id}.parquet"
                    report = self.file(
                        to_source(rows), f"{staging.name}/{part}", notes, folder=whole
                    )
                    reports.append({**report, "path": f"{name}/{part}"})
            store.touch(f"{staging.name}/{SUCCESS_MARKER}")
        return dict(self.call.ask_kernel("summarize", path=name, reports=reports))

    def _feeder(
        self, pieces: Iterator[tuple["pa.Buffer", int]], format: str, whole: "pa.Table | None"
    ) -> Callable[[Json, Data], tuple[Json | None, Data]]:
        rows_sent = 0

        def next_piece(_params: Json, _data: Data) -> tuple[Json | None, Data]:
            nonlocal rows_sent
            self.call.progress.update(None if whole is None else rows_sent / max(1, whole.num_rows))
            for piece, rows in pieces:
                rows_sent += rows
                return {"format": format}, piece
            return None, b""

        return next_piece


def _share(reports: list[Json], rows: "pa.Table", whole: "pa.Table | None") -> tuple[float, float]:
    """Where a part lies in the whole, in steps of its own size."""
    done, size = sum(report["rows"] for report in reports), max(1, rows.num_rows)
    return done / size, max(size, done + size if whole is None else whole.num_rows) / size
