"""Has Spark read some files as the table that they are to the kernel."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from copy import copy
from functools import cache, reduce
from itertools import chain
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.sql.functions import coalesce, decode, encode, from_json, lit, raise_error, when
from pyspark.sql.types import BinaryType, NumericType, StringType, StructType

from .._engine.protocol import Json
from .._storage.places import Places
from .._tables.partitions import values_in
from ..errors import FormatError, warn
from .columns import column_named, spelled
from .paths import hadoop_path, literal, store_options
from .schemas import fits, misread_columns, spark_type, with_fields_of

#: We and pyarrow escape the bytes of UTF-8, and Spark takes each for a character of this.
_SPARK_ESCAPES = "latin-1"


def _refusal(name: str, why: str) -> FormatError:
    return FormatError(f"Spark cannot read {name!r} as one table: {why}.")


def committed(places: Places, files: list[Json]) -> list[Json] | None:
    """The files in a streaming sink's log. Failed tasks leave others, which repeat rows."""
    root = places.names[0]
    if places.store(root).kind(f"{root.rstrip('/')}/_spark_metadata") != "folder":
        return None
    reader = SparkSession.builder.getOrCreate().read.options(**store_options(places))
    sink = reader.schema("unused int").parquet(literal(hadoop_path(places, root)))
    logged = {unquote(path.rpartition("/")[2]) for path in sink.inputFiles()}
    kept = [file for file in files if file["path"].rpartition("/")[2] in logged]
    if not kept or len(kept) < len(logged):
        raise _refusal(root, "its files do not match _spark_metadata. Read them in the kernel")
    return kept


def _joined(partitions: dict[str, "pa.Array"]) -> dict[str, "pa.Array"]:
    """Year=1 beside year=2 is one column."""
    joined: dict[str, pa.Array] = {}
    for name, values in partitions.items():
        known = joined.get(first := spelled(name, joined))
        if known and pa.null() in (known.type, values.type):
            joined[first] = values if known.type == pa.null() else known
            continue
        fits = (
            known and known.type == values.type and not known.filter(values.is_valid()).drop_null()
        )
        joined[first if fits else name] = values.fill_null(known) if fits else values
    return joined


def _readable_end(tail: str, stored: set[str]) -> str:
    """Spark's partitions are the last folders, with values, and names that no other column has."""
    *folders, end = tail.split("/")
    while folders and re.fullmatch("[^=]+=.+", folders[-1]):
        if (name := unquote(folders[-1].partition("=")[0])) in stored:
            break
        stored, end = stored | {name}, f"{folders.pop()}/{end}"
    return end


def _shape(column: Json, known: "pa.Schema") -> tuple[list[str], str | None]:
    """With its type, unless it is not read, or Spark can widen it to the kernel's."""
    path, stored = column["path"], column["type"]
    kind = known.field(path[0]).type if path[0] in known.names else pa.null()
    is_free = pa.types.is_null(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    return path, None if is_free or (
        kind == pa.float64() and stored in ("FLOAT", "DOUBLE")
    ) else stored


def _respelled(column: Any, texts: set[tuple[str | None, str | None]], name: str) -> Any:
    """`texts` pairs what Spark sees in a folder's name with what that stands for."""
    if len(dict(texts)) < len(texts):
        raise _refusal(name, "it takes two partitions for one. Read them apart")
    changes = json.dumps({seen: meant for seen, meant in texts if seen != meant})
    meant = from_json(lit(changes), "map<string,string>")
    return column if changes == "{}" else coalesce(meant[column], column)


def _guarded(name: str, is_text: bool) -> Any:
    """Fails only the jobs that use the column. Bytes that are text pass, if `is_text`."""
    failure = raise_error(f"The files have different types for {name!r}. Read them apart.")
    if not is_text:
        return failure
    data = column_named(name).cast("binary")
    return when(encode(decode(data, "UTF-8"), "UTF-8") != data, failure).otherwise(data)


def load(
    session: Any,
    options: dict[str, str],
    places: Places,
    files: list[Json],
    partitions: dict[str, "pa.Array"],
    known: "pa.Schema",
    own_types: list["pa.StructType"],
    telling: int | None,
) -> Any:
    """`partitions` has a value for each file. Spark sees them only as text, and infers nothing.

    Given the folder, Spark would skip folders that are no partitions, and try any file.
    """
    root, paths = places.names[0], [file["path"] for file in files]

    def read(parts: Any, base: str | None = None, schema: Any = None) -> Any:
        layout = {"basePath": hadoop_path(places, base)} if base else {"recursiveFileLookup": True}
        reader = session.read.options(**options, **layout, mergeSchema=schema is None)
        reader = reader if schema is None else reader.schema(schema)
        frame = reader.parquet(*(literal(hadoop_path(places, paths[part])) for part in parts))
        if len(frame.inputFiles()) < len(parts):
            raise _refusal(root, "it takes some files for hidden ones. Rename them")
        return frame

    leaves = [[_shape(column, known) for column in file["columns"]] for file in files]
    in_file = [{path[0] for path, _ in own} for own in leaves]
    ignores_case = session.conf.get("spark.sql.caseSensitive").lower() != "true"
    partitions = _joined(partitions) if ignores_case else partitions
    for names in (partitions, *in_file) if ignores_case else ():
        _check_names(root, names)
    # One file of each shape tells the columns. A footer that is locked here does not show its own.
    shapes = {repr(own or part): part for part, own in reversed(list(enumerate(leaves)))}
    folded = str.lower if ignores_case else str
    apart: list[Any] = []
    try:
        stored = read(range(telling) if telling else sorted(shapes.values())).schema
    except Exception as error:
        if "CANNOT_MERGE" not in str(error):
            raise
        # As in Spark's own read, a column has the type of the first file that holds it.
        alike: dict[object, int] = {}
        schema_of = cache(lambda part: read([part]).schema)
        for part, file in enumerate(files):
            physical = repr([(column["path"], column["type"]) for column in file["columns"]])
            kind = (own_types[part], physical) if own_types else part
            apart.append(schema_of(alike.setdefault(kind, part)))
        first: dict[str, Any] = {}
        for field in chain.from_iterable(map(schema_of, alike.values())):
            kept = first.setdefault(folded(field.name), copy(field))
            kept.dataType = with_fields_of(kept.dataType, field.dataType)
        stored = StructType(list(first.values()))
    wider = {field.name: spark_type(field.type) for field in known}
    for field in stored:
        # Later files may hold wider numbers.
        if all(isinstance(kind, NumericType) for kind in (field.dataType, wider.get(field.name))):
            field.dataType = wider[field.name]
        if ignores_case and (name := spelled(field.name, partitions)) != field.name:
            warn(
                f"Spark takes the column {field.name!r} for the partition {name!r}, and gives the "
                "folders' values. To keep both, set spark.sql.caseSensitive."
            )
            field.name, field.dataType = name, spark_type(partitions[name].type)
    stored = StructType(stored.fields)
    types = {name: spark_type(values.type) for name, values in partitions.items()}
    types |= {field.name: field.dataType for field in stored}
    texts = {name: values.cast(pa.string()).to_pylist() for name, values in partitions.items()}

    misread = dict.fromkeys(misread_columns(own_types).intersection(stored.names), False)
    by_name = {folded(field.name): field for field in stored}

    def clashes(part: int) -> tuple[tuple[str, bool], ...]:
        pairs = ((f.dataType, by_name[folded(f.name)]) for f in (apart[part] if apart else ()))
        unfit = {
            field.name: {type(own), type(field.dataType)} == {BinaryType, StringType}
            for own, field in pairs
            if own != field.dataType and not fits(own, field.dataType)
        }
        return tuple((unfit | misread).items())

    # Files whose folders Spark can take alike are read together. Other folders give constants.
    groups, seen = defaultdict(list), []
    for part, path in enumerate(paths):
        own = in_file[part] or set(stored.names)
        end = _readable_end(path.removeprefix(root), own)
        seen.append(values_in(end, _SPARK_ESCAPES))
        named = (spelled(name, partitions) for name in values_in(end))
        found = tuple(zip(named, seen[part], strict=True))
        fixed = tuple((n, texts[n][part]) for n in texts if n not in own and n not in dict(found))
        base = path.removesuffix(f"/{end}") if found else None
        groups[base, found, fixed, clashes(part)].append(part)

    frames = []
    for (base, found, fixed, unfit), parts in groups.items():
        columns = {
            name: _guarded(name, is_text)
            for name, is_text in unfit
            if not (is_text and types[name] == BinaryType())
        }
        columns |= {name: lit(text) for name, text in fixed}
        schema = StructType([field for field in stored if field.name not in dict(found)])
        for name, shown in found:
            schema.add(shown, "string")
            pairs = {(seen[part][shown], texts[name][part]) for part in parts}
            columns[name] = _respelled(column_named(shown), pairs, root)
        chosen = [
            columns[n].cast(types[n]).alias(n) if n in columns else column_named(n)
            for n in dict.fromkeys([*stored.names, *partitions])
        ]
        frames.append(read(parts, base, schema).select(chosen))
    return reduce(lambda frame, more: frame.union(more), frames)


def _check_names(root: str, names: Collection[str]) -> None:
    spellings = Counter(name.lower() for name in names)
    alike = sorted(name for name in names if spellings[name.lower()] > 1)
    if alike:
        raise _refusal(root, f"it confuses the columns {alike}. Set spark.sql.caseSensitive")
