"""Has Spark read a folder as the table that it is to us."""

import re
from typing import Any
from urllib.parse import unquote

from .._engine.protocol import Json
from .._storage.places import Places
from .._tables.partitions import Partitioning
from ..errors import ConfigError
from .columns import column_named
from .paths import hadoop_path, literal

#: As writers print one. Spark also takes 007, 1.10, 12e3 and 5d for numbers, and rounds
#: those of more than 38 digits.
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,37})(\.(0|\d*[1-9])(E-?\d+)?)?(e[+-]\d+)?|NaN|-?Infinity")


def _check_layout(folder: str, files: list[Json]) -> None:
    tails = (file["path"].removeprefix(folder) for file in files if file.get("rows") != 0)
    if len({"=" in tail.rpartition("/")[0] for tail in tails}) > 1:
        raise ConfigError(
            f"Some files of {folder!r} are in partitions, and Spark would leave the others out. "
            "Move those into a partition, or read them apart."
        )


def _texts_among(partitioning: Partitioning) -> set[str]:
    return {
        name
        for name, values in partitioning.values.items()
        if not all(_NUMBER.fullmatch(str(one)) for one in values.drop_null().unique().to_pylist())
    }


def _garbled_among(tails: list[str]) -> dict[str, set[str]]:
    """Each partition and its garbled values, as Spark spells them.

    We and pyarrow escape the bytes of UTF-8, and Spark takes each for a character of Latin-1.
    """
    found: dict[str, set[str]] = {}
    for folder in {folder for tail in tails for folder in tail.split("/")[:-1] if "=" in folder}:
        name, _, text = folder.partition("=")
        values = found.setdefault(unquote(name, "latin-1"), set())
        if text.isascii() and _mended(value := unquote(text, "latin-1")) != value:
            values.add(value)
    return found


def _mended(text: str) -> str:
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text


def _with_partitions_mended(frame: Any, garbled: dict[str, set[str]]) -> Any:
    from pyspark.sql.functions import decode, encode, when

    for name in garbled.keys() & set(frame.columns):
        if values := garbled[name]:
            column = column_named(name)
            mended = decode(encode(column, "ISO-8859-1"), "UTF-8")
            frame = frame.withColumn(name, when(column.isin(*values), mended).otherwise(column))
        if (right := _mended(name)) != name and right not in frame.columns:
            frame = frame.withColumnRenamed(name, right)
    return frame


def load(reader: Any, places: Places, files: list[Json]) -> Any:
    """Given the folder, Spark would skip folders that are no partitions, and try any file."""
    from pyspark.sql.types import NumericType, StringType, StructField, StructType

    name = places.names[0]
    _check_layout(name, files)
    if files[0]["path"] != name:
        reader = reader.option("basePath", hadoop_path(places, name))
    shapes = {repr([column["path"] for column in file["columns"]]) for file in files}
    # Spark takes its columns from one file. A footer that is locked here does not show them.
    if len(shapes) > 1 or shapes == {"[]"}:
        reader = reader.option("mergeSchema", "true")
    paths = [literal(hadoop_path(places, file["path"])) for file in files]
    frame = reader.parquet(*paths)
    tails = [file["path"].removeprefix(name) for file in files]
    texts = _texts_among(Partitioning(tails))
    fields = [
        StructField(field.name, StringType())
        if _mended(field.name) in texts and isinstance(field.dataType, NumericType)
        else field
        for field in frame.schema
    ]
    if fields != frame.schema.fields:
        frame = reader.schema(StructType(fields)).parquet(*paths)
    return _with_partitions_mended(frame, _garbled_among(tails))
