"""Has Spark read a folder as the table that it is to us."""

import re
from typing import Any

from .._engine.protocol import Json
from .._storage.places import Places
from .._tables.partitions import Partitioning
from ..errors import ConfigError
from .paths import hadoop_path, literal

#: As writers print one. Spark also takes 007, 1.10, 12e3 and 5d for numbers.
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.(0|\d*[1-9])(E-?\d+)?)?(e[+-]\d+)?|NaN|-?Infinity")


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
    texts = _texts_among(Partitioning([file["path"].removeprefix(name) for file in files]))
    fields = [
        StructField(field.name, StringType())
        if field.name in texts and isinstance(field.dataType, NumericType)
        else field
        for field in frame.schema
    ]
    is_right = fields == frame.schema.fields
    return frame if is_right else reader.schema(StructType(fields)).parquet(*paths)
