"""Spark DataFrames, which Spark itself writes and reads, with the same properties."""

import functools
import operator
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ._engine.call import Call
from ._engine.protocol import Json
from ._report import Report
from ._settings import Properties
from ._storage.folders import replacing_folder
from ._storage.places import Places
from ._tables.frames import is_instance, to_source
from .errors import ConfigError, KeyAccessError, revive, warn

_SECRET_OPTIONS = ("parquet.encryption.key.list", "parquet.encryption.key.access.token")
_REDACTION = "spark.sql.redaction.options.regex"
_SECRET_PATTERN = r"(?i)encryption\.(new\.)?key\.(list|access\.token)"
_SPARK_PART = re.compile(r"part-\d+-[0-9a-f-]{36}")
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "in": lambda column, values: column.isin(list(values)),
    "not in": lambda column, values: ~column.isin(list(values)),
}


class SparkOptions(dict[str, str]):
    """A dict that masks its secrets when it is shown."""

    def __repr__(self) -> str:
        return repr({name: "***" if name in _SECRET_OPTIONS else v for name, v in self.items()})

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def is_spark_frame(frame: object) -> bool:
    return is_instance(frame, "pyspark.sql", "DataFrame")


def spark_options(properties: Properties | None = None, *, frame: Any = None) -> dict[str, str]:
    """The properties in force, for `spark_frame.write.options(**…)` or `spark.read.options(**…)`.

    Spark takes only leaves in `column.keys`. Given the `frame` or its schema, struct, list and
    map columns are expanded to theirs, and the names are checked.
    """
    with Call(properties, Places(), None) as call:
        arguments = {} if frame is None else {"paths": _leaf_paths(frame)}
        plan = call.run("sparkOptions", **arguments)
        if frame is not None:
            call.refuse_accidental_plaintext()
    for notice in plan["notices"]:
        warn(notice)
    _redact_secrets(frame.sparkSession if is_spark_frame(frame) else _active_session())
    return SparkOptions(plan["options"])


def _active_session() -> Any:
    spark = sys.modules.get("pyspark.sql")
    return spark and (
        spark.SparkSession.getActiveSession() or spark.SparkSession._instantiatedSession
    )


def _redact_secrets(session: Any) -> None:
    """Spark puts a job's options into its plans, and those into its event log and its web UI."""
    if session:
        pattern = session.conf.get(_REDACTION)
        if _SECRET_PATTERN not in pattern:
            session.conf.set(_REDACTION, f"{pattern}|{_SECRET_PATTERN}")


def _spark_leaves(kind: Any, path: list[str]) -> Iterator[list[str]]:
    if hasattr(kind, "sqlType"):
        yield from _spark_leaves(kind.sqlType(), path)
    elif kind.typeName() == "struct":
        for field in kind.fields:
            yield from _spark_leaves(field.dataType, [*path, field.name])
    elif kind.typeName() == "array":
        yield from _spark_leaves(kind.elementType, [*path, "list", "element"])
    elif kind.typeName() == "map":
        yield from _spark_leaves(kind.keyType, [*path, "key_value", "key"])
        yield from _spark_leaves(kind.valueType, [*path, "key_value", "value"])
    elif kind.typeName() == "variant":
        yield from ([*path, "value"], [*path, "metadata"])
    else:
        yield path


def _leaf_paths(frame: Any) -> list[list[str]]:
    schema = frame.schema if is_spark_frame(frame) else frame
    if is_instance(schema, "pyspark.sql.types", "StructType"):
        return list(_spark_leaves(schema, []))
    sink = pa.BufferOutputStream()
    pq.write_metadata(schema if isinstance(schema, pa.Schema) else to_source(frame).schema, sink)
    return [leaf.path.split(".") for leaf in pq.read_metadata(sink.getvalue()).schema]


def _spark_path(places: Places, name: str) -> str:
    if places.is_local:
        # Without a scheme, Spark would look in its default file system.
        return f"file://{'' if name.startswith('/') else '/'}{name}"
    if "://" not in name:
        raise ConfigError("Spark cannot use a Python filesystem. Give the path as a URL.")
    return name.replace("s3://", "s3a://", 1)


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
    paths = [path for path in _leaf_paths(frame) if path[0] not in by]
    with Call(properties, places, None) as call:
        call.refuse_accidental_plaintext()
        plan = call.run("sparkOptions", target=name, paths=paths, partitionColumns=by)
        options = {**plan["options"], "compression": compression.replace("lz4", "lz4_raw")}
        if row_group_size:
            options["parquet.block.row.count.limit"] = str(row_group_size)
        _redact_secrets(frame.sparkSession)
        store = places.store(name)
        with replacing_folder(store, name, overwrite, lambda n: bool(_SPARK_PART.search(n))) as new:
            writer = frame.write.options(**options).mode("append").partitionBy(*by)
            writer.parquet(_spark_path(places, new.name))
            parts = call.run("sortNames", names=new.added())["parts"]
            notices = call.run("checkSparkFiles", paths=[f"{new.name}/{part}" for part in parts])
        call.change = "written"
        report = call.run("inspect", path=name)
        return call.report(report, engine="spark", notices=plan["notices"] + notices)


def _column(name: str) -> Any:
    from pyspark.sql.functions import col

    return col("`" + name.replace("`", "``") + "`")


def _condition(filters: Any) -> Any:
    from ._tables.filters import Filter

    clauses = Filter(filters).clauses
    if clauses is None:
        raise ConfigError(
            "For Spark, give filters as tuples, or filter the DataFrame that it returns."
        )
    alternatives = (
        functools.reduce(operator.and_, (_OPERATORS[op](_column(n), v) for n, op, v in clause))
        for clause in clauses
    )
    return functools.reduce(operator.or_, alternatives)


def read(
    places: Places,
    properties: Properties | None,
    columns: list[str] | None,
    filters: Any,
    skip_locked: bool,
) -> Any:
    from pyspark.sql import SparkSession

    name = places.names[0]
    with Call(properties, places, None) as call:
        report = call.run("inspect", path=name)
        if report["problems"]:
            raise revive(report["problems"][0])
        files = report.get("files") or [report]
        wanted = [
            column
            for column in report["columns"]
            if columns is None
            or any(f"{'.'.join(column['path'])}.".startswith(f"{n}.") for n in columns)
        ]
        locked = {c["path"][0]: c for c in wanted if c["state"] == "locked"}
        if locked and not skip_locked and report["footer"]["integrity"] == "verified":
            column, why = next(iter(locked.items()))
            raise KeyAccessError(f"The column {column!r} is locked. {why['reason']}", "key_missing")
        keyed = [file["footer"] for file in files] + [
            c for c in wanted if c["path"][0] not in locked
        ]
        arguments: Json = {"masterKeyIds": sorted({k["masterKeyId"] for k in keyed} - {None})}
        if plain := [file["path"] for file in files if file["footer"]["mode"] == "none"]:
            arguments["plainFile"] = plain[0]
        options = call.run("sparkOptions", **arguments)["options"]
        call.report(report, engine="spark")
    session = SparkSession.builder.getOrCreate()
    _redact_secrets(session)
    frame = session.read.options(**options).parquet(_spark_path(places, name))
    if filters is not None:
        frame = frame.where(_condition(filters))
    names = [n for n in columns or frame.columns if not (skip_locked and n in locked)]
    return frame.select([_column(n) if n in frame.columns else n for n in names])
