import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { silverPrices } from "../../assets/fipe/silver-prices.js";
import type { Catalogue } from "../../demo/stand-ins/fipe/catalogue.js";
import { readCatalogue } from "../../demo/stand-ins/fipe/records.js";
import { faultsOn } from "../../demo/stand-ins/fipe/service.js";
import { FAULTS } from "../../demo/stand-ins/fipe/site.js";
import { watchedChromium } from "../support/chromium.js";
import { fipeProject, fipeSite, POOLS, SEARCH } from "../support/fipe.js";
import { cli, openLake, startCli } from "../support/lake.js";
import { chromium, needs, sharedData } from "../support/prerequisites.js";
import { redisServer, startRedis } from "../support/redis.js";

describe.runIf(needs(sharedData, "the real data in ../shared/data"))(
  "FIPE in August 2024",
  { timeout: 900_000 },
  () => {
    let catalogue: Catalogue;
    let expected: { some_brands: object };
    let saved: { anoLabel: string; response: Record<string, string> }[];
    beforeAll(async () => {
      catalogue = await readCatalogue(sharedData);
      expected = JSON.parse(readFileSync(join(sharedData, "expected.json"), "utf8")).fipe["2024-08"];
      const lines = gunzipSync(readFileSync(join(sharedData, "fipe/cars_2024-08.jsonl.gz"))).toString();
      saved = lines
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line));
    });
    afterAll(() => catalogue?.close());

    /** Bronze holds the saved replies of those brands, each once and to the letter. Both routes answer to this. */
    async function expectSavedRows(lake, brands?) {
      const replies = saved.filter(({ response }) => brands?.includes(response.Marca) ?? true);
      const wanted = replies.map(({ response: reply, anoLabel }) =>
        [
          reply.MesReferencia,
          reply.CodigoFipe,
          reply.Marca,
          reply.Modelo,
          anoLabel.replace("32000", "Zero KM"),
          reply.Autenticacao,
          reply.DataConsulta,
          reply.Valor,
        ].join("|"),
      );
      const rows = await lake.query(`select concat_ws('|', reference_month, fipe_code, brand, model, manufacturing_year,
                                                    authentication, query_date, average_price) as line from bronze.fipe_prices`);
      expect(rows.map(({ line }) => line).sort()).toEqual(wanted.sort());
    }

    async function build() {
      const lake = await openLake([silverPrices], POOLS);
      const { status, steps } = await lake.materialize();
      expect(status, JSON.stringify(steps)).toBe("succeeded");
      return lake;
    }

    it("gives the whole month's figures by the api route", async () => {
      await fipeSite(catalogue, { FIPE_VIA: "api", FIPE_FROM: "2024-08" });
      const lake = await build();
      const [figures] = await lake.query(`
      select count(*)::int as rows, count(distinct brand)::int as brands, sum(average_price) as price_sum,
             count_if(zero_km)::int as zero_km_rows from silver.fipe_prices`);
      const fuels = await lake.query("select fuel_type, count(*)::int from silver.fipe_prices group by all");
      const { some_brands: _, ...whole } = expected;
      expect({ ...figures, rows_by_fuel: Object.fromEntries(fuels.map(Object.values)) }).toEqual(whole);
      await expectSavedRows(lake);
    });

    describe.runIf(needs(chromium, "Chromium"))("four brands in Chromium", () => {
      async function siteWith(behaviour, settings = {}) {
        const watched = watchedChromium();
        const brands = Object.keys(expected.some_brands).join();
        const narrowed = { FIPE_FROM: "2024-08", FIPE_BRANDS: brands, MEDALLION_CHROMIUM: watched.path };
        return { watched, ...(await fipeSite(catalogue, { ...narrowed, ...settings }, behaviour)) };
      }

      async function expectFourBrands(lake, { watched }) {
        const sums = await lake.query(
          "select brand, count(*)::int as rows, sum(average_price) as price_sum from silver.fipe_prices group by all",
        );
        expect(Object.fromEntries(sums.map(({ brand, ...figures }) => [brand, figures]))).toEqual(expected.some_brands);
        await expectSavedRows(lake, Object.keys(expected.some_brands));
        await watched.allGone();
      }

      /** Calls `kill` at some searches, which are never answered. Notes which models each life went on to ask for. */
      function killing(searches, kill) {
        const lives = [new Set()];
        let count = 0;
        async function fault(endpoint, { codigoModelo }) {
          if (endpoint !== SEARCH) return;
          lives.at(-1).add(codigoModelo);
          if (!searches.includes(++count)) return;
          lives.push(new Set());
          await kill(lives.length - 1);
          return "hang";
        }
        const isEarlier = (model, life) => lives.slice(0, life).some((models) => models.has(model));
        const fetchedAgain = () =>
          lives.map((models, life) => [...models].filter((model) => isEarlier(model, life)).length).slice(1);
        return { fault, fetchedAgain };
      }

      it("with no faults, asks for each price once", async () => {
        const site = await siteWith({});
        await expectFourBrands(await build(), site);
        expect([site.searches().length, site.watched.starts()]).toEqual([184, 1]);
      });

      it("with faults on a tenth of the requests", async () => {
        // Each hang costs a whole time-out, so there are fewer of those.
        const quick = FAULTS.filter((kind) => kind !== "hang");
        const fault = faultsOn(0.1, [...FAULTS, ...quick, ...quick, ...quick]);
        const site = await siteWith({ fault }, { FIPE_TIMEOUT: "8000" });
        await expectFourBrands(await build(), site);
        expect(new Set(site.requests.map(({ fault }) => fault))).toEqual(new Set([undefined, ...FAULTS]));
      });

      it.runIf(needs(redisServer, "Redis"))("with the browser killed, and then the worker three times", async () => {
        const kills = killing([12, 40, 90, 150], async (number) => {
          if (number === 1) return site.watched.signal("SIGKILL");
          worker.child.kill("SIGKILL");
          await site.watched.allGone();
          worker = startCli(project, ["worker"], env);
        });
        const site = await siteWith(kills);
        const project = fipeProject({ workerTimeout: "8s" });
        const env = { REDIS_URL: (await startRedis()).url };
        let worker = startCli(project, ["worker"], env);
        const { status, stdout, stderr } = await cli(
          project,
          ["materialize", silverPrices.key, "--no-worker", "--json"],
          env,
        );
        expect(status, stdout + stderr).toBe(0);
        await expectFourBrands(await openLake([silverPrices], { ...POOLS, lake: join(project, "lake") }), site);
        expect(kills.fetchedAgain()).toEqual([1, 1, 1, 1]);
      });
    });
  },
);
