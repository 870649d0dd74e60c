"""Writing frames."""

import difflib
import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pyarrow as pa

from .. import _spark
from .._calls.call import Call
from .._calls.settings import Properties
from .._reports.report import Report, announce
from .._storage.objects import is_object
from .._storage.places import Place, Places
from .._tables import encode
from .._tables.folder_writer import FolderMode, FolderWriter
from .._tables.frames import Shaping, column_list, is_instance, to_source
from .._tables.indexes import index_copies
from .._tables.writer import Writer
from ..errors import ConfigError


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
    """Write a pandas, polars, Dask or Spark frame, a DuckDB relation, Arrow data, or many frames.

    A file is replaced, whole or not at all. With `partition_by` or `append`, or from Dask or
    Spark, the result is a folder.
    `append` adds to one, `overwrite="partitions"` replaces the partitions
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
        from .._spark import writing

        return writing.write(frame, places, properties, codec, row_group_size, by, bool(overwrite))
    name = places.names[0]
    is_dask = is_instance(frame, "dask.dataframe", "DataFrame")
    is_folder = bool(by) or append or is_dask or places.store(name).kind(name) == "folder"
    if is_folder and is_object(path):
        raise ConfigError("A file object holds one file, and no folder. Write to a path.")
    if is_dask and index is None:
        # Each partition would decide for itself.
        index = any(level is not None for level in frame._meta.index.names)
    shaping = Shaping(index, schema, loses_order=is_folder)
    source = to_source(frame._meta, Shaping(index)) if is_dask else to_source(frame, shaping)
    _check_names([*by, *bloom], source.schema.names)
    encode.check_names_stay(source.schema.names, options)
    _check_partition_names(by, source.schema.names)

    def size() -> float:
        return math.inf if source.whole is None else source.whole.nbytes

    with Call(properties, places, None if is_dask else size) as call:
        call.refuse_accidental_plaintext()
        copies = [] if index is False else index_copies(frame, bool(index), is_folder)
        writer = Writer(call, codec, row_group_size, by, copies, bloom, options)
        if is_folder:
            folder = FolderWriter(writer, name, mode, source.schema)
            report = folder.write_on_workers(frame, shaping) if is_dask else folder.write(source)
        else:
            call.check_file_target()
            report = writer.file(source, name, [], table=call.protection_around(name))
        call.change = "written"
        return announce(call, report)


def _folder_mode(overwrite: object, append: bool, partition_by: list[str]) -> FolderMode:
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
