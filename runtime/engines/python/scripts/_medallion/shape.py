"""Finds the columns of a result whose asset declares none."""

import pyarrow as pa
import pyarrow.parquet as pq

from .refusal import Refusal
from .storable import storable_type, without_null_types


def common_type(name, known, given):
    try:
        schemas = [pa.schema([(name, each)]) for each in (known, given)]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        raise Refusal(
            "COLUMN_MISMATCH",
            f'the result gives "{name}" as {known}, and then as {given}. Give it one type, or declare the columns.',
        ) from None


class Shape:
    def __init__(self):
        self._types = {}
        # A batch in which a column has no values says little of its type: pandas makes floats of such a column.
        self._valued = set()

    def _add(self, field, has_values):
        name, given = field.name, storable_type(field)
        known = self._types.get(name)
        if name in self._valued:
            if has_values and given != known:
                self._types[name] = common_type(name, known, given)
        elif has_values or known is None or pa.types.is_null(known):
            self._types[name] = given
        if has_values:
            self._valued.add(name)

    def add_table(self, table):
        for field, column in zip(table.schema, table.columns):
            self._add(field, column.null_count < len(column))

    def add_file(self, path):
        """The file has no nested column."""
        footer = pq.read_metadata(path)
        groups = [footer.row_group(index) for index in range(footer.num_row_groups)]
        for position, field in enumerate(footer.schema.to_arrow_schema()):
            nulls = sum(getattr(group.column(position).statistics, "null_count", 0) or 0 for group in groups)
            self._add(field, nulls < footer.num_rows)

    def write(self, path):
        """Writes a file that has the columns, and no rows."""
        if not self._types:
            return None
        schema = pa.schema([(name, without_null_types(given)) for name, given in self._types.items()])
        pq.ParquetWriter(path, schema, store_schema=False).close()
        return {
            "path": path,
            "valueless": [name for name in self._types if name not in self._valued],
            "untyped": [name for name, given in self._types.items() if pa.types.is_null(given)],
        }
