"""Reading, by Spark, with the columns, types and refusals of a read in the kernel."""

from functools import cache
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from .._calls.call import Call
from .._calls.settings import Properties
from .._engine.protocol import Json
from .._reports.report import announce
from .._storage.places import Places
from .._tables.choosing import Choice
from .._tables.decoding import decoding, reader_of
from .._tables.filters import Filter
from .._tables.lake import Lake
from .._tables.opening import Opener
from .._tables.partitions import Partitioning
from .._tables.parts import Part
from .._tables.schemas import DifferentTypesError
from ..errors import ConfigError, revive
from .columns import column_named, filtered, spelled, without_locked
from .loading import committed, load
from .options import plan_job
from .partitions import as_instants, typed_partitions
from .paths import store_options
from .schemas import arrow_type
from .session import check_codecs, spark_failures
from .wanted import Wanted


def _in_kernel(
    call: Call, files: list[Json], columns: list[str] | None, as_nulls: bool
) -> tuple[Partitioning, "pa.Schema", list["pa.StructType"], int | None]:
    """The schema is empty where only Spark can use the keys, or where types disagree.

    Then come each file's own types, and the number of first files that tell Spark the columns,
    where that is settled.
    """
    name = call.places.names[0]
    parts = [Part(file["path"], file["path"].removeprefix(name)) for file in files]
    if any(f["footer"]["mode"] != "none" and f["footer"]["integrity"] != "verified" for f in files):
        return Partitioning([part.tail for part in parts]), pa.schema([]), [], None
    options = {"skipLocked": "null" if as_nulls else True}
    with Opener(call) as opener:
        choice = Choice(opener, (parts, parts[0].name != name), options, columns)
        types_of = cache(lambda outline: pa.struct(reader_of(outline).schema_arrow))
        with decoding():
            own = [types_of(file.outline) for _, file in sorted(choice.files.items())]
        try:
            lake = Lake(opener, choice, None, is_lazy=True)
        except DifferentTypesError:
            # They may be one type to Spark, as are INT96 times and instants in any zone.
            return choice.partitioning, pa.schema([]), own, len(files)
    # Spark reads narrower types under the first file's, though it would not merge them.
    first = {
        field.name: field.type
        for field in reader_of(lake.files[0].outline, lake.int96_unit).schema_arrow
    }
    is_full = all(f.name in lake.only_in_paths or first.get(f.name) == f.type for f in lake.schema)
    return lake.partitioning, lake.schema, own, 1 if is_full else None


def _inspected(call: Call) -> tuple[Json, list[Json]]:
    """The report, and those of the files that count: in a streaming sink, the committed ones."""
    report = call.run("inspect", path=call.places.names[0])
    if report["problems"]:
        raise revive(report["problems"][0])
    if report.get("files") and (logged := committed(call.places, report["files"])):
        # The core warns that it does not use the log.
        report["notices"] = [n for n in report["notices"] if "Spark streaming sink" not in n]
        return report, logged
    return report, report.get("files") or [report]


def _plan(call: Call, session: SparkSession, files: list[Json], leaves: list[Json]) -> Json:
    check_codecs(session, (leaf["codec"] for leaf in leaves))
    keyed = [file["footer"] for file in files] + [c for c in leaves if c["state"] != "locked"]
    arguments: Json = {"masterKeyIds": sorted({k["masterKeyId"] for k in keyed} - {None})}
    if plain := [file["path"] for file in files if file["footer"]["mode"] == "none"]:
        arguments["plainFile"] = plain[0]
    return plan_job(call, session, files[0]["kms"], **arguments)


def _schema_to_filter_by(
    frame: Any, tested: list[str], known: "pa.Schema", partitions: set[str]
) -> "pa.Schema":
    """The kernel's types. Spark decides on partitions, and on which times are instants."""
    kinds = {field.name: field.type for field in arrow_type(frame.schema)}
    own = partitions | {name for name in kinds if kinds[name] == pa.timestamp("us", "UTC")}
    kinds |= {field.name: field.type for field in known if field.name not in own}
    names = [spelled(name, frame.columns) for name in tested]
    return pa.schema({name: kinds[name] for name in names if name in kinds})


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
    with Call(properties, places, None) as call:
        report, files = _inspected(call)
        wanted = Wanted(report, files, columns, row_filter.named_columns if row_filter else [])
        if report["footer"]["integrity"] == "verified":
            wanted.refuse_locked(skip_locked)
        partitioning, known, own_types, telling = _in_kernel(call, files, wanted.names, as_nulls)
        session = SparkSession.builder.getOrCreate()
        plan = _plan(call, session, files, wanted.leaves)
        notices = report["notices"] + plan["notices"]
        if wanted.locked and as_nulls:
            names = ", ".join(map(repr, wanted.locked))
            notices.append(f"Locked columns were read as nulls: {names}.")
        announce(call, report, engine="spark", notices=notices)
    tails = [file["path"].removeprefix(places.names[0]) for file in files]
    partitions = typed_partitions(session, partitioning, tails)
    options = plan["options"] | store_options(places)
    with spark_failures():
        frame = load(session, options, places, files, partitions, known, own_types, telling)
    stored = {column["path"][0] for column in report["columns"]}
    for name in partitioning.inferred.intersection(frame.columns) - stored:
        if partitions[name].type == pa.timestamp("us"):
            frame = as_instants(session, frame, name, partitions[name])
    if skip_locked:
        hidden = [c["path"] for c in report["columns"] if c["state"] == "locked"]
        frame = without_locked(frame, hidden, as_nulls)
    if row_filter and row_filter.clauses:
        schema = _schema_to_filter_by(frame, wanted.tested, known, set(partitions))
        frame = filtered(frame, row_filter.clauses, schema)
    if columns is None:
        return frame
    if skip_locked and not as_nulls:
        columns = [name for name in columns if not wanted.is_left_out(name, frame.columns)]
    return frame.select([column_named(n) if n in frame.columns else n for n in columns])
