"""The paths of the leaves that Spark will store for a frame."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from .._tables.frames import is_instance, to_source


def is_spark_frame(frame: object) -> bool:
    return is_instance(frame, "pyspark.sql", "DataFrame")


def _spark_leaves(kind: Any, path: list[str]) -> Iterator[list[str]]:
    if hasattr(kind, "sqlType"):
        yield from _spark_leaves(kind.sqlType(), path)
    elif kind.typeName() == "struct":
        for field in kind.fields:
            yield from _spark_leaves(field.dataType, [*path, field.name])
    elif kind.typeName() == "array":
        yield from _spark_leaves(kind.elementType, [*path, "list", "element"])
    elif kind.typeName() == "map":
        yield from _spark_leaves(kind.keyType, [*path, "key_value", "key"])
        yield from _spark_leaves(kind.valueType, [*path, "key_value", "value"])
    elif kind.typeName() == "variant":
        yield from ([*path, "value"], [*path, "metadata"])
    else:
        yield path


def _arrow_leaves(kind: "pa.DataType", path: list[str]) -> Iterator[list[str]]:
    if isinstance(kind, pa.BaseExtensionType):
        yield from _arrow_leaves(kind.storage_type, path)
    elif pa.types.is_struct(kind):
        for field in kind:
            yield from _arrow_leaves(field.type, [*path, field.name])
    elif pa.types.is_map(kind):
        yield from _arrow_leaves(kind.key_type, [*path, "key_value", "key"])
        yield from _arrow_leaves(kind.item_type, [*path, "key_value", "value"])
    elif kind.num_fields == 1:
        yield from _arrow_leaves(kind.value_type, [*path, "list", "element"])
    else:
        yield path


def leaf_paths(frame: Any) -> list[list[str]]:
    schema = frame.schema if is_spark_frame(frame) else frame
    if is_instance(schema, "pyspark.sql.types", "StructType"):
        return list(_spark_leaves(schema, []))
    fields = schema if isinstance(schema, pa.Schema) else to_source(frame).schema
    return list(_arrow_leaves(pa.struct(fields), []))
