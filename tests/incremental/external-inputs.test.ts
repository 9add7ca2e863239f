import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, silver } from "medallion";
import { describe, expect, test } from "vitest";
import { handMadeTable } from "../support/hand-made-tables.js";
import { openLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import { cells } from "../support/projects.js";

const readerOf = (path, sql) =>
  silver("out", { deps: { given: bronze("given", { external: path }) }, sql, incremental: "require" });

/** Builds a query over a table, and again after the commit that the script has put in `next.json`. */
async function refreshed(script, sql) {
  const path = await handMadeTable(`${script}\nput("next.json", "\\n".join(map(json.dumps, next)).encode())`);
  const first = await openLake([readerOf(path, sql)]);
  await first.materialize();
  writeFileSync(join(path, "_delta_log", `${"1".padStart(20, "0")}.json`), readFileSync(join(path, "next.json")));
  const lake = await openLake([readerOf(path, sql)], { lake: first.path });
  return { lake, step: (await lake.materialize()).steps[0] };
}

describe.runIf(needs(python, "Python's deltalake"))("an external input", () => {
  test.each([
    ["without", "None", ["y", "v"]],
    ["with", '"name"', ["col-1", "col-2"]],
  ])("%s column mapping has keys that would overflow its small integers", async (_, mapping, [y, v]) => {
    const { lake, step } = await refreshed(
      `
rows = lambda v: {"${y}": pa.array([2024], pa.int16()), "${v}": [v]}
mapping = ${mapping}
fields = [field("y", "short", mapping and 1), field("v", "long", mapping and 2)]
table(fields, [file("a.parquet", rows(1))], ["columnMapping"], mapping=mapping)
next = [file("b.parquet", rows(2))]`,
      "select y * 100 as period, count(distinct v)::int as n from given group by period",
    );

    expect(step).toMatchObject({ incrementalBy: "key" });
    expect(await lake.query("from silver.out")).toEqual([{ period: 202_400, n: 2 }]);
  });

  test("fails the step for an infinite time, as a full build does", async () => {
    const { step } = await refreshed(
      `
rows = lambda *times: {"seen": pa.array(times, pa.timestamp("us", "UTC"))}
table([field("seen", "timestamp")], [file("a.parquet", rows(1))])
next = [file("b.parquet", rows(2, 2 ** 63 - 1))]`,
      "select date_trunc('day', seen) as day, count(distinct seen) as n from given group by day",
    );

    expect(step).toMatchObject({ outcome: "failed", error: { code: "VALUE_INVALID" } });
  });

  test("gains a column, which moves those that the query takes by position", async () => {
    const { lake } = await refreshed(
      `
table([field("v", "long")], [file("a.parquet", {"v": [1]})])
metadata = json.loads(files().open_input_file(f"_delta_log/{0:020}.json").read().decode().splitlines()[1])["metaData"]
metadata["schemaString"] = json.dumps(record(field("v", "long"), field("w", "long")))
next = [{"metaData": metadata}, file("b.parquet", {"v": [2], "w": [3]})]`,
      "select #3 as third from given, (select 10, 20)",
    );

    expect(await cells(lake, "from silver.out")).toEqual([10, 10]);
  });

  test("is made anew, with other rows in a file of the same name and size", async () => {
    const holding = (v) => handMadeTable(`table([field("v", "integer")], [file("data_0.parquet", {"v": [${v}]})])`);
    const [path, next] = await Promise.all([holding(1), holding(2)]);
    const first = await openLake([readerOf(path, "from given")]);
    await first.materialize();
    rmSync(path, { recursive: true });
    cpSync(next, path, { recursive: true });

    const lake = await openLake([readerOf(path, "from given")], { lake: first.path });
    await lake.materialize();
    expect(await cells(lake, "from silver.out")).toEqual([2]);
  });
});
