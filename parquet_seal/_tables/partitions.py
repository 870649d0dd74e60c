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
from .schemas import value_type

_NULL = "__HIVE_DEFAULT_PARTITION__"


def _escape(text: str) -> str:
    """One name that is neither hidden nor able to lead out of its folder."""
    return re.sub(r"^\.", "%2E", quote(text, safe=""))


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


def split(table: "pa.Table", names: Sequence[str]) -> Iterator[tuple[str, "pa.Table"]]:
    """Each partition's folder, with a trailing slash, and its rows without those columns."""
    if not names or not table.num_rows:
        yield "", table
        return
    keys = [str(index) for index in range(len(names))]
    columns = [*(_as_text(table, name) for name in names), pa.arange(0, table.num_rows)]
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


def _values_in(part: str) -> dict[str, str | None]:
    pairs = (folder.partition("=") for folder in part.split("/")[:-1] if "=" in folder)
    return {unquote(name): None if text == _NULL else unquote(text) for name, _, text in pairs}


def key_of(folder: str) -> str:
    """The same for two folders of one partition, however their writers escaped the names."""
    return repr(_values_in(folder))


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
        found = [_values_in(part) for part in parts]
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
        """Our notes say what the types were, so that "7" stays text. So does pandas' Int64."""
        for name in self.inferred:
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
                self.values[name] = self._texts[name].cast(kind)
                self._is_typed.add(name)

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
