import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, onTestFinished, test } from "vitest";
import { start } from "../../../demo/stand-ins/taxi/service.js";
import { root } from "../../../scripts/setup/places.mjs";
import { cli, tempFolder } from "../../support/lake.js";
import { localServer } from "../../support/local-server.js";
import { needs, sharedData } from "../../support/prerequisites.js";
import { dataFiles } from "../../support/projects.js";
import { mainFiles } from "./support.js";

const [SILVER, GOLD] = ["silver.taxi_trips", "gold.taxi_trips_by_vendor_date"];
const BRANCH = ["--branch", "min-fare"];

const CONFIG = `
import { defineConfig } from "medallion";
import { tripsByVendorDate } from "./assets/taxi/trips-by-vendor-date.js";
export default defineConfig({ assets: [tripsByVendorDate] });`;

/** What each rule should give, worked out from the city's own files with no part of Medallion. */
async function expectedFigures() {
  const file = (pattern: string) => `'${join(sharedData, "taxi", pattern)}'`;
  const fields = (prefix: string) => `vendorid::int as vendor, ${prefix}_pickup_datetime::timestamp as pickup,
    ${prefix}_dropoff_datetime::timestamp as dropoff, total_amount::decimal(10, 2) as total`;
  const gold = (trips: string) => `(
    with days as (select vendor, pickup::date as day, count(*) as n, sum(total) as total from ${trips} group by all),
         months as (select vendor, month(day) as m, sum(n) as n from days group by all)
    select days.*, months.n > (select avg(n) from months) from days
    join months on days.vendor is not distinct from months.vendor and month(day) = m)`;
  const database = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
  const connection = await database.connect();
  const result = await connection.runAndReadAll(`
    with trips as (
      select ${fields("lpep")} from read_parquet(${file("green_*.parquet")}, union_by_name = true)
      union all select ${fields("tpep")} from read_parquet(${file("yellow_*.parquet")})
      union all select ${fields("tpep")} from read_json(${file("yellow_*.json")})),
    was as (from trips where pickup >= '2023-01-01' and pickup < '2023-06-01' and pickup < dropoff and total >= 0),
    now as (from was where total > 5)
    select (select count(*) from was)::int as before, (select count(*) from now)::int as after,
           (select count(*) from (${gold("now")} except all ${gold("was")}))::int as goldAdded,
           (select count(*) from (${gold("was")} except all ${gold("now")}))::int as goldRemoved`);
  connection.closeSync();
  database.closeSync();
  return result.getRowObjectsJS()[0] as Record<string, number>;
}

test.runIf(needs(sharedData, "the real data in ../shared/data"))(
  "the taxi rule is changed on a branch, compared, promoted and undone",
  async () => {
    const city = await start({ kind: "data", folder: sharedData });
    onTestFinished(() => city.close());
    const source = await localServer(async ({ url }, response) => {
      const answer = await fetch(`${city.env.SOCRATA_URL}${url.pathname}${url.search}`);
      return response.writeHead(answer.status).end(await answer.text());
    });
    const folder = tempFolder({ "medallion.config.ts": CONFIG });
    for (const part of ["assets/taxi", "assets/address.ts"])
      cpSync(join(root, part), join(folder, part), { recursive: true });
    const env = { SOCRATA_URL: source.url, MEDALLION_LAKE: "", TAXI_START: "2023-01", TAXI_END: "2023-05" };
    async function medallion(...args: string[]) {
      const { status, stderr, json } = await cli(folder, [...args, "--json"], env);
      expect(status, stderr).toBe(0);
      return json();
    }
    const standing = async (...flags: string[]) =>
      Object.fromEntries((await medallion("status", ...flags)).assets.map((asset) => [asset.key, asset]));

    const { before, after, goldAdded, goldRemoved } = await expectedFigures();
    expect(before - after).toBeGreaterThan(1000);
    await medallion("materialize");
    const [requests, files] = [source.requests.length, await mainFiles(join(folder, "lake"))];
    expect(requests).toBeGreaterThan(30);

    const path = join(folder, "assets/taxi/taxi-trips.ts");
    writeFileSync(path, readFileSync(path, "utf8").replace("total_amount >= 0", "total_amount > 5"));
    const { steps } = await medallion("materialize", ...BRANCH);
    expect(steps.map(({ asset, outcome }) => `${asset} ${outcome}`)).toEqual([
      ...Array(5).fill(`${SILVER} written`),
      `${GOLD} written`,
    ]);
    expect(await medallion("diff", SILVER, ...BRANCH)).toMatchObject({ added: 0, removed: before - after, changed: 0 });
    expect(await medallion("diff", GOLD, ...BRANCH)).toMatchObject({ added: goldAdded, removed: goldRemoved });
    expect(await mainFiles(join(folder, "lake"))).toEqual(files);

    const { assets } = await medallion("branch", "promote", "min-fare");
    expect(source.requests).toHaveLength(requests);
    // A body would have written files of its own.
    const names = (place: string) =>
      dataFiles(join(folder, "lake", place)).filter(
        (name) => /^(silver|gold)/.test(name) && !files.some((file) => file.startsWith(name)),
      );
    expect(names(".")).toEqual(names("_branches/min-fare"));
    expect(names(".").length).toBeGreaterThanOrEqual(6);
    await medallion("branch", "drop", "min-fare");
    const promoted = await standing();
    expect(Object.values(promoted).map(({ state }) => state)).toEqual(Array(4).fill("current"));
    const counts = `select count(*)::int as trips, (select sum(trips) from ${GOLD})::int as counted from ${SILVER}`;
    expect(await medallion("query", counts)).toEqual([{ trips: after, counted: after }]);

    await medallion("restore", SILVER, "--version", String(assets[0].version - 1));
    expect(await medallion("query", counts)).toEqual([{ trips: before, counted: after }]);
    expect(await standing("--no-observe")).toMatchObject({
      [SILVER]: { state: "stale", rows: before, reasons: [{ kind: "code" }] },
      [GOLD]: { state: "stale" },
    });
  },
);
