"""Whether new parts may join a folder's old ones: by opening both, as a reader would."""

import io
import re
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa

from .._calls.call import Call
from .._engine.protocol import Json
from .._storage.places import Places
from .._storage.table import TableFiles
from ..errors import ConfigError, IntegrityError, KeyAccessError
from .choosing import Choice
from .lake import Lake
from .opening import Opener
from .parts import Part
from .schemas import DifferentTypesError, common_schema, value_type
from .types import fields_in

_REMEDY = "Write it as the others were written, or replace the folder with overwrite=True."


def _key_of(column: Json) -> str:
    return "no key" if column["state"] == "plain" else f"the key {column['masterKeyId']!r}"


def _stored_difference(old: Json, new: Json) -> str | None:
    """Beyond what our own reader needs: Spark and DuckDB take one file's schema for all."""

    def protection(report: Json) -> str:
        mode, key = report["footer"]["mode"], report["footer"]["masterKeyId"]
        if mode == "none":
            return "no encryption"
        return f"{report['algorithm']} and a footer that is {mode}, under {key!r}"

    if protection(old) != protection(new):
        return f"its files have {protection(old)}, and the new ones would have {protection(new)}"
    before, after = ({".".join(c["path"]): c for c in r["columns"]} for r in (old, new))
    for name in {**before, **after}:
        if name not in before or name not in after:
            return f"the column {name!r} is only in the {'old' if name in before else 'new'} data"
        was, would = before[name], after[name]
        if was["type"] != would["type"]:
            return f"the column {name!r} is {was['type']} there, and {would['type']} here"
        if old["rowGroups"] and _key_of(was) != _key_of(would):
            return f"the column {name!r} has {_key_of(was)} there, and would have {_key_of(would)}"
        if was["authentication"] != would["authentication"] == "none":
            return f"the column {name!r} has digests there, and would have none"
    return None


def _duration_units(kind: "pa.DataType") -> list[str]:
    """Parquet stores a duration as a bare number, so only Arrow's schema tells them apart."""
    if pa.types.is_duration(kind := value_type(kind)):
        return [kind.unit]
    fields = sorted(fields_in(kind), key=lambda field: field.name)
    return [unit for field in fields for unit in _duration_units(field.type)]


def _is_placeholder(part: str, report: Json, partition_by: Sequence[str]) -> bool:
    """A partitioned table without rows is one file, which holds the partition columns too."""
    columns = {column["path"][0] for column in report["columns"]}
    is_bare = "/" not in part and not report["rows"]
    return is_bare and bool(partition_by) and columns.issuperset(partition_by)


def _lake(call: Call, parts: list[Part]) -> Lake:
    with Opener(call) as opener:
        return Lake(opener, Choice(opener, (parts, True), {"deferLocked": True}), None, True)


class Joined:
    """A folder that has data. Making one refuses new files that would not fit it."""

    def __init__(
        self,
        call: Call,
        table: TableFiles,
        partition_by: Sequence[str],
        write_sample: Callable[[Call, str], Json],
    ) -> None:
        """`write_sample` writes a file without rows, to memory."""
        self._name = folder = table.name
        self._call = call
        self._told: set[str] = set()
        if table_format := call.ask_kernel("tableFormat", path=folder):
            raise ConfigError(
                f"{folder!r} belongs to {table_format}, whose log would not know the new files. "
                "Write through its own tools."
            )
        memory = Places(io.BytesIO())
        new = write_sample(
            call.at(memory, {"key.material.store.internally": True}), memory.names[0]
        )
        try:
            parts = [Part(f"{folder}/{part}", f"/{part}") for part in table.parts]
            self._old = _lake(call.at(call.places, {"seal.require.encryption": False}), parts)
        except (IntegrityError, KeyAccessError) as error:
            raise ConfigError(
                f"Nothing can join {folder!r} until its footers have passed their check. {error}"
            ) from None
        reports = {table.parts[number]: file.report for number, file in self._old.files.items()}
        #: They go once there are partitions, as other tools take no file beside those.
        self.placeholders = [p for p, r in reports.items() if _is_placeholder(p, r, partition_by)]
        names = self._old.partitioning.names
        if names != list(partition_by) and len(self.placeholders) < len(reports):
            raise ConfigError(
                f"{folder!r} is partitioned by {names}, and the new data by {list(partition_by)}. "
                f"{_REMEDY}"
            )
        for part, report in reports.items():
            in_paths = partition_by if part in self.placeholders else ()
            columns = [column for column in report["columns"] if column["path"][0] not in in_paths]
            self._refuse(_stored_difference({**report, "columns": columns}, new))
        if any(re.search(r"=.*/[^/=]+/", part) for part in table.parts):
            call.hazard(
                f"A partition of {folder!r} has a folder that is no partition, as when Dask writes "
                "a value with a slash. Its rows count as those of the partition above it. Write "
                "the table again with seal.write."
            )

    def check(self, schema: "pa.Schema", rows: "pa.Table") -> None:
        """`schema` is that of the new files, and `rows` has the partition columns too."""
        try:
            common_schema([self._old.schema, schema])
        except DifferentTypesError as error:
            there, here = error.types
            self._refuse(f"the column {error.column!r} is {there} there, and {here} here")
        self._refuse(self._old.partitioning.conflict(rows))
        for notice in self._hazards(schema, rows):
            if notice not in self._told:
                self._told.add(notice)
                self._call.hazard(notice)

    def _hazards(self, schema: "pa.Schema", rows: "pa.Table") -> Iterator[str]:
        for name in self._old.partitioning.codes_lost_to(
            rows.schema, self._old.partitioning.inferred
        ):
            yield (
                f"The partition {name!r} of {self._name!r} is text there, and a number here. Old "
                "values would lose digits such as leading zeros, and those that then match become "
                "one partition. Write it as text."
            )
        units = {field.name: _duration_units(field.type) for field in self._old.schema}
        for field in schema:
            if (old := units.get(field.name)) and old != _duration_units(field.type):
                yield (
                    f"The durations of {field.name!r} have another unit in {self._name!r}, so "
                    f"DuckDB and Spark would mix up their numbers. {_REMEDY}"
                )

    def _refuse(self, difference: str | None) -> None:
        if difference:
            raise ConfigError(f"The new data does not fit {self._name!r}: {difference}. {_REMEDY}")
