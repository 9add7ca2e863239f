import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, daily, gold, silver, t } from "medallion";
import { expect, test } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { openLake, tempFolder } from "../support/lake.js";
import { build, cells, feed } from "../support/projects.js";

// The first release stored only a digest of these tables' rules, so each edit here has to work them out again.

const SHIP = { id: t.int(), name: t.string(), port: t.string() };
const days = daily({ column: "day", start: "2024-01-01", end: "2024-01-03" });
const none = { run: () => [] };
const other = silver("other", { columns: { n: t.int() }, sql: "select 1 as n" });
const cargo = {
  tonnes: t.decimal(8, 2),
  weighed_at: t.timestampNtz(),
  seals: t.array(t.bigint()),
  loaded_at: t.timestamp().volatile(),
};

test.each([
  ["an append loses its mode", bronze("sightings", { columns: SHIP, ...none }), {}, "refuse", "was append"],
  ["a merge loses its mode", bronze("ships", { columns: SHIP, ...none }), {}, "refuse", "was merge by id"],
  [
    "a history loses its mode and its input",
    silver("moorings", { columns: SHIP, ...none }),
    {},
    "refuse",
    "was history by id",
  ],
  [
    "a merge gets another key",
    bronze("ships", { columns: SHIP, write: { merge: ["name"] }, ...none }),
    {},
    "migrate",
    "was merge by id",
  ],
  [
    "days move to London",
    bronze("cargo", { columns: cargo, partitions: days, ...none }),
    { timezone: "Europe/London" },
    "keep",
    "was UTC",
  ],
  [
    "days move to Lima",
    bronze("cargo", { columns: cargo, partitions: days, ...none }),
    { timezone: "America/Lima" },
    "refuse",
    "was UTC",
  ],
])("%s", async (_, asset, config, result, words) => {
  const { edit } = await statusAfter(asset, config);
  expect(edit).toMatchObject({ result, message: expect.stringContaining(words) });
});

test("an overwrite that read a window of an asset which is no longer declared is only stale", async () => {
  const tonnage = gold("tonnage", {
    deps: { other },
    partitions: days,
    columns: { tonnes: t.decimal(12, 2) },
    sql: "select n as tonnes from other",
  });
  const status = await statusAfter(tonnage, { timezone: "Asia/Tokyo" });
  expect([status.state, status.edit]).toEqual(["stale", undefined]);
});

test.each([false, true])(
  "append-new knows which rows predate a column that is not on record; optimized: %s",
  async (optimized) => {
    const lake = tempFolder();
    const load = async (columns, ...rows) => {
      const opened = await openLake([feed("a", rows, { write: "append-new", columns }).asset], { lake });
      await build(opened);
      return opened;
    };
    const before = { id: t.int(), place: t.struct({ note: t.string() }).nullable() };
    const after = { ...before, note: t.string().nullable() };
    for (const id of [1, 2]) await load(before, { id });
    await load(after, { id: 3 });
    // The first release kept no record of a column that it added.
    const log = join(lake, "bronze/a/_delta_log");
    for (const path of readdirSync(log).map((name) => join(log, name)))
      writeFileSync(path, readFileSync(path, "utf8").replaceAll("lateColumns", "unread"));
    if (optimized) expect((await (await load(after, { id: 3 })).optimize()).tables[0].filesRemoved).toBe(2);

    const loaded = await load(after, ...[1, 1, 3].map((id) => ({ id, note: "n" })));
    expect(await cells(loaded, "select concat(id, note) from bronze.a")).toEqual(["1", "1n", "2", "3", "3n"]);
  },
);

async function statusAfter(asset, config) {
  const folder = tempFolder();
  cpSync(join(root, "tests/fixtures/format-1/lake"), folder, { recursive: true });
  const lake = await openLake([asset], { lake: folder, ...config });
  return (await lake.status({ select: asset.key })).assets[0];
}
