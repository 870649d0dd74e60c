"""Decoding some row groups of a view, in pieces that overlap with the engine's unsealing."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from .._view.reader import ViewReader
from .._view.view import View

_MOST_ROWS_IN_A_BATCH = 2**26
_BAND_BYTES = 8 * 2**20
#: Each scan of a wide file goes through all of its schema.
_MOST_BANDS = 8
_OPTIONS = ds.ParquetFragmentScanOptions(
    cache_options=pa.CacheOptions(hole_size_limit=0, range_size_limit=_BAND_BYTES)
)


@dataclass(frozen=True)
class Run:
    """Row groups of one file that are read together."""

    view: View
    fragment: "ds.ParquetFileFragment"
    groups: list[int]
    is_last_of_file: bool

    def scan(
        self, schema: "pa.Schema", columns: Sequence[str] | None, where: "ds.Expression | None"
    ) -> "pa.Table":
        table = self.fragment.subset(row_group_ids=self.groups).to_table(
            schema=schema,
            columns=None if columns is None else {name: ds.field(name) for name in columns},
            filter=where,
            batch_size=_MOST_ROWS_IN_A_BATCH,
            fragment_scan_options=_OPTIONS,
        )
        if not columns:
            return table
        return pa.Table.from_arrays(table.columns, schema=pa.schema(map(schema.field, columns)))

    def by_position(self) -> "pa.Table":
        """For a file in which two columns have one name, which a dataset cannot scan."""
        with ViewReader(self.view) as reader:
            file = pq.ParquetFile(reader, pre_buffer=False)
            return file.read_row_groups(self.groups, use_threads=False)

    def with_partition(self, table: "pa.Table", schema: "pa.Schema") -> "pa.Table":
        """A table of the file's own columns, with those of its path."""
        in_path = ds.get_partition_keys(self.fragment.partition_expression)
        own = set(table.schema.names)
        for field in (field for field in schema if field.name not in own):
            value = pa.scalar(in_path.get(field.name), field.type)
            table = table.append_column(field, pa.repeat(value, table.num_rows))
        return table

    def bands(self, schema: "pa.Schema") -> list["pa.Schema"]:
        """The schema in parts, as Arrow decodes nothing of a scan until all its bytes are there."""
        size = self.view.size * len(self.groups) // self.fragment.metadata.num_row_groups
        count = min(_MOST_BANDS, size // _BAND_BYTES)
        if count < 2:
            return [schema]
        sizes = dict.fromkeys(schema.names, 0)
        for column in self.view.report["columns"]:
            if column["path"][0] in sizes:
                sizes[column["path"][0]] += column["size"] or 0
        total = sum(sizes.values()) + 1
        ends = itertools.accumulate(sizes.values())
        numbered = zip((count * end // total for end in ends), schema, strict=True)
        return [
            pa.schema(field for _, field in band)
            for _, band in itertools.groupby(numbered, lambda pair: pair[0])
        ]


def joined(bands: list["pa.Table"], schema: "pa.Schema") -> "pa.Table":
    if len(bands) == 1:
        return bands[0]
    return pa.Table.from_arrays([column for band in bands for column in band], schema=schema)
