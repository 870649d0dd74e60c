"""One schema for files or batches that differ, under which no value changes."""

from collections.abc import Sequence

import pyarrow as pa

from ..errors import FormatError
from .enums import merged_metadata, merged_type

types = pa.types


class DifferentTypesError(FormatError):
    def __init__(self, name: str, first: "pa.DataType", second: "pa.DataType") -> None:
        super().__init__(
            f"The files have different schemas: {name!r} is {first} in one and {second} in "
            "another. Read them apart."
        )
        self.column, self.types = name, (first, second)

    def __reduce__(self) -> tuple[object, ...]:
        return FormatError, self.args


def value_type(kind: "pa.DataType") -> "pa.DataType":
    return kind.value_type if types.is_dictionary(kind) else kind


def _is_list(kind: "pa.DataType") -> bool:
    return bool(types.is_list(kind) or types.is_large_list(kind))


def _without_views(kind: "pa.DataType") -> "pa.DataType":
    if types.is_string_view(kind):
        return pa.large_string()
    return pa.large_binary() if types.is_binary_view(kind) else kind


def _as_decimal(kind: "pa.DataType") -> "pa.DataType":
    return pa.decimal128(len(str(2**kind.bit_width))) if types.is_integer(kind) else kind


def common_type(a: "pa.DataType", b: "pa.DataType") -> "pa.DataType":
    if a == b:
        return merged_type(a, b)
    if types.is_null(b):
        return a
    if types.is_null(a):
        return b
    if types.is_dictionary(a) and types.is_dictionary(b):
        labels = common_type(a.value_type, b.value_type)
        return pa.dictionary(pa.int32(), labels, a.ordered and b.ordered)
    if types.is_dictionary(a) or types.is_dictionary(b):
        return common_type(value_type(a), value_type(b))
    if types.is_struct(a) and types.is_struct(b):
        return pa.struct(_common_fields([list(a), list(b)]))
    if _is_list(a) and _is_list(b):
        item = _common_field(a.value_field, b.value_field)
        return pa.list_(item) if types.is_list(a) and types.is_list(b) else pa.large_list(item)
    pair = [_without_views(a), _without_views(b)]
    # Arrow would round the decimals, and turn text into bytes.
    is_text = [types.is_string(kind) or types.is_large_string(kind) for kind in pair]
    if is_text[0] != is_text[1] or (
        any(map(types.is_decimal, pair)) and any(map(types.is_floating, pair))
    ):
        raise pa.ArrowTypeError
    if any(map(types.is_decimal, pair)):
        # Arrow would leave too few digits for the integers.
        pair = list(map(_as_decimal, pair))
    schemas = [pa.schema([("", kind)]) for kind in pair]
    return pa.unify_schemas(schemas, promote_options="permissive").field(0).type


def _common_field(a: "pa.Field", b: "pa.Field") -> "pa.Field":
    try:
        kind = common_type(a.type, b.type)
    except pa.ArrowException:
        raise DifferentTypesError(a.name, a.type, b.type) from None
    return pa.field(a.name, kind, a.nullable or b.nullable, merged_metadata(a, b))


def _common_fields(variants: Sequence[Sequence["pa.Field"]]) -> list["pa.Field"]:
    fields: dict[str, pa.Field] = {}
    for variant in variants:
        for field in variant:
            known = fields.get(field.name)
            fields[field.name] = field if known is None else _common_field(known, field)
    everywhere = set.intersection(*({field.name for field in variant} for variant in variants))
    return [f if name in everywhere else f.with_nullable(True) for name, f in fields.items()]


def common_schema(schemas: Sequence["pa.Schema"]) -> "pa.Schema":
    """Casts to it are checked, so a value that it cannot hold is an error."""
    variants: list[pa.Schema] = []
    for schema in schemas:
        bare = schema.remove_metadata()
        if not any(bare.equals(known, check_metadata=True) for known in variants):
            variants.append(bare)
    if len(variants) == 1:
        return schemas[0]
    return pa.schema(_common_fields(variants), schemas[0].metadata)


def without_columns(rows: int) -> "pa.Table":
    return pa.table([pa.nulls(rows)], [""]).select([])


def empty_table(schema: "pa.Schema") -> "pa.Table":
    """The schema's own method fails on an extension type inside a struct."""
    return pa.Table.from_arrays([pa.nulls(0, kind) for kind in schema.types], schema=schema)


def as_type(values: "pa.ChunkedArray", kind: "pa.DataType") -> "pa.ChunkedArray":
    """Even to its own type, Arrow's cast spoils a list whose structs have a field of nulls."""
    return values if values.type == kind else values.cast(kind)
