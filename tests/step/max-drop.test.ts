import { silver } from "medallion";
import { testAsset } from "medallion/testing";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, days, failure, feed, ID, ids, statusOf } from "../support/projects.js";

const upTo = (last) => ids(...Array.from({ length: last }, (_, index) => index + 1));
const steady = (maxDrop, more = {}) => ({ steady: { maxDrop, ...more } });

test.each([
  ["an overwrite", "overwrite"],
  ["a merge", { merge: ["id"], deleteMissing: true }],
  ["a history", { history: ["id"], deleteMissing: true }],
])("maxDrop stops %s that loses too many rows, until the check is mended", async (_, write) => {
  const source = feed("a", upTo(10), { write, checks: steady(0.3) });
  const lake = await openLake([source.asset]);
  await build(lake);
  source.rows = upTo(7);
  await build(lake);
  const { version } = await statusOf(lake, "bronze.a");
  source.rows = upTo(2);
  expect(await failure(lake)).toMatch(/^CHECK_FAILED.*"steady".*from 7 to 2, by 71\.4%, and at most 30%.*Mend/);
  expect(await statusOf(lake, "bronze.a")).toMatchObject({ version });

  const lenient = await openLake([source.declare({ checks: steady(0.3, { otherwise: "warn" }) })], { lake: lake.path });
  const [step] = await build(lenient);
  expect(step.outcome).toBe("written");
  expect(step.checks.at(-1)).toMatchObject({ name: "steady", passed: false, failedRows: 5 });
});

test("each partition is measured from its own rows, and a build from scratch from none", async () => {
  const rows = { "2024-01-01": upTo(10), "2024-01-02": upTo(1) };
  const source = feed("a", rows, { partitions: days("2024-01-02"), checks: steady(0.5) });
  const lake = await openLake([source.asset]);
  await build(lake);
  rows["2024-01-01"] = [];
  expect(await failure(lake)).toMatch(/from 10 to 0/);
  await build(lake, { select: "bronze.a", partitions: "2024-01-01", fromScratch: true });
  expect(await statusOf(lake, "bronze.a")).toMatchObject({ state: "current", rows: 1 });
});

test("a migration may not quarantine more of the stored rows than maxDrop allows", async () => {
  const source = feed("a", upTo(10), { write: "append" });
  const lake = await openLake([source.asset]);
  await build(lake);
  const edited = (share) => {
    const checks = { ...steady(share), low: { expect: "id < 3", otherwise: "quarantine" } };
    return openLake([source.declare({ checks })], { lake: lake.path });
  };
  expect(await failure(await edited(0.5))).toMatch(/in the stored rows.*from 10 to 2/);
  await build(await edited(0.8));
  expect(await statusOf(lake, "bronze.a")).toMatchObject({ rows: 2 });
});

test("testAsset measures the fall from self", async () => {
  const asset = silver("b", { deps: { a: feed("a", []).asset }, columns: ID, sql: "from a", checks: steady(0.5) });
  expect((await testAsset(asset, { deps: { a: upTo(1) }, self: upTo(4) })).error?.message).toMatch(/from 4 to 1/);
  expect((await testAsset(asset, { deps: { a: upTo(1) } })).error).toBeUndefined();
});

test.each([50, -0.1, "half", null])("a maxDrop of %s is refused", (share) => {
  expect(() => feed("a", [], { checks: steady(share) })).toThrow(/share from 0 to 1/);
});
