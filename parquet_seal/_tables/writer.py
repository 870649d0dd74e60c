"""Hands one file's row groups to an engine."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import pyarrow as pa

from .._calls.call import Call
from .._engine.protocol import Data, Json
from . import encode, types
from .frames import Source
from .notes import type_notes
from .spark_metadata import without_stale_schema
from .threads import map_ahead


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
        tables = map(without_stale_schema, map(types.without_view_labels, source.tables))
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
