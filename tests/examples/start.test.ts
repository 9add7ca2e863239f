import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { demoSandbox } from "../support/demo.js";
import { localServer } from "../support/local-server.js";
import { clientAt } from "../support/server.js";

const COLUMNS =
  "id,name,brewery_type,address_1,address_2,address_3,city,state_province,postal_code,country,phone,website_url,longitude,latitude";

function folderWithOneBrewery(demo) {
  const folder = join(demo.home, "data");
  mkdirSync(join(folder, "breweries"), { recursive: true });
  writeFileSync(
    join(folder, "breweries/breweries.csv"),
    `${COLUMNS}\na,Tin Otter,micro,,,,Cork,Cork,012,Ireland,007,,,\n`,
  );
  return folder;
}

describe("npm start", () => {
  it("lets a second terminal find its stand-ins and its lake, until it is stopped", async () => {
    const demo = demoSandbox();
    const running = await demo.startAndStay(
      "bronze.breweries",
      "--param",
      "total_pages=1",
      "--lake",
      join(demo.home, "mine"),
    );
    const { steps } = await demo.json(["materialize", "bronze.breweries"]);
    expect(steps).toMatchObject([{ outcome: "written", rows: 913 }]);
    expect(demo.dataFiles("mine")).toHaveLength(2);
    expect((await running.stop("SIGINT")).status).toBe(0);

    expect(await demo.json(["query", "select count(*)::int as n from bronze.breweries"])).toEqual([{ n: 913 }]);
    const { status, output } = await demo.medallion(["materialize", "bronze.breweries", "--refresh"]);
    expect(status).toBe(1);
    expect(output).toContain('No stand-in is running for this lake. Keep "npm start" open');
  });

  it("serves the UI, in which new data arrives and is built, and the reports add up", async () => {
    for (const name of ["TAXI_START", "TAXI_END"]) vi.stubEnv(name, "2023-02");
    onTestFinished(() => void vi.unstubAllEnvs());
    const demo = demoSandbox();
    const server = clientAt((await demo.startAndStay("group:breweries", "group:taxi")).url);
    const select = ["group:breweries", "group:taxi"];
    const planned = async () => (await server.post("/api/plan", { select })).json.stepCount;
    expect((await server.get("/api/session")).json.project.banner).toContain("made up");
    expect((await server.get("/api/runs")).json.runs).toContainEqual(
      expect.objectContaining({ startedBy: "cli", status: "succeeded" }),
    );
    expect(await planned()).toBe(0);

    expect((await server.post("/api/actions/advance")).status).toBe(200);
    expect((await server.node("gold.brewery_counts")).state).toBe("stale");
    expect((await server.run({ select })).status).toBe("succeeded");
    expect(await planned()).toBe(0);

    for (const [name, filter, table] of [
      ["breweries", "type=micro", "silver.breweries where brewery_type = 'micro'"],
      ["taxi", "month=2023-02&vendor=2", "silver.taxi_trips where month = '2023-02' and vendor_id = 2"],
    ]) {
      const { filters, blocks } = (await server.get(`/api/reports/${name}?${filter}`)).json;
      expect([...filters, ...blocks].flatMap(({ error }) => error ?? [])).toEqual([]);
      const [{ n }] = (await server.post("/api/query", { sql: `select count(*) as n from ${table}` })).json;
      expect(blocks[0].data.rows).toEqual([[n]]);
    }
  });

  it("keeps each mode's rows out of another's lake", async () => {
    const demo = demoSandbox();
    const folder = folderWithOneBrewery(demo);
    const dataLake = join(demo.home, "lake-data");
    expect((await demo.startOnce("bronze.breweries", "--data", folder)).status).toBe(0);
    const files = demo.dataFiles("lake-data");

    const refused = await demo.startOnce("bronze.breweries", "--lake", dataLake);
    expect(refused.status).toBe(2);
    expect(refused.output).toContain("holds rows from files given with --data");

    // Neither the sample's stand-ins nor an address of the user's reach it from a second terminal.
    await demo.startAndStay("bronze.breweries");
    const other = await localServer(() => []);
    const second = await demo.medallion(["--lake", dataLake, "materialize", "bronze.breweries", "--refresh"], {
      BREWERIES_URL: other.url,
    });
    expect(second.status).toBe(1);
    expect(second.output).toContain("BREWERIES_URL is ignored");
    expect(other.requests).toEqual([]);
    expect(demo.dataFiles("lake-data")).toEqual(files);
    expect(
      await demo.json(["--lake", dataLake, "query", "select postal_code, phone, street from bronze.breweries"]),
    ).toEqual([{ postal_code: "012", phone: "007", street: null }]);
  });

  it("names what is wrong with a call, and makes no lake", async () => {
    const demo = demoSandbox();
    const folder = folderWithOneBrewery(demo);
    for (const [args, message] of [
      [["group:taxi", "--data", folder], "--data needs a file such as"],
      [["--data", join(folder, "absent")], "There is no folder"],
      [["--port", "high"], "0 to 65535"],
      [["silver.brewerys"], "silver.breweries"],
    ]) {
      expect(await demo.startOnce(...args)).toMatchObject({ status: 2, output: expect.stringContaining(message) });
    }
    expect(["lake", "lake-data"].filter((lake) => existsSync(join(demo.home, lake)))).toEqual([]);
  });

  it("exits as materialize does", async () => {
    const { status, output } = await demoSandbox().startOnce("bronze.breweries", "--param", "per_page=201");
    expect(status).toBe(1);
    expect(output).toContain("per_page must be from 1 to 200");
  });
});
