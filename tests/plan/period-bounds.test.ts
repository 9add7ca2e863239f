import { bronze, daily, monthly, silver, t } from "medallion";
import { testAsset } from "medallion/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { readBounds } from "../../runtime/project/period-bounds.js";
import { Sandbox } from "../../runtime/testing/sandbox.js";
import { cli, openLake, tempFolder } from "../support/lake.js";
import { forgetLocalBounds } from "../support/old-bounds.js";
import { build, cells, failure, ID, statusOf } from "../support/projects.js";

const DATES = ["2024-02-29", "2024-03-01", "2024-03-31", "2024-04-01"];
const raw = bronze("raw", {
  columns: { ...ID, d: t.date(), clock: t.timestampNtz(), moment: t.timestamp() },
  run: () => DATES.map((d, id) => ({ id, d, clock: `${d}T01:00:00`, moment: "2024-03-15T00:00:00Z" })),
});
const months = (timezone) => monthly({ column: "month", start: "2024-03", end: "2024-03", timezone });
const reader = (sql, timezone, options = {}) =>
  silver("march", { deps: { raw }, partitions: months(timezone), columns: ID, sql, ...options });
const PLAIN = "select id from raw where d >= $partition_start and d < $partition_end";
const BOUNDS = "with b(s, e) as (select $partition_start, $partition_end)";

describe.each(["America/Chicago", "Asia/Tokyo", "Europe/London"])("in %s", (timezone) => {
  test("a date belongs to the period that has it on its calendar", async () => {
    const queries = [
      PLAIN,
      "select id from raw where d >= $partition_start_local and d < $partition_end_local",
      "select id /* é */ from raw where $partition_start <= raw.d and $partition_end > raw.d",
      "select id from raw where d between $partition_start and $partition_end - interval 1 day",
      "select id from raw where d >= $partition_start::date and d < cast($partition_end as date)",
      "select id from raw where d >= $partition_start::timestamp and d < $partition_end::timestamp",
      "select id from raw where date_trunc('month', d) = $partition_start",
      "select id from raw where year(d) = year($partition_start) and extract(month from d) = month($partition_start)",
      "select id from raw where strftime(d, '%Y-%m') = strftime($partition_start, '%Y-%m')",
      "select id from raw where last_day(d) = last_day($partition_start)",
      "select id from raw where clock::date >= $partition_start and coalesce(d, d) < $partition_end",
      "select id from (select id, d as moment from raw) where moment >= $partition_start and moment < $partition_end",
      `${BOUNDS} select id from raw, b where d >= s and d < e`,
      `${BOUNDS} select id from raw join b on d >= s and d < e`,
      `${BOUNDS} select id from raw where d >= (select s from b) and d < (select e from b)`,
      `${BOUNDS} select id from raw where exists (from b where d >= s and d < e)`,
      `${BOUNDS} select id from raw r, b where r.d >= s and d < e and moment >= s and moment < e and epoch(s) % 86400 = epoch($partition_start) % 86400`,
      "select id from raw, (values ($partition_start, $partition_end)) b(s, e) where d >= s and d < e",
      "select id from raw where d in (from range($partition_start, $partition_end, interval 1 day))",
    ];
    const assets = queries.map((sql, index) =>
      silver(`q${index}`, { deps: { raw }, partitions: months(timezone), columns: ID, sql }),
    );
    const lake = await openLake(assets);
    await build(lake);
    for (const [index, sql] of queries.entries())
      expect.soft(await cells(lake, `select id from silver.q${index}`), sql).toEqual([1, 2]);
    expect((await lake.check()).warnings).toEqual([]);
    expect((await lake.verify({ select: "silver.q0" })).problems).toEqual([]);
  });

  test("checks and testAsset read the bounds in the same way, and an instant stays one", async () => {
    const asset = silver("march", {
      deps: { raw },
      partitions: months(timezone),
      columns: { d: t.date(), first: t.date(), hours: t.int() },
      sql: "select d, $partition_start::date as first, date_diff('hour', $partition_start, $partition_end)::int as hours from raw",
      checks: { inside: { expect: "d >= $partition_start and d < $partition_end", otherwise: "quarantine" } },
    });
    const rows = DATES.map((d, id) => ({ id, d, clock: `${d}T00:00:00`, moment: `${d}T00:00:00Z` }));
    const result = await testAsset(asset, { partition: "2024-03", deps: { raw: rows } });
    const hours = timezone === "Asia/Tokyo" ? 744 : 743;
    expect(result.rows).toMatchObject(DATES.slice(1, 3).map((d) => ({ d, first: "2024-03-01", hours })));
  });
});

test("a time with no zone is taken as UTC, with a warning whose spellings both end it", async () => {
  const outcome = async (start, end, timezone = "America/Chicago") => {
    const lake = await openLake([reader(`select id from raw where clock >= ${start} and clock < ${end}`, timezone)]);
    await build(lake);
    const warnings = (await lake.check()).warnings.map(({ message }) => message);
    return [await cells(lake, "select id from silver.march"), ...warnings];
  };
  expect(await outcome("$partition_start", "$partition_end")).toEqual([
    [2, 3],
    expect.stringMatching(/\$partition_start_local.*CAST\(\$partition_start AS TIMESTAMP\)/),
  ]);
  expect(await outcome("$partition_start_local", "$partition_end_local")).toEqual([[1, 2]]);
  expect(await outcome("CAST($partition_start AS TIMESTAMP)", "CAST($partition_end AS TIMESTAMP)")).toEqual([[2, 3]]);
  expect(await outcome("$partition_start", "$partition_end", "UTC")).toEqual([[1, 2]]);
});

test("the step warns of a time with no zone", async () => {
  const folder = tempFolder({
    "medallion.config.ts": `import { bronze, daily, defineConfig, t } from "medallion";
      const partitions = daily({ column: "day", start: "2024-03-01", end: "2024-03-01", timezone: "Asia/Tokyo" });
      const sql = "select 1 as id where timestamp '2024-03-01 01:00' >= $partition_start";
      export default defineConfig({ assets: [bronze("it", { partitions, columns: { id: t.int() }, sql })] });`,
  });
  const { status, stdout, stderr } = await cli(folder, ["materialize"]);
  expect(status).toBe(0);
  expect(stdout + stderr).toMatch(/bronze\.it.*a time with no zone .*\$partition_start_local/);
});

test("a part of a bound that meets no date is that of UTC, with a warning whose spellings both end it", async () => {
  const outcome = async (bound) => {
    const lake = await openLake([reader(`select month(${bound})::int as id from raw where id = 0`, "Asia/Tokyo")]);
    await build(lake);
    const warnings = (await lake.check()).warnings.map(({ message }) => message);
    return [...(await cells(lake, "select id from silver.march")), ...warnings];
  };
  expect(await outcome("$partition_start")).toEqual([2, expect.stringContaining("which is that of UTC")]);
  expect(await outcome("$partition_start_local")).toEqual([3]);
  expect(await outcome("CAST($partition_start AS TIMESTAMP)")).toEqual([2]);
});

describe("partitions that were built when a date met the bounds as midnight in UTC", () => {
  async function oldLake(asset) {
    const first = await openLake([asset]);
    await build(first);
    await first.close();
    await forgetLocalBounds(`${first.path}/silver/march`);
    return openLake([asset], { lake: first.path });
  }

  test("turn stale, once", async () => {
    const lake = await oldLake(reader(PLAIN, "America/Chicago"));
    expect((await statusOf(lake, "silver.march")).reasons).toMatchObject([{ kind: "code" }]);
    expect(await build(lake)).toHaveLength(1);
    expect(await build(lake)).toEqual([]);
  });

  test.each([
    [PLAIN, "UTC"],
    [PLAIN.replaceAll(" d ", " moment "), "America/Chicago"],
    [PLAIN.replace(/(\$\w+)/g, "$1::date"), "America/Chicago"],
  ])("stay current where that made no difference: %s in %s", async (sql, timezone) => {
    expect((await statusOf(await oldLake(reader(sql, timezone)), "silver.march")).state).toBe("current");
  });

  test("are not built again unasked if they are irreplaceable", async () => {
    const lake = await oldLake(reader(PLAIN, "America/Chicago", { write: "append" }));
    const [reason] = (await statusOf(lake, "silver.march")).reasons;
    expect(reason.message).toContain("medallion materialize silver.march --from-scratch --partitions 2024-03");
    expect(await failure(lake)).toMatch(/^ROWS_AT_RISK .*--from-scratch/);
    await build(lake, reason.rebuild);
    expect(await cells(lake, "select id from silver.march")).toEqual([1, 2]);
    expect((await statusOf(lake, "silver.march")).state).toBe("current");
  });
});

test("a day whose midnight the clocks skip still has its date", async () => {
  const partitions = daily({ column: "day", start: "2018-11-03", end: "2018-11-04", timezone: "America/Sao_Paulo" });
  const sql =
    "select day(d)::int as id from (values (date '2018-11-03'), (date '2018-11-04')) v(d) where d >= $partition_start and d < $partition_end";
  const lake = await openLake([bronze("days", { partitions, columns: ID, sql })]);
  await build(lake);
  expect(await cells(lake, "select day, id from bronze.days")).toEqual([
    ["2018-11-03", 3],
    ["2018-11-04", 4],
  ]);
});

test.each([
  ['select id from `raw` where `d` >= $partition_start and "x" = "x" and moment < $partition_end', "start"],
  ["select id from raw where nvl2(d, d, d) between $partition_start and date_sub($partition_end, 1)", "start end"],
  [
    "select id from raw where only_in_spark(id) and moment >= $partition_start and to_date(moment) < $partition_end",
    "end",
  ],
])("in Spark's SQL, the bounds that meet dates are found without Spark: %s", async (sql, edges) => {
  const project = new Sandbox(undefined);
  onTestFinished(() => project.close());
  const { texts } = await readBounds(project, reader(sql, "Asia/Tokyo", { engine: "spark" }));
  expect(
    texts
      .get(sql)
      .match(/(?<=\$__wall_)\w+/g)
      .join(" "),
  ).toBe(edges);
});
