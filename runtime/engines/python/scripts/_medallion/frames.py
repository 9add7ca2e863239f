"""Turns pandas frames and Python's own dicts into Arrow tables."""

import json
from datetime import date, datetime

import pyarrow as pa
import pyarrow.compute as pc

from .refusal import Refusal

WHOLE_KINDS = ("tinyint", "smallint", "int", "bigint")
FIRST_INEXACT_FLOAT = 2.0**53


def time_kind(value):
    if not isinstance(value, datetime):
        return "dates"
    return "times without a zone" if value.tzinfo is None else "times with a zone"


def expect_one_time_kind(name, values):
    """Arrow would give them all the type of the first, and so drop a time of day or make up a zone."""
    kinds = {time_kind(value) for value in values if isinstance(value, date) and value == value}
    if len(kinds) > 1:
        raise Refusal("VALUE_INVALID", f'column "{name}" mixes {" and ".join(sorted(kinds))}. Give one kind.')


def column_of(name, values, kind, from_pandas=False):
    try:
        if getattr(values, "dtype", object) == object:
            if kind == "json":
                values = [json.dumps(value) if isinstance(value, (dict, list, int)) else value for value in values]
            column = pa.array(values, from_pandas=from_pandas)
            if pa.types.is_temporal(column.type):
                expect_one_time_kind(name, values)
            return column
        return pa.array(values, from_pandas=from_pandas)
    except (pa.ArrowException, OverflowError, TypeError) as error:
        message = f'column "{name}" has values of no one type: {error}. Convert them to one, such as str.'
        raise Refusal("VALUE_INVALID", message) from None


def table_of_dicts(rows, kinds):
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not names:
        raise Refusal("BODY_FAILED", "run gave rows that have no fields.")
    columns = [column_of(name, [row.get(name) for row in rows], kinds.get(str(name).lower())) for name in names]
    return pa.Table.from_arrays(columns, names=[str(name) for name in names])


def index_columns(frame):
    """A named level of the index is a column. Row numbers are not."""
    for position, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(position)
        if name is not None:
            if name not in frame.columns:
                yield name, level
        elif len(level) > 0 and level.dtype.kind not in "iu":
            raise Refusal(
                "COLUMN_MISMATCH",
                'the index of the result has values and no name. Keep them with .rename_axis("name"), '
                "or drop them with .reset_index(drop=True).",
            )


def expect_exact_whole_numbers(name, column):
    """pandas turns whole numbers into floats when one is missing, and so rounds the large ones."""
    if pa.types.is_float64(column.type) and (pc.max(pc.abs(column)).as_py() or 0) >= FIRST_INEXACT_FLOAT:
        raise Refusal(
            "VALUE_INVALID",
            f'column "{name}" takes whole numbers, and has floats so large that they may have been rounded. '
            "Keep them whole: read them with .to_pandas(types_mapper=pandas.ArrowDtype).",
        )


def table_of_pandas(frame, kinds):
    if frame.columns.nlevels > 1:
        raise Refusal("COLUMN_MISMATCH", "the columns of the result have several levels. Give each a single name.")
    names, columns = [], []
    for label, values in [*index_columns(frame), *frame.items()]:
        name = str(label)
        kind = kinds.get(name.lower())
        column = column_of(name, values, kind, from_pandas=True)
        if kind in WHOLE_KINDS:
            expect_exact_whole_numbers(name, column)
        names.append(name)
        columns.append(column)
    return pa.Table.from_arrays(columns, names=names)
