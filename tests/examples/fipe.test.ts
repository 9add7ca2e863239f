import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, files, t } from "medallion";
import { describe, expect, it, vi } from "vitest";
import { bronzePrices } from "../../assets/fipe/bronze-prices.js";
import { depreciation } from "../../assets/fipe/depreciation.js";
import { fipeReport } from "../../assets/fipe/report.js";
import { fipeMonthly } from "../../assets/fipe/schedule.js";
import { silverPrices } from "../../assets/fipe/silver-prices.js";
import { manners } from "../../assets/fipe/site/settings.js";
import { chooseFipeRange } from "../../demo/fipe-range.js";
import { monthOfCode } from "../../demo/stand-ins/fipe/catalogue.js";
import { sampleCatalogue } from "../../demo/stand-ins/fipe/sample.js";
import { moveClock, openRuns, until } from "../runs/support.js";
import { demoSandbox } from "../support/demo.js";
import { fipeProject, fipeSite, POOLS, SEARCH } from "../support/fipe.js";
import { cli, openLake, tempFolder } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";

const sample = sampleCatalogue(() => 0);
const BY_API = { FIPE_VIA: "api", FIPE_FROM: "2024-08" };

const done = ({ steps }) =>
  steps.map(({ asset, partition, outcome }) => [asset, partition, outcome].filter(Boolean).join(" ")).sort();

const column = async (lake, sql) => (await lake.query(sql)).map((row) => Object.values(row).join("|"));

async function scrape(assets = [bronzePrices]) {
  const lake = await openLake(assets, POOLS);
  const run = await lake.materialize();
  const step = run.steps.find(({ asset }) => asset === bronzePrices.key) ?? run.steps[0];
  const landed = (folder) => readdirSync(join(lake.path, "landing", step.asset, run.id, step.partition, folder)).sort();
  return { lake, run, step, landed };
}

/** A site of one month, with a model for each of the given changes to a sound listing. */
function catalogueOf(changes) {
  const sound = { brandCode: 1, brand: "Marca", yearCode: "2020-1", year: "2020 Gasolina", price: "R$ 1.000,00" };
  const listings = changes.map((change, index) => ({
    ...sound,
    modelCode: index + 1,
    model: `M${index + 1}`,
    fipeCode: `${100001 + index}-0`,
    ...change,
  }));
  return { months: () => [monthOfCode(312)], listings: () => listings };
}

describe("FIPE's pipeline", () => {
  it("starts with no browser, and gives a year's report from the sample", async () => {
    const demo = demoSandbox();
    vi.stubEnv("MEDALLION_CHROMIUM", "");
    vi.stubEnv("FIPE_VIA", "");
    for (const variable of ["PATH", "HOME", "PLAYWRIGHT_BROWSERS_PATH"]) vi.stubEnv(variable, demo.home);
    const starting = demo.startOnce("group:fipe");
    vi.unstubAllEnvs();
    const { status, output } = await starting;
    expect(status, output).toBe(0);
    // On other systems a browser may be found among the applications.
    if (process.platform === "linux") expect(output).toContain("No Chromium was found");

    const lake = await openLake([depreciation], { ...POOLS, lake: join(demo.home, "lake") });
    expect(
      await column(
        lake,
        "select count(*), count(distinct month(reference_date)), min(month_key) from gold.fipe_dim_month",
      ),
    ).toEqual(["13|12|202308"]);
    expect(
      await column(lake, "select month, price_shown, _failed_checks[1] from quarantine.silver_fipe_prices order by 1"),
    ).toEqual(["2023-11|R$ 0,00|known_price", "2024-06|R$ 0,00|known_price"]);

    const changes = Object.fromEntries(
      (await lake.query("from gold.fipe_depreciation")).map((row) => [row.vehicle_key, row]),
    );
    const price = (code, yearCode) =>
      Number(
        sample
          .listings({ code })
          .find((listing) => listing.yearCode === yearCode)
          .price.replace(/\D/g, ""),
      ) / 100;
    expect(Object.keys(changes)).toHaveLength(15);
    expect(changes["990102-4/1994/Álcool"]).toMatchObject({
      model: "Besouro 1600",
      age: 30,
      month_change: expect.closeTo(price(312, "1994-2") / price(311, "1994-2") - 1, 9),
      year_change: expect.closeTo(price(312, "1994-2") / price(300, "1994-2") - 1, 9),
    });
    const from = files(join(demo.home, "exports/fipe_depreciation.xlsx"));
    const columns = { vehicle_key: t.string(), average_price: t.decimal(12, 2), year_change: t.double().nullable() };
    const reader = await openLake([bronze("sheet", { columns, from })]);
    await reader.materialize();
    const listed = (table) => `select vehicle_key, average_price, year_change from ${table} order by all`;
    expect(await reader.query(listed("bronze.sheet"))).toEqual(await lake.query(listed("gold.fipe_depreciation")));
    // One was not found in July, and the other is new this year.
    expect(changes["990301-0/2012/Diesel"]).toMatchObject({ month_change: null, year_change: expect.any(Number) });
    expect(changes["990402-3/0km/Flex"]).toMatchObject({
      age: null,
      month_change: expect.any(Number),
      year_change: null,
    });

    const chosen = {};
    const ask = (sql) => lake.query(sql.replace(/\$(\w+)/g, (_, name) => `'${chosen[name]}'`));
    for (const [name, { options }] of Object.entries(fipeReport.filters))
      [chosen[name]] = Object.values((await ask(options.sql))[0]);
    const rows = await Promise.all(fipeReport.blocks.map(async ({ sql }) => (await ask(sql)).length));
    expect(rows).toEqual([1, 1, 1, 13, 4, 9]);
  });

  it("scrapes the month that the site has gained at the monthly tick, and builds only that month of silver", async () => {
    let advances = 0;
    const site = await fipeSite(
      sampleCatalogue(() => advances),
      { FIPE_VIA: "api", FIPE_FROM: "2024-07" },
    );
    moveClock("2024-09-01T08:00Z");
    const server = await openRuns([depreciation], { ...POOLS, schedules: { monthly: fipeMonthly } });
    expect((await server.run()).status).toBe("succeeded");
    // Lifting a pause puts the schedule on record before the clock moves.
    for (const paused of [true, false]) await server.schedules.setPaused("monthly", paused);
    await server.workspace.startServices();

    advances++;
    site.requests.length = 0;
    moveClock("2024-09-01T06:00-03:00");
    const isTick = ({ startedBy, endedAt }) => startedBy === "schedule:monthly" && endedAt;
    const tick = await until(async () => (await server.runs.list()).find(isTick));
    expect(tick.status).toBe("succeeded");
    expect(done(await server.runs.get(tick.id)).filter((step) => step.includes("_prices"))).toEqual([
      "bronze.fipe_prices 2024-09 written",
      "silver.fipe_prices 2024-09 written",
    ]);
    expect(site.searches().map((search) => search.codigoTabelaReferencia)).toEqual(Array(15).fill("313"));
  });

  it("scrapes nothing at a tick with no new month", async () => {
    const site = await fipeSite(sample, BY_API);
    const server = await openRuns([bronzePrices], { ...POOLS, schedules: { monthly: fipeMonthly } });
    expect((await server.run()).status).toBe("succeeded");
    site.requests.length = 0;
    expect(await (await server.schedules.runNow("monthly", "test")).result).toMatchObject({
      status: "succeeded",
      steps: [],
    });
    expect(site.searches()).toEqual([]);
  });

  it("begins a live lake at the newest month, keeps that month, and says how long a range takes", async () => {
    let advances = 0;
    await fipeSite(
      sampleCatalogue(() => advances),
      {},
    );
    const lake = tempFolder();
    expect((await chooseFipeRange(lake, "2023-09")).notice).toContain("from 2023-09: 12 months, about 5 days");
    expect((await chooseFipeRange(lake)).notice).toContain("from 2024-08: 1 month, about 10 hours");
    advances++;
    expect(await chooseFipeRange(lake)).toMatchObject({
      first: "2024-08",
      notice: expect.stringContaining("2 months"),
    });
  });

  it("scrapes a new month alone, and no old one after an edit, another route or another address", async () => {
    let advances = 0;
    const growing = sampleCatalogue(() => advances);
    const first = await fipeSite(growing, { FIPE_VIA: "api", FIPE_FROM: "2024-07" });
    const project = fipeProject();
    const medallion = async (...args) => (await cli(project, [...args, "--json"])).json();
    expect((await medallion("materialize")).status).toBe("succeeded");

    advances++;
    const below = (await medallion("status")).assets.filter(({ key }) => key !== "bronze.fipe_reference_months");
    expect(below.map(({ state, reasons }) => `${state} ${reasons[0]?.kind}`)).toEqual(Array(6).fill("stale upstream"));
    first.requests.length = 0;
    expect(done(await medallion("materialize", "group:fipe", "--refresh"))).toEqual([
      "bronze.fipe_prices 2024-09 written",
      "bronze.fipe_reference_months written",
      "gold.fipe_depreciation written",
      "gold.fipe_dim_month written",
      "gold.fipe_dim_vehicle unchanged",
      "gold.fipe_fact_price 2024-09 written",
      "silver.fipe_prices 2024-09 written",
    ]);
    expect(first.searches().map((search) => search.codigoTabelaReferencia)).toEqual(Array(15).fill("313"));

    const selectors = join(project, "assets/fipe/site/selectors.ts");
    writeFileSync(selectors, readFileSync(selectors, "utf8").replace("#selectMarcacarro", "#brand"));
    const second = await fipeSite(growing, { FIPE_VIA: "browser", FIPE_FROM: "2024-07", FIPE_DELAY: "1" });
    expect((await medallion("materialize")).steps).toEqual([]);
    expect(second.searches()).toEqual([]);
    const prices = async () => (await medallion("status")).assets.find(({ key }) => key === bronzePrices.key);
    expect(await prices()).toMatchObject({ state: "current", olderCode: 3 });
    vi.stubEnv("FIPE_BRANDS", "Guará");
    expect(await prices()).toMatchObject({ state: "stale", reasons: [{ kind: "params" }] });
  });

  it("reads every spelling that the site has, and quarantines the rest", async () => {
    const sound = [
      [
        { price: "R$ 1.234.567,89", model: " Gol  1.0\u00a0Plus ", fipeCode: "005150-0   " },
        "005150-0|Gol 1.0 Plus|2020|false|Gasolina|1234567.89",
      ],
      [{ price: "R$\u00a0950,00", yearCode: "1985-2", year: "1985 Álcool" }, "100002-0|M2|1985|false|Álcool|950.00"],
      [{ yearCode: "32000-3", year: "32000 Diesel" }, "100003-0|M3||true|Diesel|1000.00"],
      ...["Elétrico", "Flex", "Híbrido"].map((fuel, index) => [
        { year: `2020 ${fuel}` },
        `10000${index + 4}-0|M${index + 4}|2020|false|${fuel}|1000.00`,
      ]),
    ];
    const unsound = [
      ...["R$ 1,000.00", "R$ 1.00,00", "R$ 1.000,005", "US$ 1.000,00", "R$ 0,00", "R$ -1,00", "Consulte"].map(
        (price) => [{ price }, "known_price"],
      ),
      [{ year: "2020 Vapor" }, "known_fuel"],
      [{ yearCode: "3200-1", year: "3200 Gasolina" }, "known_year"],
      [{ fipeCode: "12-3" }, "known_code"],
    ];
    const filler = Array(5).fill({ brandCode: 2, brand: "Outra" });
    await fipeSite(catalogueOf([...[...sound, ...unsound].map(([change]) => change), ...filler]), BY_API);
    const { lake } = await scrape([silverPrices]);
    const typed = `select fipe_code, model, manufacturing_year, zero_km, fuel_type, average_price
                   from silver.fipe_prices where brand = 'Marca' order by 1`;
    expect(await column(lake, typed)).toEqual(sound.map(([, row]) => row));
    expect(
      await column(lake, "select _failed_checks from quarantine.silver_fipe_prices order by model[2:]::int"),
    ).toEqual(unsound.map(([, check]) => check));
  });

  it("records a vehicle that is not found, and takes no other failure for that", async () => {
    let fault = {};
    const site = await fipeSite(catalogueOf([{}, { price: null }, {}]), BY_API, {
      fault: (endpoint) => fault[endpoint],
    });
    const { lake, step, landed } = await scrape();
    expect([step.rows, landed("not-found")]).toEqual([2, ["312_1_2_2020-1.json"]]);

    for (const [endpoint, kind, message] of [
      [SEARCH, "invalid", "Parâmetros inválidos"],
      [SEARCH, "previous-reply", "Asked for agosto/2024, Marca, M1, 2020 Gasolina, the site gives"],
      [SEARCH, "not-found", "found none of the vehicles"],
      ["ConsultarAnoModelo", "403", "answered 403"],
      ["ConsultarMarcas", "not-found", "lists no brand"],
    ]) {
      fault = { [endpoint]: kind };
      const { steps } = await lake.materialize({ select: bronzePrices.key, force: true });
      expect(steps).toMatchObject([{ outcome: "failed", error: { message: expect.stringContaining(message) } }]);
    }
    expect(await column(lake, "select count(*) from bronze.fipe_prices")).toEqual(["2"]);
    expect(site.requests.filter((request) => request.fault === "403").length).toBeLessThanOrEqual(3);
  });

  it("is polite unless told otherwise", () => {
    vi.stubEnv("FIPE_DELAY", "");
    expect(manners()).toMatchObject({ rateLimit: { requests: 1, per: 1000 }, backoff: 5000 });
    vi.stubEnv("FIPE_DELAY", "fast");
    expect(manners).toThrow('FIPE_DELAY is "fast"');
    vi.unstubAllEnvs();
  });
});

describe.runIf(needs(chromium, "Chromium"))("FIPE's scraper", () => {
  it("gives the api route's rows in an older month, though the page draws late and narrows its lists", async () => {
    const july = { ...sample, months: () => [monthOfCode(311), monthOfCode(312)] };
    await fipeSite(july, { ...BY_API, FIPE_FROM: "2024-07" });
    const lake = await openLake([bronzePrices], POOLS);
    await lake.materialize();

    const site = await fipeSite(july, { FIPE_FROM: "2024-07" }, { drawAfter: 80, narrowsModels: true });
    const { steps } = await lake.materialize({ select: bronzePrices.key, partitions: "2024-07", force: true });
    expect(steps).toMatchObject([{ partition: "2024-07", outcome: "unchanged", rows: 14 }]);
    // Only the page sends this field.
    expect(site.searches().map(({ tipoVeiculo }) => tipoVeiculo)).toEqual(Array(15).fill("carro"));
  });

  it.each([
    [{ selectAnoModelocarro: "modelo" }, "nothing matches #selectAnoModelocarro", 0],
    [{ "Preço Médio": "Valor" }, 'has no "Preço Médio"', 1],
  ])("fails at once when the markup changes by %j", async (rename, message, searches) => {
    const site = await fipeSite(sample, { FIPE_FROM: "2024-08" }, { rename });
    const { step, landed } = await scrape();
    expect(step.error).toMatchObject({ code: "PAGE_CHANGED", message: expect.stringContaining(message) });
    expect(site.searches()).toHaveLength(searches);
    expect(landed("artifacts")).toEqual([expect.stringMatching(/html$/), expect.stringMatching(/png$/)]);
  });
});
