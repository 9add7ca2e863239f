import { utimesSync } from "node:fs";
import { bronze, gold, silver, t } from "medallion";
import { expect, test, vi } from "vitest";
import { filesAt, openLake } from "../../support/lake.js";
import { needs, python } from "../../support/prerequisites.js";
import {
  build,
  cells,
  dataFilesAt,
  days,
  feed,
  ID,
  ids,
  inPython,
  run,
  setClock,
  statusOf,
  verdicts,
} from "../../support/projects.js";

const withPython = test.runIf(needs(python, "Python's deltalake"));
const kept = (raw, rule, options = {}) =>
  silver("kept", { deps: { raw }, columns: ID, sql: `select id from raw where ${rule}`, ...options });
const total = (name, rows) =>
  gold(name, { deps: { rows }, columns: { sum: t.int() }, sql: "select sum(id)::int as sum from rows" });
const POSITIVE = { checks: { positive: { expect: "id > 0", otherwise: "quarantine" } } };
const told = async (lake, key) =>
  (await lake.history(key)).versions.map((v) => `${v.version} ${v.kind} ${v.rows} ${v.reason}`);

test("a restore is stale against newer code, and only what was built from the later rows follows it", async () => {
  const raw = feed("raw", ids(1, 2, 7));
  const project = (rule) => {
    const rows = kept(raw.asset, rule);
    return [total("early", rows), total("late", rows)];
  };
  const old = await openLake(project("true"));
  await build(old);
  const lake = await openLake(project("id > 5"), { lake: old.path });
  await build(lake, { select: "gold.late" });

  expect(await lake.restore("silver.kept", { version: 0 })).toEqual({
    asset: "silver.kept",
    restored: 0,
    version: 2,
    committed: true,
    rows: 3,
    quarantined: 0,
  });
  expect(await cells(lake, "from silver.kept")).toEqual([1, 2, 7]);
  expect(await verdicts(lake)).toMatchObject({
    "silver.kept": "code",
    "gold.early": "upstream",
    "gold.late": "data,upstream",
  });
  expect(await verdicts(old)).toMatchObject({ "silver.kept": "current", "gold.early": "current", "gold.late": "data" });
  expect((await statusOf(old, "gold.late")).reasons[0].message).toBe("silver.kept was restored");
  expect(await run(old)).toEqual({ "gold.late": "written" });
  expect(await lake.restore("silver.kept", { version: 0 })).toMatchObject({ version: 2, committed: false });

  // The restore is itself undone in the same way.
  await lake.restore("silver.kept", { version: 1 });
  await lake.restore("gold.late", { version: 1 });
  expect(await verdicts(lake)).toMatchObject({
    "silver.kept": "current",
    "gold.late": "current",
    "gold.early": "data",
  });

  await filesAt(lake.path).remove("system");
  expect(await told(lake, "silver.kept")).toEqual([
    "3 restored 1 version 1 was restored by api",
    "2 restored 3 version 0 was restored by api",
    "1 written 1 code: the body changed",
    "0 written 3 missing: never built",
  ]);
});

test("history names each version's run, and why it ran", async () => {
  const raw = feed("raw", ids(1));
  const lake = await openLake([kept(raw.asset, "true")]);
  expect(await lake.history("silver.kept")).toEqual({ asset: "silver.kept", versions: [], more: false });
  await build(lake);
  raw.rows = ids(1, 2);
  const second = await lake.materialize();
  const forced = await lake.materialize({ select: "silver.kept", force: true });
  expect(await lake.history("silver.kept", { limit: 2 })).toMatchObject({
    more: true,
    versions: [
      {
        version: 2,
        kind: "unchanged",
        run: forced.id,
        reason: "forced",
        rows: 2,
        durationMs: expect.any(Number),
      },
      { version: 1, kind: "written", run: second.id, reason: "data: bronze.raw changed", rows: 2, expired: false },
    ],
  });
  expect((await lake.history(raw.asset)).versions[0].reason).toBe("source: the source changed");
});

withPython("columns, quarantined rows and partitions go back too, and delta-rs reads the result", async () => {
  const rows = { "2024-01-01": ids(1, -1), "2024-01-02": ids(2, -2), "2024-01-03": ids(3, -3) };
  const raw = feed("raw", rows, { partitions: days(), write: "append", ...POSITIVE });
  const old = await openLake([raw.asset]);
  await build(old, { partitions: "2024-01-01..2024-01-02" });
  const { version } = await statusOf(old, "bronze.raw");
  const lake = await openLake([raw.declare({ columns: { ...ID, note: t.string().nullable() } })], { lake: old.path });
  raw.rows = { ...rows, "2024-01-01": [{ id: 4, note: "new" }, { id: -4 }] };
  await build(lake);
  const later = await statusOf(lake, "bronze.raw");

  expect(await lake.restore("bronze.raw", { version })).toMatchObject({ rows: 2, quarantined: 2 });
  expect(await cells(lake, "from bronze.raw")).toEqual([
    [1, "2024-01-01"],
    [2, "2024-01-02"],
  ]);
  expect(await cells(lake, "select id from quarantine.bronze_raw")).toEqual([-2, -1]);
  expect((await statusOf(lake, "bronze.raw")).partitions).toEqual({ total: 3, current: 1, stale: 1, missing: 1 });
  const script = `result = [[t.column_names, sorted(t["id"].to_pylist())] for t in (DeltaTable(f"{path}/{name}").to_pyarrow_table() for name in ("bronze/raw", "quarantine/bronze_raw"))]`;
  expect(await inPython(lake.path, script)).toEqual([
    [
      ["id", "day"],
      [1, 2],
    ],
    [
      ["id", "day", "_failed_checks", "_raw"],
      [-2, -1],
    ],
  ]);
  const commit = await filesAt(lake.path).read(
    `bronze/raw/_delta_log/${String(later.version + 1).padStart(20, "0")}.json`,
  );
  expect(commit).not.toContain('"add"');

  await lake.restore("bronze.raw", { version: later.version });
  expect(await statusOf(lake, "bronze.raw")).toEqual({ ...later, version: later.version + 2 });
  expect(await cells(lake, "select id from quarantine.bronze_raw")).toEqual([-4, -3, -2, -1]);
  expect(await cells(lake, "select note from bronze.raw where id = 4")).toEqual(["new"]);
});

withPython("another writer's commits are labelled, and a restore brings back the fact of them", async () => {
  const raw = feed("raw", ids(1, 2));
  const lake = await openLake([kept(raw.asset, "true")]);
  await build(lake);
  await inPython(
    `${lake.path}/silver/kept`,
    `schema = pa.schema([pa.field("id", pa.int32(), False)])
write_deltalake(path, pa.table({"id": [9]}, schema), mode="append")
DeltaTable(path).optimize.compact()`,
  );
  expect(await told(lake, "silver.kept")).toEqual([
    expect.stringMatching(/^2 compacted 3 2 files became 1, with the same rows, by delta-rs/),
    expect.stringMatching(/^1 foreign 3 WRITE by delta-rs/),
    "0 written 2 missing: never built",
  ]);
  expect(await lake.restore("silver.kept", { version: 1 })).toMatchObject({ committed: false });
  await lake.restore("silver.kept", { version: 0 });
  expect(await verdicts(lake)).toMatchObject({ "silver.kept": "current" });
  expect(await lake.restore("silver.kept", { version: 2 })).toMatchObject({ rows: 3 });
  expect(await cells(lake, "from silver.kept")).toEqual([1, 2, 9]);
  expect(await verdicts(await openLake([kept(raw.asset, "true")], { lake: lake.path }))).toMatchObject({
    "silver.kept": "modified",
  });
});

test("a build that a restore overtakes starts again from the restored rows", async () => {
  let pause: Promise<void> | undefined;
  let [calls, resume] = [0, () => {}];
  const counter = bronze("counter", {
    columns: ID,
    write: "append-new",
    observe: () => (pause ? "later" : calls),
    run: async () => {
      calls++;
      await pause;
      return pause ? ids(2, 3) : ids(calls);
    },
  });
  const lake = await openLake([counter]);
  await build(lake);
  await build(lake);
  pause = new Promise((resolve) => {
    resume = resolve;
  });
  const building = build(lake);
  await vi.waitFor(() => expect(calls).toBe(3));
  await (await openLake([counter], { lake: lake.path })).restore(counter, { version: 0 });
  resume();
  await building;
  // Had it committed on what it first saw, 2 would have been left out as already there.
  expect(await cells(lake, "from bronze.counter")).toEqual([1, 2, 3]);
  expect(await statusOf(lake, "bronze.counter")).toMatchObject({ state: "current", rows: 3, version: 3 });
});

withPython("a version that never was, or whose files or log are gone, is refused and nothing changes", async () => {
  const raw = feed("raw", ids(1));
  const lake = await openLake([raw.asset, bronze("outside", { external: "nowhere" })]);
  const refusal = (key, options) => lake.restore(key, options).catch(({ code, message }) => `${code} ${message}`);
  expect(await refusal("bronze.raw", { version: 0 })).toMatch(/^TABLE_NOT_FOUND .*not been built/);
  const folder = `${lake.path}/bronze/raw`;
  await build(lake, { select: "bronze.raw" });
  const [first] = await dataFilesAt(folder);
  for (const id of [2, 3, 4]) {
    raw.rows = ids(id);
    await build(lake, { select: "bronze.raw" });
  }
  await filesAt(folder).remove(first);
  expect(await refusal("bronze.raw", { version: 0 })).toMatch(/^VERSION_EXPIRED .*has been removed/);
  await expect(lake.diff("bronze.raw", { from: 0 })).rejects.toMatchObject({ code: "VERSION_EXPIRED" });
  expect(await refusal("bronze.raw", { version: 4 })).toMatch(/^UNKNOWN_VERSION .*its latest is 3/);
  expect(await refusal("bronze.raw", { version: -1 })).toMatch(/^USAGE version has to be a whole number/);
  expect(await refusal("bronze.rwa", { version: 0 })).toMatch(/^UNKNOWN_ASSET/);
  expect(await refusal("bronze.outside", { version: 0 })).toMatch(/^USAGE .*external/);

  await inPython(folder, "DeltaTable(path, version=2).create_checkpoint()");
  for (const version of [0, 1]) await filesAt(folder).remove(`_delta_log/${String(version).padStart(20, "0")}.json`);
  expect(await refusal("bronze.raw", { version: 1 })).toMatch(/^VERSION_EXPIRED .*oldest that is left is version 2/);
  expect(await statusOf(lake, "bronze.raw")).toMatchObject({ state: "current", version: 3 });
  expect((await lake.history("bronze.raw")).versions.map(({ version, rows }) => [version, rows])).toEqual([
    [3, 1],
    [2, 1],
  ]);
  await lake.restore("bronze.raw", { version: 2 });
  expect(await cells(lake, "from bronze.raw")).toEqual([3]);
});

test("after a vacuum, a version that is kept comes back with its quarantined rows", async () => {
  const raw = feed("raw", [], POSITIVE);
  const lake = await openLake([raw.asset]);
  const began = Date.now();
  setClock(new Date(began));
  for (const id of [1, 2, 3]) {
    vi.setSystemTime(began + id * 86_400_000);
    raw.rows = ids(id, -id);
    await build(lake);
  }
  await lake.vacuum({ retention: "12h" });
  const held = (days) =>
    lake.query("select id from quarantine.bronze_raw", { asOf: new Date(began + days * 86_400_000) });
  expect(await held(2.5)).toEqual(ids(-2));
  await expect(held(1.5)).rejects.toMatchObject({ code: "VERSION_EXPIRED" });
  await expect(lake.restore(raw.asset, { version: 0 })).rejects.toMatchObject({ code: "VERSION_EXPIRED" });
  await lake.restore(raw.asset, { version: 1 });
  vi.setSystemTime(began + 9 * 86_400_000);
  await lake.vacuum({ retention: "12h" });
  expect(await cells(lake, "select id from bronze.raw union all select id from quarantine.bronze_raw")).toEqual([
    -2, 2,
  ]);
  expect(await told(lake, "bronze.raw")).toEqual(["3 restored 1 version 1 was restored by api"]);
});

test("asOf reads every table as it then was, by the commits' own times and in the config's zone", async () => {
  const raw = feed("raw", ids(1, -1), POSITIVE);
  const lake = await openLake([kept(raw.asset, "true")], { timezone: "America/Sao_Paulo" });
  setClock("2024-05-01T12:00:00Z");
  await build(lake, { select: "bronze.raw" });
  vi.setSystemTime("2024-05-01T13:00:00Z");
  await build(lake);
  vi.setSystemTime("2024-05-02T12:00:00Z");
  raw.rows = ids(2, -2);
  await build(lake);
  // A store's own times are today's, which is as wrong.
  const log = filesAt(`${lake.path}/bronze/raw/_delta_log`);
  if (log.isLocal) for (const name of await log.list("")) utimesSync(log.pathOf(name), 0, 0);

  const sql =
    "select r.id as raw, k.id as kept, q.id as held, (select count(*)::int from system.runs) as runs from bronze.raw r, silver.kept k, quarantine.bronze_raw q";
  for (const asOf of [
    "2024-05-01T13:00:00Z",
    "2024-05-02",
    "2024-05-02 08:59:59.999",
    "2024-05-02T13:59+02:00",
    "1h ago",
  ])
    expect(await lake.query(sql, { asOf }), asOf).toEqual([{ raw: 1, kept: 1, held: -1, runs: 2 }]);
  for (const asOf of ["2024-05-02 09:00", new Date(), "2030-01-01"])
    expect(await lake.query(sql, { asOf })).toEqual([{ raw: 2, kept: 2, held: -2, runs: 3 }]);
  expect(await lake.read(raw.asset, { asOf: (await lake.history(raw.asset)).versions[1].at })).toEqual(ids(1));
  await expect(lake.query(sql, { asOf: "2024-05-01T12:30Z" })).rejects.toThrow(
    "silver.kept did not exist yet at 2024-05-01T12:30:00.000Z. Its first version is from 2024-05-01T13:00:00.000Z.",
  );
  for (const options of [
    { asOf: "2024-02-30" },
    { asOf: "yesterday" },
    { asOf: "" },
    { asOf: 3 },
    { asof: "2024-05-02" },
  ])
    await expect(lake.query(sql, options as never)).rejects.toMatchObject({ code: "USAGE" });
});
