import { tempLake } from "./lake.js";
import { inPython } from "./projects.js";

/** Python for tables that its deltalake will not write: pyarrow writes the files, and the log is composed here. */
const BY_HAND = `
import datetime, struct, uuid, zlib
import pyarrow.parquet as pq
Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
def z85(data):
    data += bytes(-len(data) % 4)
    return "".join(Z85[word // 85 ** power % 85] for (word,) in struct.iter_unpack(">I", data) for power in range(4, -1, -1))
def put(name, content):
    stream = files()._handler.open_output_stream(name)
    stream.write(content)
    stream.close()
def vector(rows, inline=False):
    groups = {}
    for row in rows: groups.setdefault(row >> 16, []).append(row & 65535)
    data = struct.pack("<IQIII", 1681511377, 1, 0, 12346, len(groups))
    data += b"".join(struct.pack("<HH", key, len(some) - 1) for key, some in groups.items()) + bytes(4 * len(groups))
    data += b"".join(struct.pack(f"<{len(some)}H", *some) for some in groups.values())
    described = {"sizeInBytes": len(data), "cardinality": len(rows)}
    if inline: return {"storageType": "i", "pathOrInlineDv": z85(data), **described}
    name = uuid.uuid4()
    put(f"ab/deletion_vector_{name}.bin", struct.pack(">BI", 1, len(data)) + data + struct.pack(">I", zlib.crc32(data)))
    return {"storageType": "u", "pathOrInlineDv": "ab" + z85(name.bytes), "offset": 1, **described}
def field(name, type, id=None):
    mapping = {"delta.columnMapping.id": id, "delta.columnMapping.physicalName": f"col-{id}"} if id else {}
    return {"name": name, "type": type, "nullable": True, "metadata": mapping}
record = lambda *fields: {"type": "struct", "fields": list(fields)}
array = lambda type: {"type": "array", "elementType": type, "containsNull": True}
def file(name, columns, values={}, deleted=None, counted=True, **options):
    rows, sink = pa.table(columns), pa.BufferOutputStream()
    pq.write_table(rows, sink, **options)
    content = sink.getvalue().to_pybytes()
    put(name, content)
    stats = json.dumps({"numRecords": len(rows)}) if counted else None
    return {"add": {"path": name, "size": len(content), "partitionValues": values, "modificationTime": 0, "dataChange": True, "stats": stats, "deletionVector": deleted}}
def commit(version, actions):
    put(f"_delta_log/{version:020}.json", "\\n".join(map(json.dumps, actions)).encode())
def table(fields, adds, features=[], by=[], mapping=None, properties={}):
    protocol = {"minReaderVersion": 3, "minWriterVersion": 7, "readerFeatures": features, "writerFeatures": features}
    configuration = {"delta.columnMapping.mode": mapping, "delta.columnMapping.maxColumnId": "99"} if mapping else {}
    metadata = {"id": str(uuid.uuid4()), "format": {"provider": "parquet", "options": {}}, "schemaString": json.dumps(record(*fields)), "partitionColumns": by, "configuration": {**configuration, **properties}}
    commit(0, [{"protocol": protocol}, {"metaData": metadata}, *adds])
`;

/** Runs the script, which calls `table(...)`, in a new place. Gives that place. */
export async function handMadeTable(script: string): Promise<string> {
  const path = await tempLake();
  await inPython(path, BY_HAND + script);
  return path;
}
