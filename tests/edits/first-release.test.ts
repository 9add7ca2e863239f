import { cpSync } from "node:fs";
import { join } from "node:path";
import { bronze, daily, gold, silver, t } from "medallion";
import { expect, test } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { openLake, tempFolder } from "../support/lake.js";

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

async function statusAfter(asset, config) {
  const folder = tempFolder();
  cpSync(join(root, "tests/fixtures/format-1/lake"), folder, { recursive: true });
  const lake = await openLake([asset], { lake: folder, ...config });
  return (await lake.status({ select: asset.key })).assets[0];
}
