"""The types of a folder's partitions, as a Spark program expects them."""

import re
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import pyarrow as pa
from pyspark.sql.functions import lit, split

from .._tables.partitions import Partitioning, values_in
from .columns import column_named

_INFERS_TYPES = "spark.sql.sources.partitionColumnTypeInference.enabled"


def _prints(value: Any, text: str) -> bool:
    """Whether Python or Spark spells the value so."""
    if isinstance(value, float) and re.fullmatch(r"-?[1-9]\.(0|\d*[1-9])E-?[1-9]\d*", text):
        return Decimal(str(value)) == Decimal(text)
    if isinstance(value, float) and text in ("NaN", "Infinity", "-Infinity"):
        return True
    if isinstance(value, datetime) and value.microsecond:
        return text in (str(value), str(value).rstrip("0"))
    return str(value) == text and bool(re.search(r"\d", text))


def _time(text: str) -> Any:
    """Python 3.10 takes only fractions of three or six digits."""
    return pa.scalar(text).cast(pa.timestamp("us")).as_py()


def _for_spark(partitioning: Partitioning, name: str) -> "pa.Array":
    """Spark records no partition's type, and expects one. It must print every value unchanged."""
    values = partitioning.values[name]
    if name in partitioning.inferred and values.null_count == len(values):
        # Taken for integers, they could not be compared with text.
        return pa.nulls(len(values))
    if name in partitioning.inferred and pa.types.is_string(values.type):
        texts = values.to_pylist()
        for parse in (int, float, Decimal, date.fromisoformat, _time, datetime.fromisoformat):
            with suppress(ValueError, TypeError, ArithmeticError):
                parsed = pa.array([text and parse(text) for text in texts])
                pairs = zip(parsed.to_pylist(), texts, strict=True)
                if all(text is None or _prints(value, text) for value, text in pairs):
                    return parsed
    if pa.types.is_timestamp(values.type):
        try:
            values.cast(pa.timestamp("us", values.type.tz))
        except pa.ArrowInvalid:
            # Spark would drop the nanoseconds.
            return values.cast(pa.string())
    return values


def as_instants(session: Any, frame: Any, name: str, values: "pa.Array") -> Any:
    """Spark names a folder by the time in the session's zone, which never is one that it skips."""
    times = split(lit(",".join(map(str, values.unique().drop_null().to_pylist()))), ",")
    back = times.cast("array<timestamp>").cast("array<timestamp_ntz>")
    if not session.range(1).select(back == times.cast("array<timestamp_ntz>")).first()[0]:
        return frame
    return frame.withColumn(name, column_named(name).cast("timestamp"))


def typed_partitions(
    session: Any, partitioning: Partitioning, tails: list[str]
) -> dict[str, "pa.Array"]:
    """Each partition column's value for each of the files."""
    if session.conf.get(_INFERS_TYPES, "true").lower() == "true":
        return {name: _for_spark(partitioning, name) for name in partitioning.names}
    texts = list(map(values_in, tails))
    return {n: pa.array([one.get(n) for one in texts], pa.string()) for n in partitioning.names}
