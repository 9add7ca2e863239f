import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { pipelines } from "../../demo/pipelines.js";
import { startServices } from "../../demo/services.js";
import { demoSandbox } from "../support/demo.js";
import { localServer } from "../support/local-server.js";
import { needs, sharedData } from "../support/prerequisites.js";
import { count, failing, figures, parsed, taxiFigures } from "./figures.js";

const BOTH = ["group:breweries", "group:taxi"];

describe.runIf(needs(sharedData, "the real data in ../shared/data"))("on the real data", () => {
  it("gives every expected figure, and a second run writes no data file", async () => {
    const { breweries, taxi } = JSON.parse(readFileSync(join(sharedData, "expected.json"), "utf8"));
    const demo = demoSandbox();
    const first = await demo.startOnce(...BOTH, "--data", sharedData);
    expect(first.status, first.output).toBe(0);

    const [id] = Object.keys(breweries.silver_phone);
    const breweryFigures = await figures(demo, {
      bronze_rows: count("bronze.breweries"),
      silver_rows: count("silver.breweries"),
      quarantined_rows: count("quarantine.silver_breweries"),
      failing_has_contact: failing("silver_breweries", "has_contact"),
      failing_us_postal_code: failing("silver_breweries", "us_postal_code"),
      gold_rows: count("gold.brewery_counts"),
      gold_max_brewery_count: "select max(brewery_count) from gold.brewery_counts",
      silver_phone: `select json_group_object(id, phone) from silver.breweries where id = '${id}'`,
    });
    expect(parsed(breweryFigures)).toEqual(breweries);
    expect(await taxiFigures(demo)).toEqual(taxi);

    const files = demo.dataFiles("lake-data");
    expect(files).not.toEqual([]);
    expect((await demo.startOnce(...BOTH, "--data", sharedData)).status).toBe(0);
    expect(demo.dataFiles("lake-data")).toEqual(files);
  });
});

describe("on the generated sample", () => {
  it("sets its dirt aside, and rebuilds only what new data touches", async () => {
    const demo = demoSandbox();
    const first = await demo.startOnce(...BOTH);
    expect(first.status, first.output).toBe(0);
    expect(first.output).toContain("The data is made up");

    const found = await figures(demo, {
      bronzeBreweries: count("bronze.breweries"),
      keptOrSetAside: `(${count("silver.breweries")}) + (${count("quarantine.silver_breweries")})`,
      plainPhones: count(
        "(from silver.breweries union all by name from quarantine.silver_breweries)",
        "length(phone) <> 64",
      ),
      tripsLost: `(${count("bronze.green_trips")}) + (${count("bronze.yellow_trips")}) - (${count("quarantine.silver_taxi_trips")})
                  - (select sum(trips) from gold.taxi_trips_by_vendor_date)`,
      badTrips: count("silver.taxi_trips", "total_amount < 0 or pickup_at >= dropoff_at"),
      noContact: failing("silver_breweries", "has_contact"),
      badPostalCode: failing("silver_breweries", "us_postal_code"),
      negative: failing("silver_taxi_trips", "total_not_negative"),
      backwards: failing("silver_taxi_trips", "ends_after_start"),
      crowded: count("silver.taxi_trips", "passenger_count > 8"),
      uncounted: count("silver.taxi_trips", "passenger_count is null"),
    });
    // The sample has six exact repeats and one brewery with no id.
    expect(found).toMatchObject({
      bronzeBreweries: "913",
      keptOrSetAside: "906",
      plainPhones: "0",
      tripsLost: "0",
      badTrips: "0",
    });
    for (const kind of ["noContact", "badPostalCode", "negative", "backwards", "crowded", "uncounted"]) {
      expect(Number(found[kind]), kind).toBeGreaterThan(0);
    }
    const landed = readdirSync(join(demo.home, "lake/landing"), { recursive: true });
    expect(landed.filter((path) => path.endsWith("-breweries.json"))).toHaveLength(6);

    // These listen on other ports than the first ones did.
    const both = pipelines.filter(({ group }) => BOTH.includes(`group:${group}`));
    const services = await startServices(both, { mode: "sample" }, join(demo.home, "lake"));
    onTestFinished(services.close);
    const env = { ...services.env, MEDALLION_DEMO_LAKE: join(demo.home, "lake") };
    expect((await demo.json(["materialize", ...BOTH], env)).steps).toEqual([]);

    await services.advance();
    const { steps } = await demo.json(["materialize", ...BOTH], env);
    expect(
      steps.map(({ asset, partition, outcome }) => [asset, partition, outcome].filter(Boolean).join(" ")).sort(),
    ).toEqual([
      "bronze.breweries written",
      "bronze.green_trips 2023-05 written",
      "gold.brewery_counts written",
      "gold.taxi_trips_by_vendor_date written",
      "silver.breweries written",
      "silver.taxi_trips 2023-05 written",
    ]);
  });
});

describe("the breweries", () => {
  const brewery = (id, more = {}) => ({ id, name: "A", phone: "1", country: "Ireland", ...more });

  /** Runs the pipeline against a service of three pages, which `pages` may change between runs. */
  async function service() {
    const pages = [[brewery("a")], [brewery("b")], [brewery("c")]];
    const { url } = await localServer(({ url }, response) => {
      if (url.pathname.endsWith("/meta")) return { total: 3 };
      const page = pages[url.searchParams.get("page") - 1] ?? [];
      return typeof page === "number" ? response.writeHead(page).end() : page;
    });
    const demo = demoSandbox();
    async function refresh(...flags) {
      const { stdout } = await demo.medallion(["materialize", "group:breweries", "--refresh", "--json", ...flags], {
        BREWERIES_URL: url,
      });
      return Object.fromEntries(JSON.parse(stdout).steps.map((step) => [step.asset, step]));
    }
    return { pages, demo, refresh };
  }

  it("are never published short, whether a page fails or the pages end early", async () => {
    const { pages, demo, refresh } = await service();
    expect((await refresh())["bronze.breweries"]).toMatchObject({ outcome: "written", rows: 3 });
    pages[1] = 403;
    expect(await refresh()).toMatchObject({
      "bronze.breweries": {
        outcome: "failed",
        error: { code: "HTTP_FAILED", message: expect.stringContaining("(page 2) answered 403") },
      },
      "silver.breweries": { outcome: "blocked" },
    });
    pages[1] = [];
    expect((await refresh())["bronze.breweries"].error.message).toContain("after 1 of 3 breweries");
    expect(await figures(demo, { rows: count("bronze.breweries") })).toEqual({ rows: "3" });
  });

  it("stop at total_pages, at an id that is still repeated, and at too many bad rows", async () => {
    const { pages, refresh } = await service();
    expect((await refresh("--param", "total_pages=2"))["bronze.breweries"].rows).toBe(2);
    for (const other of [{ name: "B" }, { phone: null, website_url: null }]) {
      pages[2] = [brewery("a", other)];
      expect((await refresh())["silver.breweries"].error).toMatchObject({
        code: "CHECK_FAILED",
        message: expect.stringContaining("unique_id"),
      });
    }
    pages[2] = [brewery("c", { country: "UNITED STATES", postal_code: "123" })];
    expect((await refresh())["silver.breweries"].error).toMatchObject({
      code: "CHECK_FAILED",
      message: expect.stringContaining("quarantine"),
    });
  });
});
