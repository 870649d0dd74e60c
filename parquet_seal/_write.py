"""Writing frames."""

import difflib
import itertools
import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import pyarrow as pa

from . import _spark
from ._appending import check_fits
from ._engine.call import Call
from ._engine.protocol import Data, Json
from ._report import Report
from ._settings import Properties
from ._storage.folders import SUCCESS_MARKER, Staging, joining_folder, replacing_folder
from ._storage.objects import is_object
from ._storage.places import Place, Places
from ._tables import encode, partitions, types
from ._tables.frames import Shaping, Source, column_list, to_source
from ._tables.indexes import index_copies
from ._tables.notes import order_note, type_note, type_notes
from ._tables.threads import map_ahead
from .errors import ConfigError

#: How much of a stream is split into partitions at a time.
_STREAM_ROWS_PER_PART = 2**20

_Mode: TypeAlias = Literal["create", "replace", "append", "partitions"]


def write(
    frame: Any,
    path: Place,
    properties: Properties | None = None,
    *,
    compression: str | Mapping[str, str] | None = "snappy",
    row_group_size: int | None = None,
    partition_by: Sequence[str] | None = None,
    overwrite: bool | Literal["partitions"] = False,
    filesystem: Any = None,
    append: bool = False,
    index: bool | None = None,
    schema: "pa.Schema | None" = None,
    bloom_filters: Sequence[str] | None = None,
    **options: Any,
) -> Report:
    """Write a pandas, polars or Spark DataFrame, an Arrow table or stream, or many frames.

    A file is replaced, whole or not at all. With `partition_by` or `append`, or from Spark, the
    result is a folder. `append` adds to one, `overwrite="partitions"` replaces the partitions
    that are written, and `overwrite=True` all of it. `index` and `schema` are as in pandas, and
    other `options` as in `pyarrow.parquet.write_table`.
    """
    encode.check_row_group_size(row_group_size)
    encode.check_options(options)
    if isinstance(compression, Mapping):
        options["compression"] = {c: encode.compression_name(n) for c, n in compression.items()}
    codec = encode.compression_name("snappy" if isinstance(compression, Mapping) else compression)
    places, by = Places(path, filesystem=filesystem), column_list(partition_by) or []
    bloom = column_list(bloom_filters) or []
    mode = _folder_mode(overwrite, append, by)
    if _spark.is_spark_frame(frame):
        if options or bloom or schema or mode in ("append", "partitions"):
            raise ConfigError(
                "A Spark frame takes only compression, row_group_size, partition_by and "
                "overwrite=True. For more, use Spark's own writer with spark_options()."
            )
        return _spark.write(frame, places, properties, codec, row_group_size, by, bool(overwrite))
    name = places.names[0]
    is_folder = bool(by) or append or places.store(name).kind(name) == "folder"
    if is_folder and is_object(path):
        raise ConfigError("A file object holds one file, and no folder. Write to a path.")
    source = to_source(frame, Shaping(index, schema, loses_order=is_folder))
    _check_names([*by, *bloom], source.schema.names)
    _check_partition_names(by, source.schema.names)
    with Call(
        properties, places, lambda: math.inf if source.whole is None else source.whole.nbytes
    ) as call:
        call.refuse_accidental_plaintext()
        copies = [] if index is False else index_copies(frame, bool(index), is_folder)
        writer = _Writer(call, codec, row_group_size, by, copies, bloom, options)
        report = writer.folder(source, name, mode) if is_folder else writer.file(source, name, [])
        call.change = "written"
        return call.report(report)


def _folder_mode(overwrite: object, append: bool, partition_by: list[str]) -> _Mode:
    if isinstance(overwrite, str) and overwrite != "partitions":
        raise ConfigError('overwrite must be True, False or "partitions".')
    if append and overwrite:
        raise ConfigError("append and overwrite exclude each other. Pass one of them.")
    if overwrite == "partitions" and not partition_by:
        raise ConfigError('overwrite="partitions" needs partition_by.')
    if overwrite == "partitions":
        return "partitions"
    return "append" if append else "replace" if overwrite else "create"


def _check_names(names: list[str], columns: list[str]) -> None:
    for name in names:
        if name not in columns:
            spelled = {column.lower(): column for column in columns}
            nearest = difflib.get_close_matches(name.lower(), spelled, 1, cutoff=0)
            hint = f" Did you mean {spelled[nearest[0]]!r}?" if nearest else ""
            raise ConfigError(f"No column is named {name!r}.{hint}")


def _check_partition_names(names: list[str], columns: list[str]) -> None:
    if len(set(names)) < len(names) or (names and len(names) == len(columns)):
        raise ConfigError("partition_by must name distinct columns, and leave at least one out.")


@dataclass(frozen=True)
class _Writer:
    call: Call
    compression: str
    row_group_size: int | None
    partition_by: list[str]
    copies: list[Json]
    bloom_filters: list[str]
    options: Json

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
            **more,
        }
        to_piece = encode.to_ipc if as_arrow else to_parquet
        groups = itertools.chain([first], groups)
        with closing(map_ahead(lambda rows: (to_piece(rows), rows.num_rows), groups)) as pieces:
            next_piece = self._feeder(pieces, "arrow" if as_arrow else "parquet", source.whole)
            with self.call.start("write", arguments, {"table.next": next_piece}) as job:
                return dict(job.finish())

    def folder(self, source: Source, name: str, mode: _Mode) -> Json:
        by, write_id = self.partition_by, uuid.uuid4().hex[:12]
        reports: list[Json] = []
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
        with target as staging:
            whole = {"path": name, "replaces": staging.replaces}
            for table in map(types.without_view_labels, slices):
                notes = [type_note(table, table.schema.get_field_index(n)) for n in by]
                notes += [order_note(table.schema.names)] if by else []
                for folder, rows in partitions.split(table, by):
                    if by and not rows.num_rows and staging.replaces and mode != "replace":
                        raise ConfigError(f"There are no rows to add to {name!r}.")
                    written.add(partitions.key_of(folder))
                    self.call.progress.begin_step(*_share(reports, rows, source.whole))
                    part = f"{folder}part-{len(reports):05}-{write_id}.parquet"
                    report = self.file(
                        to_source(rows), f"{staging.name}/{part}", notes, folder=whole
                    )
                    reports.append({**report, "path": f"{name}/{part}"})
            store.touch(f"{staging.name}/{SUCCESS_MARKER}")
        return dict(self.call.ask_kernel("summarize", path=name, reports=reports))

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
