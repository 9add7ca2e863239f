import { t } from "medallion";
import { expect, test } from "vitest";
import { build, cells, feed, ids } from "../support/projects.js";
import { vendor } from "./support.js";

/** An append that has made its default's load, and then one with another parameter. */
async function backfilled(base = {}) {
  const source = await vendor({ write: "append", params: { day: t.int().default(1) }, ...base });
  source.rows = ids(1);
  const lake = await source.open();
  await build(lake);
  source.rows = ids(9);
  await build(lake, { params: { day: 9 } });
  source.rows = ids(1);
  return source;
}

async function loaded(source, edits) {
  const lake = await source.open(edits);
  await build(lake);
  return cells(lake, "select id from bronze.a");
}

test("removing a parameter after a run with it does not repeat the default's load", async () => {
  const source = await backfilled();
  expect(await loaded(source, { params: undefined })).toEqual([1, 9]);
  source.rows = ids(2);
  expect(await loaded(source, { params: undefined })).toEqual([1, 2, 9]);
});

test("a first observe after a run with a parameter sees the next load", async () => {
  const source = await backfilled({ observe: undefined });
  const observe = () => source.rows;
  expect(await loaded(source, { observe })).toEqual([1, 9]);
  source.rows = ids(2);
  expect(await loaded(source, { observe })).toEqual([1, 2, 9]);
});

test("a dependency that is added after a run with a parameter is seen to change", async () => {
  const source = await backfilled();
  const codes = feed("codes", ids(1));
  const deps = { codes: codes.asset };
  expect(await loaded(source, { deps })).toEqual([1, 9]);
  codes.rows = ids(2);
  expect(await loaded(source, { deps })).toEqual([1, 1, 9]);
});
