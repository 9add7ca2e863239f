import { utimesSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";
import { bronze, fromTable, open, silver, t } from "medallion";
import { describe, expect, onTestFinished, test } from "vitest";
import { parquetScan } from "../../runtime/engines/duckdb/parquet-scan.js";
import { handMadeTable } from "../support/hand-made-tables.js";
import { copyFiles, filesAt, namesAt, openLake, tempLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import { build, cells, damage, failure, feed, ID, ids, statusOf, verdicts } from "../support/projects.js";

async function external(script, options = {}) {
  const path = await handMadeTable(script);
  return Object.assign(await openLake([bronze("a", { external: path, ...options })]), { table: path });
}
const texts = (lake, ...values) => cells(lake, `select ${values.map((value) => `(${value})::varchar`)} from bronze.a`);

describe.runIf(needs(python, "Python's deltalake"))("another writer's files", () => {
  test("lose just the rows that their deletion vectors name, and are opened only for their partition", async () => {
    const lake = await external(`
rows = {"id": range(200000)}
table([field("id", "long"), field("p", "string")], [
    file("p=a/1.parquet", rows, {"p": "a"}, vector([0, 31, 32, 63, 64, 70000, 199999]), row_group_size=50000),
    file("p=b/1.parquet", rows, {"p": "b"}, vector([1], inline=True)),
    file("p=c/1.parquet", rows, {"p": "c"}),
], ["deletionVectors"], by=["p"])`);
    const gone = (p, from = 0) =>
      cells(
        lake,
        `select range::int from range(${from}, 200000) except select id::int from bronze.a where p = '${p}' and id >= ${from}`,
      );
    expect(await statusOf(lake, "bronze.a")).toMatchObject({ rows: 599_992 });
    expect(await cells(lake, "select count(*)::int from bronze.a")).toEqual([599_992]);
    expect([await gone("b"), await gone("c")]).toEqual([[1], []]);
    await damage(lake.table, "p=b/1.parquet");
    expect(await gone("a")).toEqual([0, 31, 32, 63, 64, 70_000, 199_999]);
    expect(await gone("a", 60_000)).toEqual([70_000, 199_999]);
  });

  test("keep their deletion vectors where a branch reads them from main", async () => {
    const path = await tempLake();
    const table = await handMadeTable(`
table([field("id", "integer")], [file("1.parquet", {"id": [1, 2, 3]}, deleted=vector([1]))], ["deletionVectors"])`);
    await copyFiles(table, `${path}/bronze/a`);
    const branch = await open({ assets: [feed("a", []).asset], lake: path }, { branch: "trial" });
    onTestFinished(() => branch.close());
    expect(await cells(branch, "from bronze.a")).toEqual([1, 3]);
  });

  test("are skipped by partition, wherever they lie, and the rest keep their own values", async () => {
    const lake = await external(`
table([field("id", "integer"), field("p", "string"), field("q", "string")],
    [file(f"p={p}/x*{at}.parquet", {"id": [at]}, {"p": p, "q": q}) for at, (p, q) in enumerate(["ax", "by", "bz"])], by=["p", "q"])`);
    await damage(lake.table, "p=a/x*0.parquet");
    expect(await cells(lake, "select id, q from bronze.a where p = 'b'")).toEqual([
      [1, "y"],
      [2, "z"],
    ]);
    expect(await cells(lake, "select id, p from bronze.a where q = 'z'")).toEqual([[2, "b"]]);
  });

  test("keep their INT96 timestamps, in any year and at any depth", async () => {
    const lake = await external(`
last, first = datetime.datetime(9999, 12, 31, 23, 59, 59, 999999), datetime.datetime(1, 1, 1)
table([field("at", "timestamp"), field("ats", array("timestamp"))],
    [file("1.parquet", {"at": [last], "ats": [[first, last]]}, use_deprecated_int96_timestamps=True)], ["deletionVectors"])`);
    const last = "9999-12-31 23:59:59.999999+00";
    expect(await texts(lake, '"at"', "ats[1]", "ats[2]")).toEqual([[last, "0001-01-01 00:00:00+00", last]]);
  });

  test.each(["name", "id"])("are mapped by %s, at any depth", async (mode) => {
    const lake = await external(`
def held(id, type): return pa.field(f"col-{id}", type, metadata={"PARQUET:field_id": str(id)})
inner = lambda id: pa.struct([held(id, pa.int32())])
schema = pa.schema([held(1, pa.int32()).with_name("${mode === "id" ? "other" : "col-1"}"), held(2, inner(3)), held(4, pa.list_(inner(5))), held(6, pa.map_(pa.string(), inner(7)))])
rows = pa.table([[1, 2], [{"col-3": 3}, None], [[{"col-5": 5}, None], None], [[("k", {"col-7": 7})], None]], schema=schema)
table([
    field("id", "integer", 1),
    field("s", record(field("x", "integer", 3), field("later", "double", 10)), 2),
    field("l", array(record(field("y", "integer", 5))), 4),
    field("m", {"type": "map", "keyType": "string", "valueType": record(field("z", "integer", 7)), "valueContainsNull": True}, 6),
    field("p", "string", 8),
    field("col-1", "integer", 9),
], [file("1.parquet", rows, {"col-8": "a"})], ["columnMapping"], by=["p"], mapping="${mode}")`);
    expect(await lake.query("from bronze.a order by id")).toEqual([
      { id: 1, s: { x: 3, later: null }, l: [{ y: 5 }, null], m: new Map([["k", { z: 7 }]]), p: "a", "col-1": null },
      { id: 2, s: null, l: null, m: null, p: "a", "col-1": null },
    ]);
  });

  test.each(["[]", '["deletionVectors"]'])(
    "have partition values of every kind, with the features %s",
    async (features) => {
      const lake = await external(String.raw`
kinds = {"b": "binary", "f": "float", "s": "string", "n": "integer", "ts": "timestamp"}
values = [["é\\x41", "0.1", "", "", "2024-01-02 03:04:05.000006"], ["\\u00FF\\u0000", "NaN", "x", "1", "2024-01-02T03:04:05Z"], ["", "-Infinity", None, None, ""]]
table([field("id", "long"), *(field(*kind) for kind in kinds.items())],
    [file(f"{at}.parquet", {"ID": [at]}, dict(zip(kinds, each))) for at, each in enumerate(values)], ${features}, by=list(kinds))`);
      expect(await texts(lake, "id", "hex(b)", "f", "s", "n", "ts")).toEqual([
        ["0", "C3A95C783431", String(Math.fround(0.1)), null, null, "2024-01-02 03:04:05.000006+00"],
        ["1", "FF00", "nan", "x", "1", "2024-01-02 03:04:05+00"],
        ["2", null, "-inf", null, null, null],
      ]);
    },
  );

  test("are widened to the table's types", async () => {
    const lake = await external(`
rows = {"l": pa.array([[1]], pa.list_(pa.int32())), "d": [datetime.date(2024, 1, 2)], "n": pa.array([7], pa.int32())}
table([field("l", array("long")), field("d", "timestamp_ntz"), field("n", "decimal(12,2)")], [file("1.parquet", rows)], ["typeWidening", "timestampNtz"])`);
    expect(await texts(lake, "typeof(l)", "l", "d", "n")).toEqual([["BIGINT[]", "[1]", "2024-01-02 00:00:00", "7.00"]]);
  });

  test("are compared under the table's types, though they hold narrower ones", async () => {
    const lake = await external(`
import decimal
rows = {"d": [decimal.Decimal("1.25")], "n": [7], "w": [datetime.date(2024, 1, 2)], "s": [{"n": 7}]}
fields = [field("d", "decimal(10,4)"), field("n", "decimal(22,2)"), field("w", "timestamp_ntz"), field("s", record(field("n", "decimal(22,2)")))]
table(fields, [file("1.parquet", rows)], ["typeWidening", "timestampNtz"])`);
    const counts = {
      "d > 1.2499": 1,
      "d = 1.2501": 0,
      "n < 7.25": 1,
      "s.n < 7.25": 1,
      "w < '2024-01-02 00:00:01'": 1,
      "w = '2024-01-02 00:00:01'": 0,
    };
    for (const [condition, count] of Object.entries(counts))
      expect(await cells(lake, `select count(*)::int from bronze.a where ${condition}`), condition).toEqual([count]);
  });

  test("keep a partition value that is spelt like the folder for null", async () => {
    const values = ["__HIVE_DEFAULT_PARTITION__", "a"];
    const lake = await external(`
table([field("id", "long"), field("p", "string")], [file(f"p={p}/1.parquet", {"id": [1]}, {"p": p}) for p in ${JSON.stringify(values)}], by=["p"])`);
    expect(await cells(lake, "select p from bronze.a")).toEqual(values);
  });

  test("have a float partition value in a diff as they do in a query", async () => {
    const lake = await external(`
table([field("id", "integer"), field("f", "float")], [], by=["f"])
commit(1, [file("1.parquet", {"id": [1]}, {"f": "0.1"})])`);
    const diff = await lake.diff("bronze.a", { from: 0, to: 1 });
    expect(JSON.stringify(diff.samples)).toContain(String(Math.fround(0.1)));
  });

  test.skipIf(process.env.TEST_STORE)("are not compared row by row with their deletion vectors", async () => {
    const lake = await external(`
table([field("id", "long")], [file("1.parquet", {"id": [1, 2]}, deleted=vector([0]))], ["deletionVectors"])`);
    const path = `${lake.table}/1.parquet`;
    const columns = [{ name: "id", type: { kind: "bigint" }, nullable: true }];
    const scan = parquetScan([{ path, partitionValues: {}, deletedRows: Float64Array.of(0, 64, 128) }], columns);
    const connection = await (await DuckDBInstance.create()).connect();
    onTestFinished(() => connection.closeSync());
    const plan = (await connection.runAndReadAll(`explain ${scan}`)).getRows().join();
    expect(plan.match(/\w+_JOIN/g)).toEqual(["HASH_JOIN"]);
  });

  test("can be read around a type that the kernel does not know, from commits or a checkpoint", async () => {
    const script = `
table([field("id", "integer"), field("x", "binary")], [file("1.parquet", {"id": [1, 2]})])
DeltaTable(path).create_checkpoint()
name = "_delta_log/00000000000000000000.checkpoint.parquet"
rows = pq.read_table(pa.BufferReader(files().open_input_file(name).read()))
sink, edited = pa.BufferOutputStream(), rows.to_pylist()
for row in edited:
    if row["metaData"]: metadata = row["metaData"]
metadata["schemaString"] = metadata["schemaString"].replace('"binary"', '"time(6)"')
pq.write_table(pa.Table.from_pylist(edited, rows.schema), sink)
put(name, sink.getvalue().to_pybytes())
commit(1, [file("2.parquet", {"id": [3]})])`;
    const checkpointed = await external(script);
    await filesAt(checkpointed.table).remove("_delta_log/00000000000000000000.json");
    const plain = await external(`
table([field("id", "integer"), field("x", array("time(6)"))], [file("1.parquet", {"id": [1, 2, 3], "x": [[datetime.time(1)]] * 3})])`);
    for (const lake of [plain, checkpointed]) {
      expect(await statusOf(lake, "bronze.a")).toMatchObject({ rows: 3 });
      expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2, 3]);
      await expect(lake.query("from bronze.a")).rejects.toThrow('"x" is of the type time(6)');
    }
  });

  test("lose to vacuum the deletion vectors and change data that no version needs", async () => {
    const path = await tempLake();
    const table = await handMadeTable(`
first, shared = vector([0]), vector([1])
adds = [file(f"{at}.parquet", {"id": [at, at + 1, at + 2]}, deleted=each) for at, each in [(10, first), (20, shared), (30, shared)]]
table([field("id", "integer")], adds, ["deletionVectors"], properties={"delta.deletedFileRetentionDuration": "interval 0 seconds"})
gone = lambda action: {"remove": {**action["add"], "deletionTimestamp": 0}}
commit(1, [gone(adds[0]), gone(adds[1]), {"add": {**adds[0]["add"], "deletionVector": vector([0, 1])}}])
vector([2])
put("_change_data/uncommitted.parquet", b"")`);
    await copyFiles(table, `${path}/bronze/a`);
    const lake = await openLake([feed("a", []).asset], { lake: path });
    if (!process.env.TEST_STORE)
      for (const name of await namesAt(`${path}/bronze/a`)) utimesSync(`${path}/bronze/a/${name}`, 1, 1);
    await lake.vacuum({ select: "bronze.a", retention: 0, force: true });
    expect(await cells(lake, "from bronze.a")).toEqual([12, 30, 32]);
    // A store's files cannot be aged, so it keeps the two that no commit names.
    const left = (await namesAt(`${path}/bronze/a`)).filter((name) => /deletion_vector|_change_data/.test(name));
    expect(left).toHaveLength(process.env.TEST_STORE ? 4 : 2);
  });

  test("are refused if they need a feature that we do not know", async () => {
    const lake = await external(`table([field("id", "long")], [file("1.parquet", {"id": [1]})], ["rowsInReverse"])`);
    await expect(lake.query("from bronze.a")).rejects.toMatchObject({ code: "TABLE_UNSUPPORTED" });
  });

  test("can be read around a column of a type that we lack", async () => {
    const type = "interval day to second";
    const path = await handMadeTable(`
table([field("id", "integer"), field("span", "${type}")], [file("1.parquet", {"id": [1], "span": [5]})])`);
    const reader = (columns, sql) =>
      openLake([silver("b", { deps: { a: bronze("a", { external: path, columns }) }, columns: ID, sql })]);
    for (const lake of [await reader(undefined, "select id from a"), await reader(ID, "from a")]) {
      await build(lake);
      expect(await cells(lake, "from silver.b")).toEqual([1]);
    }
    const named = `"span" is of the type ${type}`;
    await expect((await reader(undefined, "from a")).query("from bronze.a")).rejects.toThrow(named);
    expect(await failure(await reader({ ...ID, span: t.bigint() }, "select id from a"))).toContain(named);
  });

  test("can be read around a shredded variant", async () => {
    const lake = await external(`
rows = {"id": [1], "v": [{"metadata": b"\\x01\\x00\\x00", "value": b"", "typed_value": 5}]}
table([field("id", "integer"), field("v", "variant")], [file("1.parquet", rows)],
    ["variantType", "variantShredding-preview"])`);
    expect(await cells(lake, "select id from bronze.a")).toEqual([1]);
    await expect(lake.query("from bronze.a")).rejects.toThrow('"v" holds a shredded variant');
  });

  test("that are missing leave the keys that they give unknown, and fail a build", async () => {
    const path = await handMadeTable(`table([field("k", "string")], [file("1.parquet", {"k": ["x"]})])`);
    await filesAt(path).remove("1.parquet");
    const partitions = fromTable({ column: "k", asset: bronze("a", { external: path }), key: "k" });
    const lake = await openLake([feed("b", ids(1), { partitions }).asset, feed("c", ids(1)).asset]);
    expect(await failure(lake)).toContain("lacks its file 1.parquet");
    expect(await verdicts(lake)).toEqual({ "bronze.a": "missing", "bronze.b": "missing", "bronze.c": "current" });
  });

  test("that are missing spoil the status of their own table alone", async () => {
    const path = await handMadeTable(`
table([field("k", "string")], [file("1.parquet", {"k": ["x", "y"]}, deleted=vector([0]), counted=False)], ["deletionVectors"])`);
    const lake = await openLake([bronze("a", { external: path }), feed("b", ids(1)).asset]);
    await build(lake);
    for (const ending of [".parquet", ".bin"]) {
      const name = (await namesAt(path)).find((each) => each.endsWith(ending));
      await filesAt(path).remove(name);
      expect((await lake.status()).assets).toMatchObject([
        { state: "missing", reasons: [{ message: expect.stringContaining(name) }] },
        { state: "current", rows: 1 },
      ]);
    }
  });
});
