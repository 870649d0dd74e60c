"""Spark's types, and the paths of the leaves that it will store for a frame."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from itertools import chain, permutations
from typing import Any

import pyarrow as pa

from .._tables.frames import is_instance, to_source
from .._tables.schemas import DifferentTypesError, common_type, value_type

#: Arrow's name of a type, and Spark's. The last of several is the one that Spark's stands for.
_TYPES = {
    **{"uint8": "Short", "uint16": "Integer", "uint32": "Long", "date64[ms]": "Date"},
    **{"int8": "Byte", "int16": "Short", "int32": "Integer", "int64": "Long", "bool": "Boolean"},
    **{"float": "Float", "double": "Double", "date32[day]": "Date", "string": "String"},
    **{"large_binary": "Binary", "binary": "Binary", "timestamp[us]": "TimestampNTZ"},
}


def is_spark_frame(frame: object) -> bool:
    return is_instance(frame, "pyspark.sql", "DataFrame")


def spark_type(kind: "pa.DataType") -> Any:
    """Text for a type that Spark lacks."""
    from pyspark.sql import types

    if pa.types.is_timestamp(kind):
        return types.TimestampType() if kind.tz else types.TimestampNTZType()
    if pa.types.is_decimal(kind) and kind.precision <= 38:
        return types.DecimalType(kind.precision, kind.scale)
    if kind == pa.uint64():
        return types.DecimalType(20)
    return getattr(types, f"{_TYPES.get(str(kind), 'String')}Type")()


def arrow_type(kind: Any) -> "pa.DataType":
    """As Spark stores it. A leaf that no filter can test counts as bytes."""
    name = type(kind).__name__.removesuffix("Type")
    if hasattr(kind, "sqlType"):
        return arrow_type(kind.sqlType())
    if name == "Struct":
        return pa.struct([(field.name, arrow_type(field.dataType)) for field in kind])
    if name == "Array":
        return pa.list_(arrow_type(kind.elementType))
    if name == "Map":
        return pa.map_(arrow_type(kind.keyType), arrow_type(kind.valueType))
    if name == "Variant":
        return pa.struct({"value": pa.binary(), "metadata": pa.binary()})
    if name == "Decimal":
        return pa.decimal128(kind.precision, kind.scale)
    alias = {theirs: ours for ours, theirs in _TYPES.items()}.get(name, "binary")
    return pa.timestamp("us", "UTC") if name == "Timestamp" else pa.type_for_alias(alias)


def _is_misread(own: "pa.DataType", other: "pa.DataType") -> bool:
    """Spark knows no unit of a duration, and takes a uint32 for signed when it makes a float."""
    own, other = value_type(own), value_type(other)
    if own == other or pa.types.is_null(other):
        return False
    if pa.types.is_struct(own) and pa.types.is_struct(other):
        kinds = {field.name: field.type for field in other}
        return any(_is_misread(field.type, kinds.get(field.name, field.type)) for field in own)
    if own.num_fields and other.num_fields:
        return _is_misread(own.field(0).type, other.field(0).type)
    return bool(pa.types.is_duration(own) or (own == pa.uint32() and pa.types.is_floating(other)))


def misread_columns(files: list["pa.StructType"]) -> set[str]:
    kinds = defaultdict(set)
    for field in chain.from_iterable(set(files)):
        kinds[field.name].add(field.type)
    return {n for n in kinds if any(_is_misread(*pair) for pair in permutations(kinds[n], 2))}


def with_fields_of(kind: Any, other: Any) -> Any:
    """A Spark type whose structs, at any depth, have gained the fields that only `other` has."""
    if type(kind) is not type(other):
        return kind
    if hasattr(kind, "fields"):
        fields, names = [copy(field) for field in kind], {name.lower() for name in kind.names}
        for field in (field for field in fields if field.name in other.names):
            field.dataType = with_fields_of(field.dataType, other[field.name].dataType)
        return type(kind)(fields + [field for field in other if field.name.lower() not in names])
    kind = copy(kind)
    for inner in vars(kind).keys() & {"elementType", "valueType"}:
        setattr(kind, inner, with_fields_of(getattr(kind, inner), getattr(other, inner)))
    return kind


def fits(own: Any, wanted: Any) -> bool:
    """Whether Spark, reading the one type as the other, keeps the values or fails by itself."""
    own, wanted = arrow_type(own), arrow_type(wanted)
    with suppress(pa.ArrowException, DifferentTypesError):
        return bool(common_type(wanted, own) == wanted)
    return False


def _leaves(kind: "pa.DataType", path: list[str]) -> Iterator[list[str]]:
    if isinstance(kind, pa.BaseExtensionType):
        yield from _leaves(kind.storage_type, path)
    elif pa.types.is_struct(kind):
        for field in kind:
            yield from _leaves(field.type, [*path, field.name])
    elif pa.types.is_map(kind):
        yield from _leaves(kind.key_type, [*path, "key_value", "key"])
        yield from _leaves(kind.item_type, [*path, "key_value", "value"])
    elif kind.num_fields == 1:
        yield from _leaves(kind.value_type, [*path, "list", "element"])
    else:
        yield path


def leaf_paths(frame: Any) -> list[list[str]]:
    schema = frame.schema if is_spark_frame(frame) else frame
    if is_instance(schema, "pyspark.sql.types", "StructType"):
        return list(_leaves(arrow_type(schema), []))
    fields = schema if isinstance(schema, pa.Schema) else to_source(frame).schema
    return list(_leaves(pa.struct(fields), []))
