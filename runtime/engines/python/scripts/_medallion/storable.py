"""Brings Arrow data to the types that Parquet carries to DuckDB unchanged. No value is rounded here."""

import pyarrow as pa
from pyarrow import types

from .refusal import Refusal

LIST_TYPES = ("list<", "large_list<", "fixed_size_list<", "list_view<", "large_list_view<")
STAND_INS = {
    "large_string": pa.string(),
    "string_view": pa.string(),
    "extension<arrow.json>": pa.string(),
    "large_binary": pa.binary(),
    "binary_view": pa.binary(),
    "halffloat": pa.float32(),
    "date64[ms]": pa.date32(),
}


def map_plain_types(given, replace):
    """The type with each plain type in it, at any depth, replaced."""

    def inner(each):
        return map_plain_types(each, replace)

    if types.is_dictionary(given):
        return inner(given.value_type)
    if types.is_map(given):
        return pa.map_(inner(given.key_type), inner(given.item_type))
    if str(given).startswith(LIST_TYPES):
        return pa.list_(inner(given.value_type))
    if types.is_struct(given):
        return pa.struct([(field.name, inner(field.type)) for field in given])
    return replace(given)


def storable_type(field, keeps_nanoseconds=False):
    def replace(plain):
        if types.is_timestamp(plain):
            # DuckDB would cut an instant's nanoseconds off unseen. Without its zone it keeps them, and still means UTC.
            if keeps_nanoseconds and plain.unit == "ns":
                return pa.timestamp("ns")
            return pa.timestamp("us", plain.tz and "UTC")
        if types.is_decimal(plain):
            scale = min(max(plain.scale, 0), 38)
            return pa.decimal128(min(plain.precision - plain.scale + scale, 38), scale)
        if str(plain) in STAND_INS:
            return STAND_INS[str(plain)]
        # Parquet holds these as bare numbers or bytes, without their unit.
        is_opaque = isinstance(plain, pa.BaseExtensionType) and plain.extension_name != "arrow.uuid"
        if is_opaque or types.is_duration(plain) or types.is_interval(plain) or types.is_union(plain):
            raise Refusal(
                "COLUMN_MISMATCH",
                f'the result gives "{field.name}" as {plain}, which Delta cannot store. Make it a number or text.',
            )
        return plain

    return map_plain_types(field.type, replace)


def without_null_types(given):
    return map_plain_types(given, lambda plain: pa.string() if types.is_null(plain) else plain)


def cast_in_parts(column, target):
    """A chunk of plain strings holds 2 GB at most."""
    if column.type == target:
        return column
    rows = 65536
    parts = [column.slice(start, rows).cast(target) for start in range(0, len(column), rows)]
    return pa.chunked_array([chunk for part in parts for chunk in part.chunks], target)


def storable_column(field, column):
    try:
        column.validate(full=True)
        if types.is_dictionary(column.type):
            # Arrow cannot pick values out of a dictionary of views.
            column = column.cast(pa.dictionary(column.type.index_type, storable_type(field)))
        try:
            return cast_in_parts(column, without_null_types(storable_type(field)))
        except pa.ArrowInvalid:
            # The exact cast then fails the row that has nanoseconds, or quarantines it.
            return cast_in_parts(column, without_null_types(storable_type(field, keeps_nanoseconds=True)))
    except pa.ArrowException as error:
        raise Refusal("VALUE_INVALID", f'column "{field.name}" cannot be stored as it is: {error}') from None


def storable_table(table):
    columns = [storable_column(field, column) for field, column in zip(table.schema, table.columns)]
    return pa.Table.from_arrays(columns, names=table.column_names)
