import { bronze, silver, t, values } from "medallion";
import { describe, expect, test } from "vitest";
import { EVERY_TYPE, EVERY_VALUE } from "../support/every-type.js";
import { filesAt, openLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import { build, cells, feed, ID, ids, inPython, run } from "../support/projects.js";

/** Both sides spell values alike, since JSON has no bigint, NaN, -0, bytes or map. */
function spelt(value, name) {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number")
    return name === "real" || name === "list"
      ? Buffer.from(Float64Array.of(value).buffer).toString("hex")
      : String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  if (Array.isArray(value) || value instanceof Map) return [...value].map((item) => spelt(item, name));
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, spelt(item, key)]));
}

const SPELT = `
import datetime, decimal, struct
def spelt(v):
    if v is None or isinstance(v, (bool, str)): return v
    if isinstance(v, float): return struct.pack("d", v).hex()
    if isinstance(v, bytes): return v.hex()
    if isinstance(v, datetime.datetime): return v.isoformat(timespec="microseconds").replace("+00:00", "Z")
    if isinstance(v, decimal.Decimal): return format(v, "f")
    if isinstance(v, (list, tuple)): return [spelt(item) for item in v]
    if isinstance(v, dict): return {key: spelt(item) for key, item in v.items()}
    return str(v)
def by_sql(table, sql):
    return pa.table(QueryBuilder().register("t", table).execute(sql).read_all())
def rows(arrow): return spelt(sorted(arrow.to_pylist(), key=lambda row: row["id"]))
`;

/** Reads the table both ways that deltalake offers, and lists each filter that loses or invents a row. */
const READ_AND_FILTER = `${SPELT}
import operator, pyarrow.compute as pc
table = DeltaTable(path)
whole = table.to_pyarrow_table()
dataset = table.to_pyarrow_dataset()
wrong, tried = [], 0
for field in whole.schema:
    if pa.types.is_nested(field.type): continue
    column, name = whole[field.name], field.name
    filters = [(pc.field(name).is_null(), pc.is_null(column), f'"{name}" is null')]
    for value in column.drop_null():
        # No row is ordered against NaN, yet pyarrow takes any bound to be below it. NaN is still among the rows.
        if value.as_py() != value.as_py(): continue
        for sign, python_op, arrow_op in [("=", operator.eq, pc.equal), (">=", operator.ge, pc.greater_equal), ("<=", operator.le, pc.less_equal)]:
            text = spelt(value.as_py())
            in_sql = not (pa.types.is_floating(field.type) or pa.types.is_binary(field.type) or pa.types.is_boolean(field.type))
            sql_type = f"Decimal128({field.type.precision}, {field.type.scale})" if pa.types.is_decimal(field.type) else {"small": "Int32", "id": "Int32", "big": "Int64", "date": "Date32", "wall": "Timestamp(Microsecond, None)", "instant": 'Timestamp(Microsecond, Some("UTC"))'}.get(name, "Utf8")
            sql = f'''"{name}" {sign} arrow_cast('{text.replace("'", "''")}', '{sql_type}')''' if in_sql else None
            filters.append((python_op(pc.field(name), value), arrow_op(column, value), sql))
    for expression, mask, sql in filters:
        tried += 1
        expected = sorted(whole.filter(mask)["id"].to_pylist())
        if sorted(dataset.to_table(filter=expression)["id"].to_pylist()) != expected: wrong.append(str(expression)[:80])
        if sql and sorted(by_sql(table, f"select id from t where {sql}")["id"].to_pylist()) != expected: wrong.append(sql[:80])
result = {"arrow": rows(whole), "sql": rows(by_sql(table, "select * from t")), "wrong": wrong, "tried": tried}`;

describe.runIf(needs(python, "Python's deltalake"))("Python's deltalake reads", () => {
  const expectSame = async (folder) => {
    const found = await inPython(folder, READ_AND_FILTER);
    expect(found).toMatchObject({ arrow: spelt(EVERY_VALUE), sql: spelt(EVERY_VALUE), wrong: [] });
    expect(found.tried).toBeGreaterThan(100);
  };

  test("every type, through filters on our statistics, before and after a checkpoint", async () => {
    const source = feed("a", [], { columns: EVERY_TYPE, write: "append", observe: undefined });
    const lake = await openLake([
      source.asset,
      silver("one_file", { deps: { a: source.asset }, columns: EVERY_TYPE, sql: "from a" }),
    ]);
    for (const row of EVERY_VALUE) {
      source.rows = [row];
      await build(lake, { force: true });
    }
    const folder = `${lake.path}/bronze/a`;
    await expectSame(folder);
    await expectSame(`${lake.path}/silver/one_file`);

    source.rows = [];
    const hasCheckpoint = async () => (await filesAt(folder).list("_delta_log")).includes("_last_checkpoint");
    expect(await hasCheckpoint()).toBe(false);
    for (let count = 0; count < 50; count++) await build(lake, { select: "bronze.a", force: true });
    expect(await hasCheckpoint()).toBe(true);
    await inPython(folder, `for version in range(50): files().delete_file(f"_delta_log/{version:020}.json")`);
    await expectSame(folder);
    const reopened = await openLake([source.asset], { lake: lake.path });
    expect((await reopened.read(source.asset)).toSorted((a, b) => a.id - b.id)).toEqual(EVERY_VALUE);
    expect(await run(reopened)).toEqual({});
  });

  test("bounds that are there to prune by", async () => {
    const columns = { ...ID, at: t.timestamp(), money: t.decimal(10, 2), name: t.string(), flag: t.boolean() };
    const rows = [1, 2].map((id) => ({
      id,
      at: `2024-01-0${id}T00:00:00.000700Z`,
      money: `${id}.25`,
      name: `n${id}`,
      flag: id > 1,
    }));
    const lake = await openLake([feed("a", rows, { columns }).asset]);
    await build(lake);
    const script = `${SPELT}\nresult = spelt(pa.table(DeltaTable(path).get_add_actions(flatten=False)).to_pylist())`;
    expect(await inPython(`${lake.path}/bronze/a`, script)).toMatchObject([
      {
        num_records: "2",
        min: { id: "1", at: "2024-01-01T00:00:00.000000Z", money: "1.25", name: "n1", flag: false },
        max: { id: "2", at: "2024-01-02T00:00:00.001000Z", money: "2.25", name: "n2", flag: true },
      },
    ]);
  });

  test("odd partition values, as keys and as layout, and the quarantine", async () => {
    const odd = ["a/b", "100%", "O'Neil", "é", "a b+c", "a%2Fb", "x=y", "..", "*?[x]", "NULL", "a\\b", "é".repeat(240)];
    const keyed = bronze("keyed", {
      partitions: values({ column: "part", keys: odd }),
      columns: ID,
      checks: { positive: { expect: "id >= 0", otherwise: "quarantine" } },
      run: ({ partition }) => ids(odd.indexOf(partition.key), -1 - odd.indexOf(partition.key)),
    });
    const withNull = [...odd, null].map((part, id) => ({ id, part }));
    const laid = feed("laid", withNull, {
      columns: { ...ID, part: t.string().nullable() },
      partitionBy: ["part"],
    }).asset;
    const lake = await openLake([keyed, laid]);
    await build(lake);
    const script = `${SPELT}
result = []
for name in ["bronze/keyed", "bronze/laid", "quarantine/bronze_keyed"]:
    table = DeltaTable(f"{path}/{name}")
    result.append([[row["part"] for row in rows(read)] for read in [table.to_pyarrow_table(), by_sql(table, "select * from t")]])
    assert table.to_pyarrow_table(filters=[("part", "=", "a/b")]).num_rows == 1`;
    expect(await inPython(lake.path, script)).toEqual(
      [odd, [...odd, null], odd.toReversed()].map((list) => [list, list]),
    );
    const reopened = await openLake([keyed, laid], { lake: lake.path });
    expect(await cells(reopened, "select id, part from bronze.laid")).toEqual(withNull.map(Object.values));
    expect(await cells(reopened, "select id, part from bronze.keyed")).toEqual(odd.map((part, id) => [id, part]));
    expect(new Set(Object.values(await run(reopened, { force: true })))).toEqual(new Set(["unchanged"]));
  });

  test("a layout by each plain type, an empty table and the system tables", async () => {
    const names = ["flag", "small", "big", "cents", "date", "instant", "wall"];
    const columns = Object.fromEntries(["id", ...names].map((name) => [name, EVERY_TYPE[name]]));
    const rows = EVERY_VALUE.slice(1).map((row) =>
      Object.fromEntries(Object.keys(columns).map((name) => [name, row[name]])),
    );
    const laid = feed("laid", rows, { columns, partitionBy: names }).asset;
    const lake = await openLake([laid, feed("empty", []).asset]);
    await build(lake);
    const script = `${SPELT}
read = lambda name: DeltaTable(f"{path}/{name}").to_pyarrow_table()
result = [rows(read("bronze/laid")), read("bronze/empty").to_pydict(), read("system/steps").num_rows]`;
    expect(await inPython(lake.path, script)).toEqual([spelt(rows), { id: [] }, 2]);
    expect((await lake.read(laid)).toSorted((a, b) => a.id - b.id)).toEqual(rows);
  });
});
