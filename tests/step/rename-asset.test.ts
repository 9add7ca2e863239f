import { existsSync, rmSync } from "node:fs";
import { bronze, checkpoint, t, values } from "medallion";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { LocalFolder } from "../../runtime/delta/storage/local-folder.js";
import { filesAt, namesAt, openLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import { inPython } from "../support/projects.js";
import { type Key, pipeline } from "./renamed-pipeline.js";

describe("renamedFrom", () => {
  test.each(["bronze.fresh", "silver.fresh"] as const)("moves a table and all its state to %s", async (key) => {
    const { path, source, as } = await pipeline();
    const lake = await as(key, "bronze.old");
    const before = await namesAt(path);
    const edit = { result: "migrate", message: "it is renamed from bronze.old, and keeps its 2 rows" };
    const status = await lake.status();
    expect(status.assets[0]).toMatchObject({ rows: 2, quarantined: 2, edit });
    expect(status).not.toHaveProperty("undeclared");
    expect((await lake.plan()).steps[0]).toMatchObject({ asset: key, reasons: [{ message: edit.message }] });
    expect(await namesAt(path)).toEqual(before);

    await lake.run();
    expect(source.calls).toBe(2);
    const folder = filesAt(path).child(key.replace(".", "/"));
    const listed = JSON.parse(await folder.nativeTable().files(2)) as { path: string }[];
    expect(await Promise.all(listed.map((file) => folder.stamp(file.path)))).toEqual([
      expect.any(String),
      expect.any(String),
    ]);
    await expect(lake.ids("bronze.old")).rejects.toThrow(`renamed to ${key}`);
    for (const later of [lake, await as(key)]) {
      const { assets, ...rest } = await later.status();
      expect(assets.map(({ state, edit }) => [state, edit])).toEqual([
        ["current", undefined],
        ["current", undefined],
      ]);
      expect(rest).toEqual({});
    }

    source.load = 3;
    await lake.run();
    expect(await lake.ids(key)).toEqual([1, 2, 3]);
    expect(await lake.ids("silver.seen")).toEqual([1, 2, 3]);
    expect(await lake.ids(`quarantine.${key.replace(".", "_")}`)).toEqual([-1, -2, -3]);
    await lake.restore(key, { version: 0 });
    expect(await lake.ids(key)).toEqual([1]);
    expect(await lake.ids(`quarantine.${key.replace(".", "_")}`)).toEqual([-1]);
  });

  test("is shown though the body was edited too", async () => {
    const options = { columns: { id: t.int() }, write: "append" } as const;
    const old = await openLake([bronze("before", { ...options, run: () => [{ id: 1 }] })]);
    await old.materialize();
    const edited = bronze("after", { ...options, renamedFrom: "bronze.before", run: () => [{ id: 2 }] });
    const lake = await openLake([edited], { lake: old.path });
    const edit = { result: "migrate", message: "it is renamed from bronze.before, and keeps its 1 row" };
    expect((await lake.status()).assets[0]?.edit).toEqual(edit);
  });

  test("keeps the partitions of a table, and the checkpoint of one that was cut short", async () => {
    const calls: unknown[] = [];
    const declare = (name: string, more = {}) =>
      bronze(name, {
        columns: { id: t.int() },
        partitions: values({ column: "shop", keys: ["a b%", "c"] }),
        async *run({ partition, resume: cursor }) {
          calls.push([partition.key, cursor]);
          if (cursor === undefined) yield* [{ id: 1 }, checkpoint("half")];
          if (partition.key === "c" && cursor === undefined) throw new Error("cut short");
          yield { id: 2 };
        },
        ...more,
      });
    const old = await openLake([declare("old")]);
    await old.materialize();
    calls.length = 0;
    const lake = await openLake([declare("fresh", { renamedFrom: "bronze.old" })], { lake: old.path });
    expect((await lake.materialize()).status).toBe("succeeded");
    expect(calls).toEqual([["c", "half"]]);
    expect(await lake.query("SELECT count(*)::INT AS n FROM bronze.fresh")).toEqual([{ n: 4 }]);
  });

  test.runIf(needs(python, "Python"))("leaves a table that deltalake reads, at each version", async () => {
    const { path, as } = await pipeline();
    const lake = await as("bronze.fresh", "bronze.old");
    await lake.run();
    await filesAt(path).remove("bronze/old");
    const script = "result = [DeltaTable(path, version=v).to_pyarrow_table().num_rows for v in (0, 1, 2)]";
    expect(await inPython(`${path}/bronze/fresh`, script)).toEqual([1, 2, 2]);
  });

  test("is done once by two runs at a time", async () => {
    const { source, as } = await pipeline();
    const lakes = [await as("bronze.fresh", "bronze.old"), await as("bronze.fresh", "bronze.old")];
    await Promise.all(lakes.map((lake) => lake.run()));
    expect(source.calls).toBe(2);
    expect((await lakes[0]?.status())?.assets[0]).toMatchObject({ version: 2, rows: 2, state: "current" });
  });

  test.skipIf(process.env.TEST_STORE)("can be cut short at each file, and reads whole meanwhile", async () => {
    const { source, as } = await pipeline();
    const adopt = LocalFolder.prototype.adopt;
    let [allowed, cuts] = [0, 0];
    const spy = vi.spyOn(LocalFolder.prototype, "adopt").mockImplementation(function (this: LocalFolder, from, name) {
      const isNew = /fresh$/.test(this.location) && !existsSync(this.pathOf(name));
      return isNew && allowed-- <= 0 ? Promise.reject(new Error("cut short")) : adopt.call(this, from, name);
    });
    onTestFinished(() => spy.mockRestore());
    const lake = await as("bronze.fresh", "bronze.old");
    while (
      await lake.run().then(
        () => false,
        (error) => /cut short/.test(error.message) || Promise.reject(error),
      )
    ) {
      expect(await lake.ids("bronze.fresh")).toEqual([1, 2]);
      allowed = 1;
      cuts++;
    }
    expect(cuts).toBeGreaterThan(8);
    expect(source.calls).toBe(2);
    expect((await lake.history("bronze.fresh")).versions).toHaveLength(3);
  });

  test("refuses the old name afterwards, and takes the table back as advised", async () => {
    const { source, as, old } = await pipeline();
    const lake = await as("bronze.fresh", "bronze.old");
    source.load = 3;
    await lake.run();
    await lake.vacuum({ retention: "0s", force: true });
    expect((await old.status()).assets[0]?.edit?.result).toBe("refuse");
    await expect(old.materialize()).rejects.toMatchObject({
      code: "ROWS_AT_RISK",
      message: expect.stringContaining('renamedFrom: "bronze.fresh"'),
    });
    const back = await as("bronze.old", "bronze.fresh");
    source.load = 4;
    await back.run();
    expect(await old.ids("bronze.old")).toEqual([1, 2, 3, 4]);
    expect(await back.ids("silver.seen")).toEqual([1, 2, 3, 4]);
    expect(await back.ids("quarantine.bronze_old")).toEqual([-1, -2, -3, -4]);
  });

  test("frees the old name for --from-scratch", async () => {
    const { source, as, old } = await pipeline();
    const lake = await as("bronze.fresh", "bronze.old");
    await lake.run();
    source.load = 3;
    await old.run({ select: "bronze.old", fromScratch: true });
    expect(await old.ids("bronze.old")).toEqual([3]);
    expect(await old.ids("quarantine.bronze_old")).toEqual([-3]);
    expect(await lake.ids("bronze.fresh")).toEqual([1, 2]);
  });

  test("stops a step that began under the old name", async () => {
    const options = { columns: { id: t.int() }, write: "append" } as const;
    let meanwhile = async () => {};
    const run = async () => {
      await meanwhile();
      return [{ id: 1 }];
    };
    const declare = (name: string, renamedFrom?: Key) =>
      bronze(name, { ...options, run, ...(renamedFrom && { renamedFrom }) });
    const old = await openLake([declare("old")]);
    await old.materialize();
    const lake = await openLake([declare("fresh", "bronze.old")], { lake: old.path });
    meanwhile = async () => void (await lake.materialize());
    expect((await old.materialize({ force: true })).steps[0]?.error?.code).toBe("ROWS_AT_RISK");
    expect(await lake.query("SELECT id FROM bronze.fresh")).toEqual([{ id: 1 }]);
  });

  test.skipIf(process.env.TEST_STORE)("refuses to replace rows, until their folder is moved away", async () => {
    const { path, source, as } = await pipeline();
    await (await as("bronze.fresh")).run({ select: "bronze.fresh" });
    const lake = await as("bronze.fresh", "bronze.old");
    const before = await namesAt(path);
    await expect(lake.materialize()).rejects.toThrow(/has 1 row of its own, which the 2 rows of bronze.old/);
    expect(await namesAt(path)).toEqual(before);
    rmSync(`${path}/bronze/fresh`, { recursive: true });
    await lake.run();
    expect(source.calls).toBe(3);
    expect(await lake.ids("bronze.fresh")).toEqual([1, 2]);
    expect(await lake.ids("quarantine.bronze_fresh")).toEqual([-1, -2]);
  });

  test("replaces a table that has no rows", async () => {
    const { path, as } = await pipeline();
    const name = "fresh";
    const empty = await openLake([bronze(name, { columns: { x: t.int() }, sql: "SELECT 1 AS x WHERE false" })], {
      lake: path,
    });
    await empty.materialize();
    const lake = await as("bronze.fresh", "bronze.old");
    await lake.run();
    expect(await (await as("bronze.fresh")).ids("bronze.fresh")).toEqual([1, 2]);
  });

  test("on a branch leaves main alone until the promotion", async () => {
    const { path, source, as } = await pipeline();
    const mains = async () => (await namesAt(path)).filter((name) => /^(bronze|silver|quarantine)/.test(name));
    const before = await mains();
    const branch = await as("bronze.fresh", "bronze.old", "work");
    source.load = 3;
    await branch.run();
    expect(await branch.ids("silver.seen")).toEqual([1, 2, 3]);
    expect(await mains()).toEqual(before);
    const lake = await as("bronze.fresh", "bronze.old");
    await lake.promote("work");
    const plain = await as("bronze.fresh");
    expect((await plain.run()).steps).toEqual([]);
    expect(await plain.ids("bronze.fresh")).toEqual([1, 2, 3]);
    expect(await plain.ids("quarantine.bronze_fresh")).toEqual([-1, -2, -3]);
  });

  test("keeps a branch that links the old files, and vacuum removes them once it is gone", async () => {
    const { path, source, as } = await pipeline();
    source.load = 3;
    const earlier = await as("bronze.old", undefined, "work");
    await earlier.run({ select: "bronze.old" });
    source.load = 2;
    const lake = await as("bronze.fresh", "bronze.old");
    await lake.run();
    await lake.vacuum({ retention: "0s", force: true });
    expect(await earlier.ids("bronze.old")).toEqual([1, 2, 3]);

    source.load = 3;
    const branch = await as("bronze.fresh", "bronze.old", "work");
    await branch.run();
    expect(await branch.ids("silver.seen")).toEqual([1, 2, 3]);
    await lake.promote("work");
    await lake.dropBranch("work");
    await lake.vacuum({ retention: "0s", force: true });
    expect((await namesAt(path)).filter((name) => /old\/.*parquet$/.test(name) && !/_delta_log/.test(name))).toEqual(
      [],
    );
    expect(await lake.ids("bronze.fresh")).toEqual([1, 2, 3]);
    expect(await lake.ids("silver.seen")).toEqual([1, 2, 3]);
    expect(source.calls).toBe(3);
  });

  test("does nothing in a fresh lake, and refuses a declaration that is unclear", async () => {
    const declare = (name: string, renamedFrom?: string) =>
      bronze(name, { columns: { id: t.int() }, sql: "SELECT 1 AS id", renamedFrom: renamedFrom as Key });
    expect((await (await openLake([declare("a", "bronze.old")])).materialize()).status).toBe("succeeded");
    expect(() => declare("a", "old")).toThrow("with its layer");
    expect(() => declare("a", "bronze.a")).toThrow("the asset itself");
    await expect(openLake([declare("a", "bronze.b"), declare("b")])).rejects.toThrow("still declared");
    await expect(openLake([declare("a", "bronze.c"), declare("b", "bronze.c")])).rejects.toThrow("and so is bronze.a");
  });
});

test("status and check name a table that no asset declares", async () => {
  const { as } = await pipeline();
  const lake = await as("bronze.fresh");
  const message = expect.stringMatching(/bronze.old holds 2 rows.*renamedFrom: "bronze.old"/);
  expect((await lake.status()).undeclared).toEqual([{ key: "bronze.old", rows: 2, message }]);
  expect(await lake.check()).toMatchObject({ ok: true, warnings: [{ asset: "bronze.old", message }] });
});
