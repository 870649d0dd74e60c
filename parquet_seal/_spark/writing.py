"""Writing, by Spark, between our own checks."""

import re
from collections.abc import Iterator
from typing import Any

from pyspark.sql.functions import lit, split

from .._calls.call import Call
from .._calls.settings import Properties
from .._reports.report import Report, announce
from .._storage.contract import Entry
from .._storage.folders import replacing_folder, table_to_write
from .._storage.places import Places
from .._storage.table import TableFiles
from .._tables.partitions import values_in
from ..errors import ConfigError
from .columns import column_named, spelled
from .options import plan_job
from .paths import hadoop_path, store_options
from .schemas import leaf_paths
from .session import check_codecs, spark_failures

_SPARK_PART = re.compile(r"part-\d+-[0-9a-f-]{36}")


def _may_repeat(session: Any, times: set[Any]) -> bool:
    """Whether the session's clocks change soon after one of these local times."""
    later = "cast(timestamp(t) + interval 3 hours as timestamp_ntz)"
    changes = f"exists(times, t -> {later} != cast(t as timestamp_ntz) + interval 3 hours)"
    listed = session.range(1).select(split(lit(",".join(times)), ",").alias("times"))
    return bool(listed.selectExpr(changes).first()[0])


def _check_partitions(frame: Any, by: list[str], parts: list[str]) -> Iterator[str]:
    """Gives notices. The frame is computed once more, so only where a folder's name is in doubt."""
    for name, kind in (pair for pair in frame.dtypes if pair[0] in by):
        column, texts = column_named(name), {values_in(part).get(name) for part in parts}
        named = texts - {None}
        if kind == "timestamp" and named and _may_repeat(frame.sparkSession, named):
            if not frame.where(column.cast("string").cast(kind) != column).isEmpty():
                raise ConfigError(
                    f"The partition column {name!r} has times in an hour that the clocks repeat, "
                    "and Spark would move them. Set spark.sql.session.timeZone to UTC."
                )
        elif kind.startswith(("string", "binary")) and any(not t or "\ufffd" in t for t in texts):
            rows = frame.select(column.cast("binary")).dropna().distinct().collect()
            values = {bytes(row[0]) for row in rows}
            if any(value.decode(errors="replace").encode() != value for value in values):
                raise ConfigError(
                    f"The partition column {name!r} has bytes that are not UTF-8, and Spark would "
                    "change them. Partition by their hex()."
                )
            if values & {b"", b"__HIVE_DEFAULT_PARTITION__"}:
                yield (
                    "Spark stored the empty texts, or Hive's word for null, of the partition "
                    f"column {name!r} as nulls. To keep them apart, give them another value and "
                    "write again."
                )


def write(
    frame: Any,
    places: Places,
    properties: Properties | None,
    compression: str,
    row_group_size: int | None,
    partition_by: list[str],
    overwrite: bool,
) -> Report:
    name = places.names[0]
    by = [spelled(column, frame.columns) for column in partition_by]
    if hidden := [column for column in by if column.startswith(".")]:
        raise ConfigError(
            f"Spark would hide the folders of the partition column {hidden[0]!r}, and their rows "
            "with them. Rename it, without the first dot."
        )
    paths = [path for path in leaf_paths(frame) if path[0] not in by]
    with Call(properties, places, None) as call:
        call.refuse_accidental_plaintext()
        check_codecs(frame.sparkSession, [compression])
        plan = plan_job(call, frame.sparkSession, target=name, paths=paths, partitionColumns=by)
        options = {**plan["options"], **store_options(places)}
        options["compression"] = compression.replace("lz4", "lz4_raw")
        if row_group_size:
            options["parquet.block.row.count.limit"] = str(row_group_size)
        store = places.store(name)
        old = table_to_write(store, name)
        if old.entries and not overwrite:
            raise ConfigError(f"The folder {name!r} exists. Pass overwrite=True to replace it.")
        encrypted = call.protection(name, [], [name] if old.parts else [])["columns"]
        with replacing_folder(old, overwrite, lambda n: bool(_SPARK_PART.search(n))) as new:

            def add(rows: Any, partitions: list[str]) -> list[str]:
                writer = rows.write.options(**options).mode("append").partitionBy(*partitions)
                with spark_failures():
                    writer.parquet(hadoop_path(places, new.name))
                return TableFiles(store, name, dict.fromkeys(new.added(), Entry(0, None))).parts

            # Without rows there is no partition, and one empty file keeps the schema.
            parts = add(frame, by) or add(frame.limit(0), [])
            written = [f"{new.name}/{part}" for part in parts]
            notices = call.run("checkSparkFiles", paths=written, path=name, encrypted=encrypted)
            notices += _check_partitions(frame, by, parts)
        call.change = "written"
        report = call.run("inspect", path=name)
        return announce(call, report, engine="spark", notices=plan["notices"] + notices)
