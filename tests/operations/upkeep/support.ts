import { utimesSync } from "node:fs";
import { join } from "node:path";
import { added, silver } from "medallion";
import { expect } from "vitest";
import { filesAt, writeFiles } from "../../support/lake.js";
import { build, cells, feed, ID } from "../../support/projects.js";

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
export const AT_ONCE = { retention: 0, force: true };

/** An appending bronze asset. `load` gives it one more batch of rows, and builds `select`: by default just it. */
export function events(options = {}) {
  const source = feed("events", [], { write: "append", ...options });
  async function load(lake, rows, select = "bronze.events") {
    source.rows = rows;
    return build(lake, { select });
  }
  return Object.assign(source, { load });
}

export const commitsOf = async (table) =>
  (await filesAt(table).list("_delta_log"))
    .sort()
    .filter((name) => name.endsWith(".json"))
    .map((name) => Number.parseInt(name, 10));

/** Writes files that seem to have lain there for `age` milliseconds. */
export function plant(folder, names, age) {
  writeFiles(folder, Object.fromEntries(names.map((name) => [name, "left behind"])));
  const then = new Date(Date.now() - age);
  for (const name of names) utimesSync(join(folder, name), then, then);
}

/** One table's part of a result, in which no table may have failed. */
export function partOf({ tables }, key) {
  expect(tables.flatMap(({ error }) => error ?? [])).toEqual([]);
  return tables.find((table) => table.key === key);
}

/** It appends all that it is given, so a row that is lost or comes twice shows. */
export const sink = (asset, options = {}) =>
  silver("sink", {
    deps: { fresh: added(asset) },
    columns: ID,
    write: "append",
    ...("run" in options ? {} : { sql: "select id from fresh" }),
    ...options,
  });
export const sunk = (lake) => cells(lake, "select id from silver.sink");
