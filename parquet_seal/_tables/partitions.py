"""Hive partitions: columns whose values are the names of folders."""

import re
from collections.abc import Iterator, Sequence
from urllib.parse import quote, unquote

import pyarrow as pa

from ..errors import ConfigError
from .notes import OriginalTypes

_NULL = "__HIVE_DEFAULT_PARTITION__"


def _escape(text: str) -> str:
    """One name that is neither hidden nor able to lead out of its folder."""
    return re.sub(r"^\.", "%2E", quote(text, safe=""))


def _value_type(kind: "pa.DataType") -> "pa.DataType":
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def _as_text(table: "pa.Table", name: str) -> "pa.ChunkedArray":
    kind = _value_type(table.field(name).type)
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


def _infer(texts: "pa.Array") -> "pa.Array":
    """As pyarrow does: whole numbers if all are, else text."""
    is_whole = all(re.fullmatch(r"-?[0-9]+", text) for text in texts.drop_null().to_pylist())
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

    def learn(self, original: OriginalTypes) -> None:
        """Files that we wrote say what the types were, so that "007" stays text."""
        for name in (set(self.names) & original.samples.keys()) - self._is_typed:
            kind = _value_type(original.samples[name].schema.field(0).type)
            self.values[name] = self._texts[name].cast(kind)
            self._is_typed.add(name)

    def row(self, part: int) -> "pa.Table":
        return pa.table({name: values.slice(part, 1) for name, values in self.values.items()})

    def column(self, name: str, part: int, length: int) -> "pa.Array":
        """A categorical, as in pyarrow, unless its original type is known."""
        if name in self._is_typed:
            return pa.repeat(self.values[name][part], length)
        encoded = self.values[name].dictionary_encode()
        return pa.DictionaryArray.from_arrays(
            pa.repeat(encoded.indices[part], length), encoded.dictionary
        )
