import { silver, t } from "medallion";
import { describe, expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import { build, cells, days, failure, feed, ID, ids, inPython, run, verdicts } from "../support/projects.js";

const replace = (rows, options = "") =>
  `write_deltalake(path, ${rows}, mode="overwrite", schema_mode="overwrite"${options})`;

describe.runIf(needs(python, "Python's deltalake"))("when another writer", () => {
  test("stores the rows again without their partitioning, dependants keep theirs", async () => {
    const a = feed(
      "a",
      { "2024-01-01": ids(1), "2024-01-02": ids(2), "2024-01-03": ids(3) },
      { partitions: days() },
    ).asset;
    const assets = [silver("b", { deps: { a }, partitions: days(), columns: ID, sql: "select id from a" })];
    const lake = await openLake(assets);
    await build(lake);
    const before = await cells(lake, "from silver.b");
    await inPython(
      `${lake.path}/bronze/a`,
      `import pyarrow.parquet as pq
table, sink = DeltaTable(path), pa.BufferOutputStream()
pq.write_table(table.to_pyarrow_table(), sink)
def put(name, content):
    stream = files()._handler.open_output_stream(name)
    stream.write(content)
    stream.close()
put("all.parquet", sink.getvalue().to_pybytes())
log = [json.loads(line) for version in range(table.version() + 1) for line in files().open_input_file(f"_delta_log/{version:020}.json").read().splitlines()]
actions = [{"metaData": {**action["metaData"], "partitionColumns": []}} for action in log if "metaData" in action][-1:]
actions += [{"remove": action["add"]} for action in log if "add" in action]
actions += [{"add": {"path": "all.parquet", "size": files().get_file_info(["all.parquet"])[0].size, "partitionValues": {}, "modificationTime": 0, "dataChange": True}}]
put(f"_delta_log/{table.version() + 1:020}.json", "\\n".join(map(json.dumps, actions)).encode())`,
    );
    await build(lake, { select: "silver.b", force: true });
    expect(await cells(lake, "from silver.b")).toEqual(before);
    expect(await failure(lake, { force: true })).toMatch(/^SCHEMA_CHANGED .*partitioned in another way/);
    await build(lake, { select: "bronze.a", fromScratch: true });
    await build(lake);
    expect(await cells(lake, "from silver.b")).toEqual(before);
  });

  test.each([
    ["makes an int a double", `{"id": [1.5]}`, { id: t.double().nullable() }, "select id * 2 as id from a"],
    ["renames a column", `{"key": pa.array([3], pa.int32())}`, { key: t.int().nullable() }, "select key as id from a"],
  ])("%s, dependants fail until it is declared", async (_, rows, columns, sql) => {
    const nullable = { id: t.int().nullable() };
    const source = feed("a", ids(1), { columns: nullable, write: "append" });
    const declare = (a, query) => [silver("b", { deps: { a }, columns: nullable, sql: query })];
    const first = await openLake(declare(source.asset, "from a"));
    await build(first);
    await inPython(`${first.path}/bronze/a`, replace(`pa.table(${rows})`));
    for (const lake of [first, await openLake(declare(source.asset, "from a"), { lake: first.path })]) {
      expect(await failure(lake, { select: "silver.b" })).toMatch(/^SCHEMA_CHANGED .*"id"/);
      expect(await run(lake)).toEqual({ "silver.b": "SCHEMA_CHANGED" });
      expect(await verdicts(lake)).toMatchObject({ "silver.b": "data" });
      expect(await cells(lake, "from silver.b")).toEqual([1]);
    }
    const mended = await openLake(declare(source.declare({ columns }), sql), { lake: first.path });
    await build(mended, { select: "silver.b" });
    expect(await cells(mended, "from silver.b")).toEqual([3]);
  });
});
