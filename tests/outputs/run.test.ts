import { added, bronze, defineConfig, fromTable, gold, open, output, silver, t, values } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, onTestFinished, test } from "vitest";
import { openLake } from "../support/lake.js";
import {
  build,
  days,
  failure,
  feed,
  ID,
  ids,
  planned,
  run,
  setClock,
  statusOf,
  verdicts,
} from "../support/projects.js";

/** An output that notes its calls, and fails while `failures` lasts. */
function posting(deps, options = {}) {
  const post = { calls: [], failures: 0, keys: () => post.calls.map(({ key }) => key) };
  const declare = (edits = {}) =>
    output("post", {
      deps,
      run: async (context) => {
        const rows = await context.deps.source.all();
        post.calls.push({ key: context.key, partition: context.partition?.key, ids: rows.map(({ id }) => id) });
        if (post.failures-- > 0) throw new Error("the other side is down");
      },
      ...options,
      ...edits,
    });
  return Object.assign(post, { declare, asset: declare() });
}

test("an output runs when its input's rows change, and only then", async () => {
  const source = feed("a", ids(1, 2));
  const positive = silver("positive", { deps: { a: source.asset }, sql: "from a where id > 0" });
  const post = posting({ source: positive });
  const lake = await openLake([post.asset]);
  expect((await verdicts(lake))["output.post"]).toBe("missing");
  expect((await run(lake))["output.post"]).toBe("written");
  expect(await run(lake)).toEqual({});

  source.rows = ids(1, 2, -1);
  expect((await verdicts(lake))["output.post"]).toBe("upstream");
  expect((await run(lake))["output.post"]).toBe("skipped");
  source.rows = ids(3);
  await build(lake, { select: "silver.*" });
  expect((await verdicts(lake))["output.post"]).toBe("data");
  expect(await run(lake, { select: "output.*" })).toEqual({ "output.post": "written" });
  expect(post.calls.map((call) => call.ids)).toEqual([[1, 2], [3]]);
  expect(new Set(post.keys()).size).toBe(2);
});

test("the key is the same for a retry, a later run and --force, and new for other code or parameters", async () => {
  const params = { tone: t.string().default("calm") };
  const post = posting({ source: feed("a", ids(1)).asset }, { params, retries: { count: 1, delay: "1ms" } });
  const lake = await openLake([post.asset]);
  post.failures = 2;
  expect(await failure(lake)).toBe("BODY_FAILED output.post: the other side is down");
  expect((await statusOf(lake, "output.post")).state).toBe("missing");
  await build(lake);
  await build(lake, { select: "output.post", force: true });
  expect(post.keys()).toEqual(Array(4).fill(post.calls[0].key));

  const edited = await openLake([post.declare({ version: 2 })], { lake: lake.path });
  expect((await verdicts(edited))["output.post"]).toBe("code");
  await build(edited);
  // The other side has seen the first key, and would drop it.
  await build(lake);
  await build(lake, { params: { tone: "loud" } });
  expect(new Set(post.keys()).size).toBe(4);
});

test("a call that fails halfway leaves the output stale, even once the change is undone", async () => {
  const source = feed("a", ids(1));
  const post = posting({ source: source.asset });
  const lake = await openLake([post.asset]);
  await build(lake);
  const edited = await openLake([post.declare({ version: 2 })], { lake: lake.path });
  post.failures = 2;
  await failure(edited);
  await failure(edited);
  expect((await statusOf(lake, "output.post")).reasons).toMatchObject([
    { kind: "failed", message: "its last delivery did not finish" },
  ]);
  await build(lake);
  const [first, failed, repeated, undone] = post.keys();
  expect(repeated).toBe(failed);
  expect(new Set([first, failed, undone]).size).toBe(3);

  post.failures = 1;
  await failure(lake, { select: "output.post", force: true });
  expect(await run(lake)).toEqual({ "output.post": "written" });
  expect(post.keys().slice(3)).toEqual([undone, undone, undone]);
  expect(await planned(lake)).toEqual([]);
});

test("a failed check above an output blocks it, in that run and the next", async () => {
  const source = feed("a", ids(1));
  const checks = { positive: { expect: "id > 0" } };
  const post = posting({ source: silver("checked", { deps: { a: source.asset }, sql: "from a", checks }) });
  const lake = await openLake([post.asset]);
  await build(lake);
  source.rows = ids(-1);
  for (const options of [{}, { select: "output.post", force: true }])
    expect(await run(lake, options)).toMatchObject({ "silver.checked": "CHECK_FAILED", "output.post": "blocked" });
  expect(post.calls).toHaveLength(1);
});

test("each partition runs by itself, and other partitioning starts the ledger again", async () => {
  const source = feed("a", { "2024-01-01": ids(1), "2024-01-02": ids(2) }, { partitions: days() });
  const post = posting({ source: source.asset }, { partitions: days() });
  const lake = await openLake([post.asset]);
  await build(lake);
  expect(new Set(post.keys()).size).toBe(post.calls.length);
  post.calls = [];
  source.rows = { ...source.rows, "2024-01-02": ids(5) };
  await build(lake);
  expect(post.calls).toMatchObject([{ partition: "2024-01-02", ids: [5] }]);

  const whole = await openLake([post.declare({ partitions: undefined })], { lake: lake.path });
  expect(await run(whole)).toEqual({ "output.post": "written" });
  expect(await statusOf(whole, "output.post")).toMatchObject({ state: "current", retired: [] });
});

test("a late output whose inputs are unchanged is fresh again without a call", async () => {
  setClock("2025-01-01T00:00:00Z");
  const post = posting({ source: feed("a", ids(1)).asset }, { freshness: { maxAge: "1h" } });
  const lake = await openLake([post.asset]);
  await build(lake);
  setClock("2025-01-01T02:00:00Z");
  expect((await statusOf(lake, "output.post")).freshness).toBe("late");
  await build(lake);
  expect(await statusOf(lake, "output.post")).toMatchObject({ state: "current", freshness: "ok" });
  expect(post.calls).toHaveLength(1);
});

test("a timeout fails it, and so does a generator, whose code would never run", async () => {
  const deps = { source: feed("a", ids(1)).asset };
  const slow = output("slow", { deps, timeout: "20ms", run: ({ signal }) => once(signal) });
  const once = (signal) => new Promise((resolve) => signal.addEventListener("abort", resolve));
  const lazy = output("lazy", { deps, async *run() {} });
  const lake = await openLake([slow, lazy]);
  expect(await run(lake)).toMatchObject({ "output.slow": "TIMEOUT", "output.lazy": "DEFINITION_INVALID" });
  expect(await planned(lake)).toEqual(["output.slow", "output.lazy"]);
});

test("a call that arrives after a newer one is followed by the newer rows again", async () => {
  const source = feed("a", ids(1));
  const arrived = [];
  let overtake = async () => {
    overtake = async () => {};
    source.rows = ids(2);
    await build(await openLake([post], { lake: lake.path }));
  };
  const post = output("post", {
    deps: { a: source.asset },
    run: async ({ deps }) => {
      const [{ id }] = await deps.a.all();
      await overtake();
      arrived.push(id);
    },
  });
  const lake = await openLake([post]);
  await build(lake);
  expect(arrived).toEqual([2, 1, 2]);
  expect(await planned(lake)).toEqual([]);
});

test("a branch never runs an output, and after the promotion it is stale on main", async () => {
  const a = feed("a", ids(1)).asset;
  const over = (sql) => posting({ source: silver("s", { deps: { a }, sql }) });
  const lake = await openLake([over("from a").asset]);
  await build(lake);

  const post = over("select id + 1 as id from a");
  const main = await openLake([post.asset], { lake: lake.path });
  const branch = await open({ assets: [post.asset], lake: lake.path }, { branch: "edit" });
  onTestFinished(() => branch.close());
  expect(await run(branch, { select: "output.post" })).toEqual({ "silver.s": "written" });
  expect(await run(branch, { select: "output.post", force: true })).toEqual({});
  expect(await statusOf(branch, "output.post")).toMatchObject({
    state: "stale",
    warnings: [expect.stringContaining("a branch never runs an output")],
  });
  await main.promote("edit");
  expect(post.calls).toEqual([]);
  expect(await verdicts(main)).toMatchObject({ "silver.s": "current", "output.post": "data" });
  await build(main);
  expect(post.calls).toMatchObject([{ ids: [2] }]);
});

test("an output is no table", async () => {
  const post = posting({ source: feed("a", ids(1)).asset });
  const lake = await openLake([post.asset]);
  await build(lake);
  const refusal = "output.post is an output, which holds no rows. It reads bronze.a.";
  await expect(lake.query("from output.post")).rejects.toThrow(refusal);
  await expect(lake.diff("output.post")).rejects.toThrow(refusal);
  await expect(lake.history("output.post")).rejects.toThrow(refusal);
  await expect(lake.restore("output.post", { version: 0 })).rejects.toThrow(refusal);
  await expect(lake.lineage("output.post.id")).rejects.toThrow(refusal);
  await expect(testAsset(post.asset, { deps: { source: [] } })).rejects.toThrow("it is an output");
  expect(await lake.verify()).toEqual({ ok: true, problems: [] });
  expect(await lake.check()).toMatchObject({ ok: true, assets: 2, warnings: [] });
  for (const { tables } of [await lake.optimize(), await lake.vacuum()])
    expect(tables.filter(({ key, error }) => error || key.includes("output"))).toEqual([]);
  expect(await planned(lake)).toEqual([]);

  const without = await openLake([feed("a", ids(1)).asset], { lake: lake.path });
  expect((await without.status()).undeclared).toBeUndefined();
});

test("vacuum trims an output's ledger, which stays current and keeps its key", async () => {
  const post = posting({ source: feed("a", ids(1)).asset });
  const lake = await openLake([post.asset]);
  const again = { select: "output.post", force: true };
  for (let count = 0; count < 3; count++) await build(lake, again);
  const { tables } = await lake.vacuum({ select: "output.*", retention: "0s", force: true });
  expect(tables).toMatchObject([{ key: "output.post", logFiles: 4 }]);
  const reopened = await openLake([post.asset], { lake: lake.path });
  expect(await planned(reopened)).toEqual([]);
  await build(reopened, again);
  expect(new Set(post.keys()).size).toBe(1);
});

test("nothing can depend on an output", () => {
  const post = posting({ source: feed("a", ids(1)).asset }).asset;
  for (const declare of [
    () => gold("g", { deps: { post }, sql: "from post" }),
    () => output("o", { deps: { post }, run() {} }),
    () => fromTable({ column: "k", asset: post, key: "id" }),
    () => defineConfig({ assets: [], checks: { c: { deps: { post }, sql: "from post" } } }),
  ])
    expect(declare).toThrow("nothing can depend on an output, which holds no rows. Use bronze.a instead.");
});

const a = bronze("a", { columns: ID, write: "append", run: () => [] });
const partitions = values({ column: "k", keys: ["x"] });
test.each([
  [{ deps: undefined, run() {} }, "needs deps"],
  [{ sql: "from a" }, "either sql and to"],
  [{ to: "a.csv", run() {} }, "either sql and to"],
  [{ run() {}, columns: ID }, "has no columns"],
  [{ run() {}, write: "append" }, "write"],
  [{ deps: { a: added(a) }, run() {} }, "cannot be added()"],
  [{ sql: "from a", to: () => "a.csv" }, "to has to be a path"],
  [{ sql: "from a", to: "a.txt" }, "has to end in .csv"],
  [{ sql: "from a", to: "postgres://u:secret@h/db" }, 'database(url).into("table")'],
  [{ sql: "from a", to: "a_{partition}.csv" }, "has no partitions"],
  [{ sql: "from a", to: "a_{k}.csv", partitions }, "only {partition}"],
  [{ sql: "from a", to: "a.csv", partitions }, '"a_{partition}.csv"'],
  [{ sql: "from a", to: "{partition}/../a.csv", partitions }, "a file of its own"],
])("%j is refused", (options, message) => {
  expect(() => output("o", { deps: { a }, ...options })).toThrow(message);
});
