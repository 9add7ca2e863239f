import { bronze, files, silver, t, values } from "medallion";
import { expect, test } from "vitest";
import { openLake, tempFolder } from "../support/lake.js";
import { ODD_COLUMNS, ODD_ROWS } from "../support/odd-columns.js";
import { needs, python } from "../support/prerequisites.js";
import { build, cells, feed, inPython, run } from "../support/projects.js";

const [, ORDER, QUOTED, PRICE, DOC, REGION] = Object.keys(ODD_COLUMNS);
const sorted = (rows) => rows.sort((a, b) => a.id - b.id);

test("names with spaces and punctuation serve as keys, checks, partitions and layout", async () => {
  const partitions = values({ column: "site. (a,b)", keys: ["x", "y"] });
  const source = feed(
    "source",
    { x: ODD_ROWS },
    {
      columns: ODD_COLUMNS,
      partitions,
      partitionBy: [REGION],
      write: { merge: [ORDER, REGION] },
      checks: { once: { unique: [ORDER, QUOTED] } },
    },
  );
  const copy = silver("copy", {
    deps: { source: source.asset },
    columns: ODD_COLUMNS,
    partitions,
    write: { history: [REGION, ORDER] },
    sql: "from source",
    checks: { known: { references: { column: ORDER, in: "source", key: ORDER } } },
  });
  const lake = await openLake([copy]);
  expect(await lake.check()).toMatchObject({ errors: [], warnings: [] });
  await build(lake);
  expect(sorted(await lake.read(copy))).toMatchObject(ODD_ROWS);
  expect(await run(lake, { select: copy.key, force: true })).toMatchObject({ "silver.copy x": "unchanged" });

  const { version } = (await lake.history(source.asset)).versions[0];
  source.rows = { x: [{ ...ODD_ROWS[0], [PRICE]: 2, [DOC]: [] }] };
  await build(lake);
  const diff = await lake.diff(source.asset, { from: version, to: version + 1, key: `${ORDER}, "${REGION}"` });
  expect(diff).toMatchObject({ key: [ORDER, REGION], changed: 1, added: 0, removed: 0 });
  expect(diff.changedColumns.map(({ name }) => name).sort()).toEqual([DOC, PRICE]);
  const { edges } = (await lake.lineage(`silver.copy.${PRICE}`)).upstream;
  expect(JSON.stringify(edges)).toContain(`{"asset":"bronze.source","column":"${PRICE}"}`);
  await lake.optimize();
  expect(await lake.verify()).toMatchObject({ ok: true });
  expect(await cells(lake, `select count(*) from silver.copy where "${REGION}" = 'north'`)).toEqual(["3"]);
});

test("a file's headers fill the columns of just their names", async () => {
  const folder = tempFolder({
    "a.csv": 'Sales (%),Sales ($),"a, b"\n1,2,3\n',
    "a.json": '[{"Sales (%)":1,"Sales ($)":2,"a, b":3}]',
  });
  const columns = { "Sales ($)": t.int(), "Sales (%)": t.int(), "a, b": t.int() };
  const lake = await openLake(
    ["csv", "json"].map((kind) => bronze(kind, { columns, from: files(`${folder}/a.${kind}`) })),
  );
  await build(lake);
  expect(await cells(lake, "from bronze.csv union from bronze.json")).toEqual([[2, 1, 3]]);
});

test.runIf(needs(python, "Python's deltalake"))(
  "Python reads them through a checkpoint, and filters by our bounds",
  async () => {
    const source = feed("source", [], { columns: ODD_COLUMNS, partitionBy: [REGION], write: "append" });
    const lake = await openLake([source.asset]);
    for (const row of ODD_ROWS) {
      source.rows = [row];
      await build(lake);
    }
    const found = await inPython(
      `${lake.path}/bronze/source`,
      `
import pyarrow.compute as pc
DeltaTable(path).create_checkpoint()
table = DeltaTable(path)
whole, dataset = table.to_pyarrow_table().sort_by("id"), table.to_pyarrow_dataset()
found = lambda name: dataset.to_table(filter=pc.field(name) == whole[name][0])["id"].to_pylist()
result = {
  "types": {field.name: str(field.type) for field in list(whole.schema)[1:6]},
  "found": [sorted(found(name)) for name in whole.column_names[1:6]],
  "nested": whole.column(6).to_pylist()[0],
}`,
    );
    expect(found).toEqual({
      types: { [ORDER]: "int16", [QUOTED]: "int8", [PRICE]: "float", [DOC]: "string", [REGION]: "string" },
      found: [[1], [1], [1], [1], [1, 3]],
      nested: { "a, b.c": 1.5, "d e": ["null", '{"x":1}'] },
    });
    const reopened = await openLake([source.asset], { lake: lake.path });
    expect(sorted(await reopened.read(source.asset))).toEqual(ODD_ROWS);
  },
);
