"""Writes what run(context) returns or yields as Parquet files."""

import sys
from collections.abc import Iterable, Mapping

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from .frames import table_of_dicts, table_of_pandas
from .refusal import Refusal
from .shape import Shape
from .storable import storable_table

ROWS_IN_A_GROUP = 131072
DICTS_IN_A_TABLE = 16384
BYTES_IN_MEMORY = 64_000_000
BYTES_IN_A_FILE = 1_000_000_000


def is_a(value, library, *names):
    """It imports nothing: a value cannot be of a library that the step has not imported."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, name, ()) for name in names))


def has_plain_types(schema):
    pl = sys.modules["polars"]
    numbers = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.Float32, pl.Float64, pl.Decimal)
    others = (pl.String, pl.Boolean, pl.Binary, pl.Date)
    return all(
        dtype.time_unit == "us" and dtype.time_zone in (None, "UTC")
        if dtype == pl.Datetime
        else dtype.base_type() in numbers + others
        for dtype in schema.values()
    )


class Result:
    def __init__(self, request):
        self._stem = request["stem"]
        self._partition_column = request.get("partitionColumn")
        self._kinds = {column["name"].lower(): column["type"]["kind"] for column in request["columns"]}
        self._shape = Shape() if request["infersColumns"] else None
        self._paths = []
        self._dicts = []
        self._waiting = []
        self._waiting_rows = self._waiting_bytes = self._written_bytes = 0
        self._schema = self._writer = None

    def write(self, given):
        if isinstance(given, Mapping):
            raise Refusal("BODY_FAILED", "run returned a dict. Return a list of rows, or pyarrow.table(columns).")
        self._take(given)
        self._end_dicts()
        self._end_file()
        shape = self._shape.write(f"{self._stem}-shape.parquet") if self._shape else None
        return {"paths": self._paths, "shape": shape}

    def _take(self, piece):
        if piece is None:
            return
        if isinstance(piece, Mapping):
            self._dicts.append(dict(piece))
            if len(self._dicts) == DICTS_IN_A_TABLE:
                self._end_dicts()
        elif isinstance(piece, pa.Table):
            self._add(piece)
        elif isinstance(piece, pa.RecordBatch):
            self._add(pa.Table.from_batches([piece]))
        elif isinstance(piece, ds.Dataset):
            self._take(piece.scanner())
        elif isinstance(piece, ds.Scanner):
            self._take(piece.to_reader())
        elif isinstance(piece, pa.RecordBatchReader):
            self._add(pa.Table.from_batches([], piece.schema))
            for batch in piece:
                self._take(batch)
        elif is_a(piece, "pandas", "DataFrame"):
            self._add(table_of_pandas(piece, self._kinds))
        elif is_a(piece, "polars", "DataFrame", "LazyFrame"):
            self._add_polars(piece)
        elif is_a(piece, "pandas", "Series") or is_a(piece, "polars", "Series"):
            self._take(piece.to_frame())
        elif hasattr(type(piece), "__arrow_c_stream__") and not isinstance(piece, pa.ChunkedArray):
            self._take(pa.RecordBatchReader.from_stream(piece))
        elif isinstance(piece, Iterable) and not isinstance(piece, (str, bytes)):
            for each in piece:
                self._take(each)
        else:
            raise Refusal(
                "BODY_FAILED",
                f"run gave a value of the type {type(piece).__name__}. "
                "It has to return or yield pyarrow, pandas or Polars tables, or a dict for each row.",
            )

    def _stored_names(self, names):
        seen = set()
        for name in names:
            if name.lower() in seen:
                raise Refusal("COLUMN_MISMATCH", f'the result gives two columns named "{name}". Drop or rename one.')
            if name == "":
                raise Refusal("COLUMN_MISMATCH", "the result gives a column with no name. Name it.")
            seen.add(name.lower())
        return [name for name in names if name != self._partition_column] or names

    def _new_path(self):
        self._paths.append(f"{self._stem}-{len(self._paths)}.parquet")
        return self._paths[-1]

    def _add_polars(self, frame):
        """Polars writes a large frame itself, on all cores, and a lazy one without holding it in memory."""
        is_lazy = is_a(frame, "polars", "LazyFrame")
        schema = frame.collect_schema()
        if not schema or not has_plain_types(schema) or (not is_lazy and frame.height < ROWS_IN_A_GROUP):
            self._add((frame.collect() if is_lazy else frame).to_arrow())
            return
        kept = self._stored_names(schema.names())
        path = self._new_path()
        frame.lazy().drop([name for name in schema if name not in kept]).sink_parquet(path, compression="snappy")
        if self._shape:
            self._shape.add_file(path)

    def _end_dicts(self):
        rows, self._dicts = self._dicts, []
        if rows:
            self._add(table_of_dicts(rows, self._kinds))

    def _add(self, given):
        if given.num_columns == 0:
            return
        given = given.select(self._stored_names(given.column_names))
        if self._shape:
            self._shape.add_table(given)
        if given.num_rows == 0:
            return
        table = storable_table(given)
        if self._schema is None or table.schema != self._schema or self._written_bytes > BYTES_IN_A_FILE:
            self._end_file()
            self._schema = table.schema
            self._writer = pq.ParquetWriter(self._new_path(), table.schema, store_schema=False)
        # The step may fill the same buffers again for its next batch, so what has to wait is copied.
        if table.num_rows < ROWS_IN_A_GROUP:
            table = pa.Table.from_arrays([pa.concat_arrays(column.chunks) for column in table.columns], schema=table.schema)
        self._waiting.append(table)
        self._waiting_rows += table.num_rows
        self._waiting_bytes += table.nbytes
        if self._waiting_rows >= ROWS_IN_A_GROUP or self._waiting_bytes >= BYTES_IN_MEMORY:
            self._end_group()

    def _end_group(self):
        if self._waiting:
            self._writer.write_table(pa.concat_tables(self._waiting), row_group_size=2 * ROWS_IN_A_GROUP)
        self._written_bytes += self._waiting_bytes
        self._waiting = []
        self._waiting_rows = self._waiting_bytes = 0

    def _end_file(self):
        if self._writer:
            self._end_group()
            self._writer.close()
        self._schema = self._writer = None
        self._written_bytes = 0
