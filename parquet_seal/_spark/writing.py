"""Writing, by Spark, between our own checks."""

import re
from typing import Any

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


def _emptied_partitions(frame: Any, by: list[str], parts: list[str]) -> list[str]:
    """Notices. The frame is computed once more, so only where Spark has written a null."""
    if not any(None in values_in(part).values() for part in parts):
        return []
    texts = [name for name, kind in frame.dtypes if name in by and kind.startswith("string")]
    return [
        f"Spark stored the empty texts of the partition column {name!r} as nulls. To keep them "
        "apart, give them another value and write again."
        for name in texts
        if not frame.where(column_named(name) == "").isEmpty()
    ]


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
            notices += _emptied_partitions(frame, by, parts)
        call.change = "written"
        report = call.run("inspect", path=name)
        return announce(call, report, engine="spark", notices=plan["notices"] + notices)
