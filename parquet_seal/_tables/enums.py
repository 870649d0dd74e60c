"""polars keeps an Enum's labels in its field's metadata, and reads any other label as null."""

from collections.abc import Iterable
from types import SimpleNamespace

import pyarrow as pa

from .types import fields_in

types = pa.types

#: Each label follows its length in bytes and a semicolon.
_KEYS = (b"_PL_ENUM_VALUES2", b"_PL_ENUM_VALUES")


def _labels(field: "pa.Field") -> list[bytes]:
    rest = next((value for key, value in (field.metadata or {}).items() if key in _KEYS), b"")
    labels, at = [], 0
    while (end := rest.find(b";", at)) > at and rest[at:end].isdigit():
        at = end + 1 + int(rest[at:end])
        labels.append(rest[end + 1 : at])
    return labels


def _with_labels(field: "pa.Field", more: Iterable[bytes]) -> dict[bytes, bytes] | None:
    if not field.metadata:
        return None
    labels = dict.fromkeys([*_labels(field), *more])
    text = b"".join(b"%d;%s" % (len(label), label) for label in labels)
    return {key: text if key in _KEYS else value for key, value in field.metadata.items()}


def _is_enum(field: "pa.Field") -> bool:
    return any(key in _KEYS for key in field.metadata or {})


def merged_metadata(a: "pa.Field", b: "pa.Field") -> dict[bytes, bytes] | None:
    """The first field's. It stays an Enum only beside another, and then gets its labels too."""
    if _is_enum(b) or types.is_null(b.type):
        return _with_labels(a, _labels(b))
    return {key: value for key, value in (a.metadata or {}).items() if key not in _KEYS} or None


def _has_enum(field: "pa.Field") -> bool:
    return _is_enum(field) or any(map(_has_enum, fields_in(field.type)))


def _with_children(kind: "pa.DataType", children: list["pa.Field"]) -> "pa.DataType":
    if types.is_struct(kind):
        return pa.struct(children)
    if types.is_map(kind):
        return pa.map_(*children[0].type, kind.keys_sorted)
    if types.is_list(kind) or types.is_fixed_size_list(kind):
        return pa.list_(children[0], getattr(kind, "list_size", -1))
    return pa.large_list(children[0]) if types.is_large_list(kind) else kind


def merged_type(a: "pa.DataType", b: "pa.DataType") -> "pa.DataType":
    """Of two that Arrow calls equal, as it does not look at the labels of the Enums in them."""
    if not any(map(_has_enum, fields_in(a))):
        return a
    return _with_children(a, list(map(merged_field, fields_in(a), fields_in(b))))


def merged_field(a: "pa.Field", b: "pa.Field") -> "pa.Field":
    return pa.field(a.name, merged_type(a.type, b.type), a.nullable, merged_metadata(a, b))


def _with_labels_in(field: "pa.Field", arrays: list["pa.Array"]) -> "pa.Field":
    kind = field.type
    if _is_enum(field) and types.is_dictionary(kind):
        seen = (label.encode() for array in arrays for label in array.dictionary.to_pylist())
        return field.with_metadata(_with_labels(field, seen))
    children = [
        _with_labels_in(child, [a.field(at) if types.is_struct(kind) else a.values for a in arrays])
        for at, child in enumerate(fields_in(kind))
    ]
    return field.with_type(_with_children(kind, children))


def _retyped(array: "pa.Array", kind: "pa.DataType") -> "pa.Array":
    """polars takes nested labels from the array's type. `view` would spoil a field of nulls."""
    capsules = kind.__arrow_c_schema__(), array.__arrow_c_array__()[1]
    return pa.array(SimpleNamespace(__arrow_c_array__=lambda *_: capsules))


def with_all_labels(table: "pa.Table") -> "pa.Table":
    """For a file whose writer recorded only the labels of its first batch."""
    for index, field in enumerate(table.schema):
        if _has_enum(field):
            chunks = table.column(index).chunks
            field = _with_labels_in(field, chunks)
            values = pa.chunked_array([_retyped(one, field.type) for one in chunks], field.type)
            table = table.set_column(index, field, values)
    return table
