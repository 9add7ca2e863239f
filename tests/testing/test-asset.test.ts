import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { bronze, checkpoint, daily, fromTable, gold, monthly, silver, t, trailing } from "medallion";
import { testAsset } from "medallion/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { openLake, tempFolder } from "../support/lake.js";
import { build, days, feed, ID, ID_VALUE, ids } from "../support/projects.js";

const neverRun = () => expect.unreachable("A dependency's body was called.");
const source = bronze("source", { columns: ID_VALUE, run: neverRun });
const byDay = bronze("by_day", { columns: ID, partitions: days(), run: neverRun });
const copy = (options = {}) => silver("copy", { deps: { source }, columns: ID_VALUE, sql: "from source", ...options });

describe("agrees with a real build", () => {
  const first = [
    { id: 1, value: "1.50" },
    { id: 2, value: "2" },
  ];
  const second = [
    { id: 2, value: "3" },
    { id: 3, value: "1.505" },
    { id: 4, value: "-1" },
    { id: 5, value: null },
    { id: 1, value: "1.50" },
  ];
  const bodies = { sql: { sql: "from raw" }, run: { run: ({ deps }) => deps.raw.rows() } };
  const cases = [
    ["sql", "overwrite"],
    ["run", "overwrite"],
    ["sql", "append"],
    ["run", "append-new"],
    ["sql", { merge: ["id"] }],
    ["run", { history: ["id"] }],
    ["sql", "ignore"],
  ];
  const timeless = ({ valid_from, valid_to, ...row }) => ({ ...row, closed: Boolean(valid_to) });

  test.each(cases)("%s, %j", async (body, write) => {
    const raw = feed("raw", first, { columns: ID_VALUE });
    const asset = silver("prices", {
      deps: { raw: raw.asset },
      columns: { id: t.int(), value: t.decimal(5, 2) },
      onInvalid: "quarantine",
      checks: {
        positive: { expect: "value > 0", otherwise: "quarantine" },
        small: { expect: "value < 2.5", otherwise: "warn" },
        one_each: { unique: ["id"], otherwise: "warn" },
      },
      write,
      ...bodies[body],
    });
    const lake = await openLake([asset]);
    await build(lake);
    const self = await lake.read(asset);
    raw.rows = second;
    const step = (await build(lake)).at(-1);

    const { rows, quarantined, checks } = await testAsset(asset, { deps: { raw: second }, self });
    expect(rows.map(timeless)).toEqual((await lake.query("from silver.prices order by all")).map(timeless));
    expect(quarantined).toEqual(
      write === "ignore" ? [] : await lake.query("from quarantine.silver_prices order by all"),
    );
    expect(quarantined).toHaveLength(write === "ignore" ? 0 : 3);
    // A message shows any one of the rows that failed.
    const verdicts = (results = []) => results.map(({ message, ...verdict }) => verdict);
    expect(verdicts(checks)).toEqual(verdicts(step.checks));
  });
});

test("a failed check is a result, and nothing is written", async () => {
  const asset = copy({ checks: { named: { expect: "value is not null" } } });
  expect(await testAsset(asset, { deps: { source: ids(1) }, self: [{ id: 9, value: "old" }] })).toMatchObject({
    rows: [{ id: 9, value: "old" }],
    quarantined: [],
    checks: [{ name: "named", passed: false, failedRows: 1 }],
    error: { code: "CHECK_FAILED", message: expect.stringContaining('silver.copy: check "named" failed') },
  });
});

test("parameters take their defaults in the given time zone, or the given values", async () => {
  vi.useFakeTimers({ toFake: ["Date"], now: new Date("2024-03-01T01:00:00Z") });
  onTestFinished(() => void vi.useRealTimers());
  const asset = bronze("dated", {
    params: { as_of: t.date().default(({ today }) => today) },
    columns: { day: t.date() },
    sql: "select $as_of as day",
  });
  const dayOf = async (input) => (await testAsset(asset, input)).rows[0].day;
  expect(await dayOf(undefined)).toBe("2024-03-01");
  expect(await dayOf({ timezone: "America/Sao_Paulo" })).toBe("2024-02-29");
  expect(await dayOf({ params: { as_of: "2020-01-01" } })).toBe("2020-01-01");
});

describe("a partition sees its slice", () => {
  const rows = [{ id: 1, day: "2024-01-01" }, { id: 2, day: "2024-01-02" }, { id: 3 }];
  const seen = async (dep, partitions, partition, given = rows) => {
    const asset = silver("seen", { deps: { dep }, partitions, columns: ID, sql: "select id from dep" });
    return (await testAsset(asset, { deps: { dep: given }, partition })).rows.map(({ id }) => id);
  };

  test("its own key, those that trail it, or the periods that overlap it", async () => {
    expect(await seen(byDay, days(), "2024-01-02")).toEqual([2, 3]);
    expect(await seen(trailing(byDay, 1), days(), "2024-01-03")).toEqual([2, 3]);
    const months = monthly({ column: "month", start: "2024-01" });
    expect(await seen(byDay, months, "2024-01", rows.slice(0, 2))).toEqual([1, 2]);
    expect(await seen(byDay, months, "2024-02", rows.slice(0, 2))).toEqual([]);
    await expect(seen(byDay, months, "2024-01")).rejects.toThrow('deps.dep: row 3 needs "day"');
  });

  test("with keys from a table, too", async () => {
    const keys = fromTable({ column: "n", asset: source, key: "id" });
    const keyed = bronze("keyed", { columns: ID, partitions: keys, run: neverRun });
    const given = [2, 9, 10, 11].map((id) => ({ id, n: String(id) }));
    expect(await seen(trailing(keyed, 1), keys, "10", given)).toEqual([9, 10]);
  });

  test("and all of self, but only its own rows are returned", async () => {
    const asset = silver("running", {
      partitions: days(),
      columns: { total: t.int(), since: t.timestamp() },
      write: "append",
      sql: "select sum(total) as total, $partition_start as since from self",
    });
    const since = "2020-01-01T00:00:00.000000Z";
    const self = [
      { total: 1, since, day: "2024-01-01" },
      { total: 2, since },
    ];
    expect((await testAsset(asset, { partition: "2024-01-02", self })).rows).toEqual([
      { total: 2, since, day: "2024-01-02" },
      { total: 3, since: "2024-01-02T00:00:00.000000Z", day: "2024-01-02" },
    ]);
  });
});

test("tests that run at once keep apart, and leave no file", async () => {
  const folder = tempFolder();
  vi.stubEnv("TMPDIR", folder);
  vi.stubEnv("MEDALLION_LAKE", folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  const asset = bronze("paged", {
    params: { n: t.int() },
    columns: ID,
    async *run({ params, resume, landing }) {
      expect(resume).toBeUndefined();
      await landing.save("page.json", "{}");
      yield { id: params.n };
      yield checkpoint(1);
    },
  });
  const results = await Promise.all([1, 2, 3].map((n) => testAsset(asset, { params: { n } })));
  expect(results.map(({ rows }) => rows)).toEqual([ids(1), ids(2), ids(3)]);
  expect(readdirSync(folder)).toEqual([]);
});

const everyDay = silver("daily", {
  partitions: daily({ column: "day", start: "2024-01-01" }),
  columns: ID,
  sql: "select 1 as id",
});
const none = { deps: { source: [] } };
const foreign = silver("foreign", { external: "/nowhere" });

test.each([
  [copy(), {}, "USAGE", "deps.source has to be an array of rows"],
  [copy(), { deps: { source: [1] } }, "USAGE", "deps.source has to be an array of rows"],
  [copy(), { deps: { sourse: [] } }, "USAGE", 'Did you mean "source"?'],
  [copy(), { ...none, param: {} }, "USAGE", 'Did you mean "params"?'],
  [copy(), { deps: { source: ids(1, 1.5) } }, "VALUE_INVALID", 'deps.source: row 2: column "id"'],
  [copy(), { ...none, self: [{ id: 1, valeu: "" }] }, "COLUMN_MISMATCH", /self: .*"valeu"/],
  [copy(), { ...none, partition: "a" }, "USAGE", "it is not partitioned"],
  [copy(), { ...none, params: { n: 1 } }, "UNKNOWN_PARAM", '"n"'],
  [copy({ params: { n: t.int() } }), none, "PARAM_INVALID", '"n" has no default'],
  [copy({ sql: "select idd from source" }), none, "SQL_INVALID", /^silver.copy: .*idd/],
  [copy({ sql: "select 1.5 as id, '' as value" }), none, "VALUE_INVALID", "1.5 does not fit"],
  [copy({ write: { merge: ["id"] } }), { deps: { source: ids(1, 1) } }, "DUPLICATE_KEY", "is there 2 times"],
  [copy({ write: "error" }), { ...none, self: ids(1) }, "ALREADY_BUILT", "built before"],
  [copy({ sql: undefined, run: () => Promise.reject(new Error("no")) }), none, "BODY_FAILED", "silver.copy: no"],
  [copy({ deps: { byDay } }), { deps: { byDay: [{ id: 1, day: "x" }] } }, "UNKNOWN_PARTITION", "2024-01-01 to"],
  [everyDay, {}, "USAGE", "it is partitioned"],
  [everyDay, { partition: "2024-01" }, "UNKNOWN_PARTITION", 'no partition "2024-01"'],
  [foreign, {}, "USAGE", "no body"],
  [
    gold("g", { deps: { foreign }, columns: ID, sql: "from foreign" }),
    { deps: { foreign: [] } },
    "USAGE",
    "no columns",
  ],
])("rejects what is wrong, case %#", async (asset, input, code, words) => {
  await expect(testAsset(asset, input)).rejects.toMatchObject({ code, message: expect.stringMatching(words) });
});

test("the built package exports it, and lets the process end", () => {
  const script = `
    import { bronze, t } from "medallion";
    import { testAsset } from "medallion/testing";
    const { rows } = await testAsset(bronze("a", { columns: { id: t.int() }, sql: "select 7 as id" }));
    console.log(JSON.stringify(rows));`;
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd: root });
  expect(JSON.parse(printed.toString())).toEqual(ids(7));
});
