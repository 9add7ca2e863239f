"""What run(context) is given."""

import functools
import json
import operator
from datetime import datetime
from typing import NamedTuple, Optional

import pyarrow as pa
import pyarrow.dataset as ds
from pyarrow.fs import LocalFileSystem

PLAIN_TYPES = {
    "tinyint": pa.int8(),
    "smallint": pa.int16(),
    "int": pa.int32(),
    "bigint": pa.int64(),
    "float": pa.float32(),
    "double": pa.float64(),
    "string": pa.string(),
    "json": pa.string(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us", "UTC"),
    "timestampNtz": pa.timestamp("us"),
    "binary": pa.binary(),
}


def arrow_type(declared):
    kind = declared["kind"]
    if kind == "decimal":
        return pa.decimal128(declared["precision"], declared["scale"])
    if kind == "array":
        return pa.list_(pa.field("element", arrow_type(declared["element"]["type"])))
    if kind == "map":
        return pa.map_(arrow_type(declared["key"]["type"]), arrow_type(declared["value"]["type"]))
    if kind == "struct":
        return pa.struct(arrow_fields(declared["fields"]))
    return PLAIN_TYPES[kind]


def arrow_fields(columns):
    return [pa.field(column["name"], arrow_type(column["type"])) for column in columns]


def dataset_of(given):
    schema = pa.schema(arrow_fields(given["columns"]))

    def has_value(name, text):
        return ds.field(name).is_null() if text is None else ds.field(name) == pa.scalar(text).cast(schema.field(name).type)

    # A partition column is not in the files. Arrow fills it in from the condition that all rows of a file meet.
    conditions = [
        functools.reduce(operator.and_, [has_value(*value) for value in file["values"]], ds.scalar(True))
        for file in given["files"]
    ]
    return ds.FileSystemDataset.from_paths(
        [file["path"] for file in given["files"]],
        schema=schema,
        # Reading ahead pays only where files are remote, and these are local.
        format=ds.ParquetFileFormat(coerce_int96_timestamp_unit="us", pre_buffer=False),
        filesystem=LocalFileSystem(),
        partitions=conditions,
    )


def python_value(value, declared):
    if value is None:
        return None
    kind = declared["kind"]
    if kind == "array":
        return [python_value(item, declared["element"]["type"]) for item in value]
    if kind in ("float", "double"):
        return float(value)
    return pa.scalar(value).cast(arrow_type(declared)).as_py()


def decode(given):
    return python_value(json.loads(given["json"]), given["type"])


class Partition(NamedTuple):
    key: str
    start: Optional[datetime]
    end: Optional[datetime]


class Log:
    """Writes to the run's log. Calling it is the same as log.info."""

    def __init__(self, channel):
        def write(level, message):
            channel.send(type="log", level=level, message=str(message))

        self.debug = functools.partial(write, "debug")
        self.info = functools.partial(write, "info")
        self.warn = self.warning = functools.partial(write, "warn")
        self.error = functools.partial(write, "error")

    def __call__(self, message):
        self.info(message)


class Context:
    def __init__(self, request, channel):
        self.deps = {alias: dataset_of(given) for alias, given in request["deps"].items()}
        self.params = {name: decode(given) for name, given in request["params"].items()}
        self.since = decode(request["since"]) if "since" in request else None
        self.log = Log(channel)
        self.partition = None
        if "partition" in request:
            given = request["partition"]
            bounds = [python_value(given.get(edge), {"kind": "timestamp"}) for edge in ("start", "end")]
            self.partition = Partition(given["key"], *bounds)
