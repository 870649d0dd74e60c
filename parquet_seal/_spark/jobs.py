"""Writing and reading, by Spark, between our own checks."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .._calls.call import Call
from .._calls.settings import Properties
from .._engine.protocol import Json
from .._reports.report import Report, announce
from .._storage.contract import Entry
from .._storage.folders import replacing_folder, table_to_write
from .._storage.places import Places
from .._storage.table import TableFiles
from ..errors import ConfigError, KeyAccessError, KmsError, revive
from .columns import clauses_of, column_named, filtered
from .loading import load
from .nulls import gives_nulls, with_nulls
from .options import plan_job
from .paths import hadoop_path, store_options
from .schemas import leaf_paths
from .session import lacks_class

_KEY_FAILURE = re.compile(
    r"(KeyAccessDenied|ParquetCryptoRuntime)Exception: (.*)\n\s*at parquetseal"
)
_SPARK_PART = re.compile(r"part-\d+-[0-9a-f-]{36}")


@contextmanager
def _key_failures() -> Iterator[None]:
    """Those of our jar, out of Java's pages of stack trace."""
    try:
        yield
    except Exception as error:
        if found := _KEY_FAILURE.search(str(error)):
            kind = KeyAccessError if found[1] == "KeyAccessDenied" else KmsError
            raise kind(f"In Spark: {found[2]}") from None
        raise


def _check_codecs(session: Any, codecs: Iterable[str | None]) -> None:
    has_brotli = any(str(codec).lower() == "brotli" for codec in codecs)
    if has_brotli and lacks_class(session, "org.apache.hadoop.io.compress.BrotliCodec"):
        raise ConfigError("This Spark has no Brotli codec. Write with zstd, gzip, snappy or lz4.")


def _emptied_partitions(frame: Any, by: list[str], parts: list[str]) -> list[str]:
    """Notices. The frame is computed once more, so only where Spark has written a null."""
    if not any("=__HIVE_DEFAULT_PARTITION__/" in part for part in parts):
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
    # Spark finds a column in any letter case.
    spelled = {column.lower(): column for column in frame.columns}
    by = [n if n in frame.columns else spelled.get(n.lower(), n) for n in partition_by]
    paths = [path for path in leaf_paths(frame) if path[0] not in by]
    with Call(properties, places, None) as call:
        call.refuse_accidental_plaintext()
        _check_codecs(frame.sparkSession, [compression])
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
                with _key_failures():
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


def read(
    places: Places,
    properties: Properties | None,
    columns: list[str] | None,
    filters: Any,
    skip_locked: bool | str,
) -> Any:
    from pyspark.sql import SparkSession

    name, as_nulls = places.names[0], gives_nulls(skip_locked)
    clauses = clauses_of(filters)
    tested = [term[0] for clause in clauses for term in clause]
    with Call(properties, places, None) as call:
        report = call.run("inspect", path=name)
        if report["problems"]:
            raise revive(report["problems"][0])
        files = report.get("files") or [report]
        wanted = [
            column
            for column in report["columns"]
            if columns is None
            or any(f"{'.'.join(column['path'])}.".startswith(f"{n}.") for n in columns + tested)
        ]
        locked = {c["path"][0]: c for c in wanted if c["state"] == "locked"}
        needed = [n for n in locked if not skip_locked or (n in tested and not as_nulls)]
        if needed and report["footer"]["integrity"] == "verified":
            why = locked[needed[0]]["reason"]
            raise KeyAccessError(f"The column {needed[0]!r} is locked. {why}", "key_missing")
        keyed = [file["footer"] for file in files] + [
            c
            for c in wanted
            if (c["state"] != "locked" if as_nulls else c["path"][0] not in locked)
        ]
        arguments: Json = {"masterKeyIds": sorted({k["masterKeyId"] for k in keyed} - {None})}
        if plain := [file["path"] for file in files if file["footer"]["mode"] == "none"]:
            arguments["plainFile"] = plain[0]
        session = SparkSession.builder.getOrCreate()
        _check_codecs(session, (column["codec"] for column in wanted))
        plan = plan_job(call, session, files[0]["kms"], **arguments)
        notices = report["notices"] + plan["notices"]
        if locked and as_nulls:
            notices.append(f"Locked columns were read as nulls: {', '.join(map(repr, locked))}.")
        announce(call, report, engine="spark", notices=notices)
    reader = session.read.options(**plan["options"], **store_options(places))
    with _key_failures():
        frame = load(reader, places, files)
    if as_nulls:
        frame = with_nulls(frame, [c["path"] for c in report["columns"] if c["state"] == "locked"])
    asked = frame.columns if columns is None else columns
    names = [n for n in asked if as_nulls or not (skip_locked and n in locked)]
    chosen = [column_named(n) if n in frame.columns else n for n in names]
    return filtered(frame, clauses).select(chosen)
