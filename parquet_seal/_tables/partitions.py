"""Hive partitions: columns whose values are the names of folders."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import quote, unquote

import pyarrow as pa

from ..errors import ConfigError
from .notes import OriginalTypes
from .pandas_metadata import described_column
from .schemas import common_type, value_type

_NULL = "__HIVE_DEFAULT_PARTITION__"


def _escape(text: str) -> str:
    """One name that is not hidden, cannot lead out of its folder, and that Windows leaves whole."""
    return re.sub(r"^\.|\.$", "%2E", quote(text, safe=""))


def _as_text(table: "pa.Table", name: str) -> "pa.ChunkedArray":
    kind = value_type(table.field(name).type)
    try:
        values = table[name].cast(kind)
        text = values.cast(pa.string())
        distinct = text.unique()
        if _NULL not in distinct.to_pylist() and len(distinct.cast(kind)) == len(values.unique()):
            return text
    except pa.ArrowException:
        pass
    raise ConfigError(
        f"The values of the column {name!r} cannot stand as folder names. Partition by another."
    )


def _row_numbers(count: int) -> "pa.Array":
    return pa.arange(0, count) if hasattr(pa, "arange") else pa.array(range(count), pa.int64())


def split(table: "pa.Table", names: Sequence[str]) -> Iterator[tuple[str, "pa.Table"]]:
    """Each partition's folder, with a trailing slash, and its rows without those columns."""
    if not names or not table.num_rows:
        yield "", table
        return
    keys = [str(index) for index in range(len(names))]
    columns = [*(_as_text(table, name) for name in names), _row_numbers(table.num_rows)]
    groups = (
        pa.table(columns, [*keys, "row"])
        .group_by(keys, use_threads=False)
        .aggregate([("row", "list")])
    )
    rest = table.drop_columns(list(names))
    for values, rows in zip(groups.select(keys).to_pylist(), groups["row_list"], strict=True):
        folders = (
            f"{_escape(name)}={_NULL if value is None else _escape(value)}/"
            for name, value in zip(names, values.values(), strict=True)
        )
        yield "".join(folders), rest.take(rows.values)


def values_in(part: str, encoding: str = "utf-8") -> dict[str, str | None]:
    pairs = (folder.partition("=") for folder in part.split("/")[:-1] if "=" in folder)
    return {unquote(n, encoding): None if v == _NULL else unquote(v, encoding) for n, _, v in pairs}


def _parsed(texts: "pa.Array", kind: "pa.DataType") -> "pa.Array":
    """Other writers spell a time in another unit, a day as its midnight, and 1 as 1.0."""
    with suppress(pa.ArrowInvalid):
        return texts.cast(kind)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        with suppress(pa.ArrowInvalid):
            return _exactly(texts.cast(pa.timestamp("us", getattr(kind, "tz", None))), kind)
        return _exactly(texts.cast(pa.timestamp("ns", getattr(kind, "tz", None))), kind)
    return _exactly(texts.cast(pa.time64("ns") if pa.types.is_time(kind) else pa.float64()), kind)


def _exactly(values: "pa.Array", kind: "pa.DataType") -> "pa.Array":
    """In the type if it holds them, and otherwise as they are."""
    with suppress(pa.ArrowInvalid):
        if values.cast(kind).cast(values.type).equals(values):
            return values.cast(kind)
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind):
        return values
    raise pa.ArrowInvalid


def key_of(name: str, schema: "pa.Schema") -> str:
    """The same for the files and folders of one partition, however their writers spelled it."""
    values = values_in(name)
    for column in values.keys() & set(schema.names):
        with suppress(pa.ArrowException):
            kind = value_type(schema.field(column).type)
            parsed = _parsed(pa.array([values[column]], pa.string()), kind)
            values[column] = parsed.cast(pa.string())[0].as_py()
    return repr(values)


def copies_among(table: "pa.Table", names: Sequence[str]) -> list[dict[str, str]]:
    """The partitions that repeat another column. A constant or a flag may do so by chance."""

    def is_copy(own: "pa.ChunkedArray", other: "pa.ChunkedArray") -> bool:
        with suppress(pa.ArrowException):
            if all(own[:end].equals(other[:end].cast(pa.string())) for end in (8, None)):
                distinct = own.unique().drop_null().to_pylist()
                is_text = pa.types.is_string(other.type) or pa.types.is_large_string(other.type)
                names_someone = is_text and any(re.search(r"[\d@]", one) for one in distinct)
                is_long = min(map(len, distinct), default=0) > 5
                return len(distinct) > 2 or (is_long and (len(distinct) == 2 or names_someone))
        return False

    return [
        {"column": name, "of": other}
        for name, texts in ((name, _as_text(table, name)) for name in names)
        for other, values in zip(table.schema.names, table.columns, strict=True)
        if other not in names and is_copy(texts, values)
    ]


def _infer(texts: "pa.Array") -> "pa.Array":
    """Whole numbers if all are, else text. pyarrow would also take 007 for 7."""
    is_whole = all(re.fullmatch(r"0|-?[1-9][0-9]*", text) for text in texts.drop_null().to_pylist())
    try:
        return texts.cast(pa.int32()) if is_whole else texts
    except pa.ArrowInvalid:
        return texts


class Partitioning:
    """The partition columns of a folder's files, a row for each file."""

    def __init__(self, parts: Sequence[str]) -> None:
        found = [values_in(part) for part in parts]
        self.names = list(dict.fromkeys(name for values in found for name in values))
        self._texts = {n: pa.array([v.get(n) for v in found], pa.string()) for n in self.names}
        self.values = {name: _infer(texts) for name, texts in self._texts.items()}
        self._is_typed: set[str] = set()

    @property
    def schema(self) -> "pa.Schema":
        return self.row(0).schema

    @property
    def inferred(self) -> set[str]:
        return set(self.names) - self._is_typed

    def learn(self, original: OriginalTypes, schema: "pa.Schema") -> None:
        """Our notes say what the types were, so that "7" stays text. So does pandas' Int64.

        Where files disagree, the type is one that holds them all, whichever comes first.
        """
        for name in self.names:
            described = described_column(schema, name)
            with suppress(pa.ArrowException, ValueError):
                if name in original.samples:
                    kind = value_type(original.samples[name].schema.field(0).type)
                elif re.fullmatch(
                    r"U?Int\d+|u?int\d+\[pyarrow\]", str(described.get("numpy_type"))
                ):
                    kind = pa.type_for_alias(described["pandas_type"])
                else:
                    continue
                if name in self._is_typed:
                    kind = common_type(self.values[name].type, kind)
                if name not in self._is_typed or kind != self.values[name].type:
                    self.values[name] = _parsed(self._texts[name], kind)
                    self._is_typed.add(name)

    def conflict(self, table: "pa.Table") -> str | None:
        """Why the old and the table's partitions would not both read back as they were written."""
        for name in self.names:
            old, new = self.values[name].type, value_type(table.field(name).type)
            with suppress(pa.ArrowException):
                if name in self._is_typed:
                    kinds = (old, new, common_type(old, new))
                    fits = pa.types.is_null(old) or len(set(map(pa.types.is_floating, kinds))) == 1
                else:
                    # Another writer's have no type, and will get that of the new ones.
                    _parsed(self._texts[name], new)
                    is_text = pa.types.is_string(new) or pa.types.is_large_string(new)
                    is_numbered = pa.types.is_integer(old) and len(self.values[name].drop_null())
                    fits = not (is_text and is_numbered) or pa.types.is_integer(
                        _infer(_as_text(table, name).unique()).type
                    )
                if fits:
                    continue
            return f"the partition {name!r} is {old} there, and {new} here"
        return None

    def codes_lost_to(self, schema: "pa.Schema", names: Collection[str]) -> Iterator[str]:
        """Another writer's partitions, like 007 or 1.10, that say more as text than as numbers."""
        for name in sorted(names):
            kind, texts = value_type(schema.field(name).type), self._texts[name].drop_null()
            if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
                codes = {text.removesuffix(".0") for text in texts.to_pylist()}
                are_merged = len(_parsed(texts, kind).unique()) < len(codes)
                if are_merged or any(re.match(r"0[0-9]|[0-9]+[eE][0-9]", code) for code in codes):
                    yield name

    def row(self, part: int) -> "pa.Table":
        return pa.table({name: values.slice(part, 1) for name, values in self.values.items()})

    def guarantee(self, part: int, in_file: Collection[str]) -> Any:
        """What a file's folders say of all its rows, as an expression."""
        import pyarrow.compute as pc

        known = pc.scalar(True)
        for name, values in self.values.items():
            if name not in in_file:
                value, column = values[part], pc.field(name)
                known &= (column == value) if value.is_valid else column.is_null()
        return known

    def categories(self, names: Collection[str]) -> dict[str, "pa.RecordBatch"]:
        """As in pyarrow, a column of unknown type is read as a categorical of all its values."""
        return {
            name: pa.record_batch({name: self.values[name].dictionary_encode()[:0]})
            for name in self.inferred.intersection(names)
        }
