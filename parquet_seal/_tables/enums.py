"""polars keeps an Enum's labels in its field's metadata, and reads any other label as null."""

from collections.abc import Iterable

import pyarrow as pa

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
    if _is_enum(b) or pa.types.is_null(b.type):
        return _with_labels(a, _labels(b))
    return {key: value for key, value in (a.metadata or {}).items() if key not in _KEYS} or None


def with_all_labels(table: "pa.Table") -> "pa.Table":
    """For a file whose writer recorded only the labels of its first batch."""
    for index, field in enumerate(table.schema):
        if _is_enum(field) and pa.types.is_dictionary(field.type):
            chunks = table.column(index).chunks
            seen = (label.encode() for chunk in chunks for label in chunk.dictionary.to_pylist())
            field = field.with_metadata(_with_labels(field, seen))
            table = table.set_column(index, field, table.column(index))
    return table
