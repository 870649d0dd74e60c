"""Reading, by Spark, with the columns, types and refusals of a read in the kernel."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from .._calls.call import Call
from .._calls.settings import Properties
from .._engine.protocol import Json
from .._reports.report import announce
from .._storage.places import Places
from .._tables.choosing import Choice
from .._tables.filters import Filter
from .._tables.lake import Lake
from .._tables.opening import Opener
from .._tables.partitions import Partitioning
from .._tables.parts import Part
from ..errors import ConfigError, KeyAccessError, revive
from .columns import column_named, filtered, without_locked
from .loading import load
from .options import plan_job
from .paths import store_options
from .schemas import arrow_type
from .session import check_codecs, spark_failures


def _in_kernel(
    call: Call, files: list[Json], columns: list[str] | None, as_nulls: bool
) -> tuple[Partitioning, "pa.Schema"]:
    """The schema is empty where only Spark can use the keys."""
    name = call.places.names[0]
    parts = [Part(file["path"], file["path"].removeprefix(name)) for file in files]
    if any(f["footer"]["mode"] != "none" and f["footer"]["integrity"] != "verified" for f in files):
        return Partitioning([part.tail for part in parts]), pa.schema([])
    options = {"skipLocked": "null" if as_nulls else True}
    with Opener(call) as opener:
        choice = Choice(opener, (parts, parts[0].name != name), options, columns)
        lake = Lake(opener, choice, None, is_lazy=True)
    return lake.partitioning, lake.schema


def _for_spark(partitioning: Partitioning, name: str) -> "pa.Array":
    """Spark records no partition's type, and expects one. It must print every value unchanged."""
    values = partitioning.values[name]
    if name in partitioning.inferred and pa.types.is_string(values.type):
        texts = values.to_pylist()
        for parse in (int, float, date.fromisoformat, datetime.fromisoformat):
            with suppress(ValueError, OverflowError):
                if all(t is None or (str(parse(t)) == t and re.search(r"\d", t)) for t in texts):
                    return pa.array([text and parse(text) for text in texts])
    if pa.types.is_timestamp(values.type):
        try:
            values.cast(pa.timestamp("us", values.type.tz))
        except pa.ArrowInvalid:
            # Spark would drop the nanoseconds.
            return values.cast(pa.string())
    return values


def _is_under(column: Json, name: str) -> bool:
    return f"{'.'.join(column['path'])}.".startswith(f"{name}.")


def read(
    places: Places,
    properties: Properties | None,
    columns: list[str] | None,
    filters: Any,
    skip_locked: bool | str,
) -> Any:
    if isinstance(skip_locked, str) and skip_locked != "null":
        raise ConfigError('skip_locked takes no other text than "null". Pass that, or True.')
    row_filter, as_nulls = None if filters is None else Filter(filters), skip_locked == "null"
    if row_filter and not row_filter.clauses:
        raise ConfigError("For Spark, give filters as tuples, or filter the frame that it returns.")
    tested = row_filter.named_columns if row_filter else []
    used = None if columns is None else columns + tested
    with Call(properties, places, None) as call:
        report = call.run("inspect", path=places.names[0])
        if report["problems"]:
            raise revive(report["problems"][0])
        files = report.get("files") or [report]
        wanted = [
            c for c in report["columns"] if used is None or any(_is_under(c, n) for n in used)
        ]
        locked = {c["path"][0]: c for c in wanted if c["state"] == "locked"}
        needed = [n for n in locked if not skip_locked or (n in tested and not as_nulls)]
        if needed and report["footer"]["integrity"] == "verified":
            why = locked[needed[0]]["reason"]
            raise KeyAccessError(f"The column {needed[0]!r} is locked. {why}", "key_missing")
        partitioning, known = _in_kernel(call, files, used, as_nulls)
        keyed = [file["footer"] for file in files] + [c for c in wanted if c["state"] != "locked"]
        arguments: Json = {"masterKeyIds": sorted({k["masterKeyId"] for k in keyed} - {None})}
        if plain := [file["path"] for file in files if file["footer"]["mode"] == "none"]:
            arguments["plainFile"] = plain[0]
        session = SparkSession.builder.getOrCreate()
        check_codecs(session, (column["codec"] for column in wanted))
        plan = plan_job(call, session, files[0]["kms"], **arguments)
        notices = report["notices"] + plan["notices"]
        if locked and as_nulls:
            notices.append(f"Locked columns were read as nulls: {', '.join(map(repr, locked))}.")
        announce(call, report, engine="spark", notices=notices)
    partitions = {name: _for_spark(partitioning, name) for name in partitioning.names}
    options = plan["options"] | store_options(places)
    with spark_failures():
        frame = load(session, options, places, files, partitions, known)
    if skip_locked:
        hidden = [c["path"] for c in report["columns"] if c["state"] == "locked"]
        frame = without_locked(frame, hidden, as_nulls)
    if row_filter and row_filter.clauses:
        kinds = {field.name: field.type for field in arrow_type(frame.schema)}
        kinds |= {field.name: field.type for field in known if field.name not in partitions}
        frame = filtered(
            frame, row_filter.clauses, pa.schema({n: kinds[n] for n in tested if n in kinds})
        )
    if columns is None:
        return frame
    if skip_locked and not as_nulls:
        gone = locked.keys() - set(frame.columns)
        states = {n: {c["state"] for c in wanted if _is_under(c, n)} for n in columns}
        columns = [n for n in columns if states[n] != {"locked"} and n not in gone]
    return frame.select([column_named(n) if n in frame.columns else n for n in columns])
