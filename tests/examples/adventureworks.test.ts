import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { adventureWorksReport } from "../../assets/adventureworks/report.js";
import { adventureWorks } from "../../assets/adventureworks/sales.js";
import { start } from "../../demo/stand-ins/adventureworks/service.js";
import { salesShapes } from "../../demo/stand-ins/adventureworks/tables.js";
import { build, loadsOf } from "../sources/databases/fixtures.js";
import { expectRealFigures } from "../sources/databases/real-figures.js";
import { demoSandbox } from "../support/demo.js";
import { openLake } from "../support/lake.js";
import { needs, sharedData } from "../support/prerequisites.js";
import { mountServer } from "../support/server.js";

const GROUP = "group:adventureworks";

async function standIn(advances: number) {
  const started = await start({ kind: "sample", advances });
  vi.stubEnv("ADVENTUREWORKS_URL", started.env.ADVENTUREWORKS_URL);
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await started.close();
  });
  return started;
}

describe.runIf(needs(sharedData, "the real data in ../shared/data"))("AdventureWorks on the real data", () => {
  it("gives every row count and sum, and a second start finds it all current", { timeout: 600_000 }, async () => {
    const demo = demoSandbox();
    const startOnce = () => demo.startOnce(GROUP, "--data", sharedData, "--param", "run_date=2020-01-01");
    const first = await startOnce();
    expect(first.status, first.output).toBe(0);
    expect((await startOnce()).status).toBe(0);
    // These include the log's counts, which a second load would have doubled.
    await expectRealFigures((sql) => demo.json(["query", sql]));
  });

  it("has the sample's columns and keys", () => {
    const { tables } = JSON.parse(readFileSync(join(sharedData, "adventureworks/schema.json"), "utf8"));
    for (const { name, columns, primaryKey } of salesShapes) {
      expect(tables[name].columns, name).toMatchObject(columns);
      expect(tables[name].primaryKey.toSorted(), name).toEqual(primaryKey.toSorted());
    }
  });
});

describe("AdventureWorks on the sample", () => {
  it("copies 19 described tables, moves only what an advance brings, and has a report", async () => {
    const running = await standIn(0);
    const lake = await openLake([adventureWorks]);
    const steps = Object.values(await build(lake, { select: GROUP }));
    expect(steps.filter(({ rows }) => rows > 0)).toHaveLength(38);
    for (const layer of ["bronze", "silver", "control"]) {
      for (const table of readdirSync(join(lake.path, layer))) {
        const commit = readFileSync(join(lake.path, layer, table, "_delta_log", `${"0".repeat(20)}.json`), "utf8");
        const { metaData } = JSON.parse(/^\{"metaData".*$/m.exec(commit)[0]);
        const comments = JSON.parse(metaData.schemaString).fields.map(({ metadata }) => metadata.comment);
        expect(
          [metaData.description, ...comments].filter((text) => !text),
          table,
        ).toEqual([]);
      }
    }

    await running.advance();
    const moved = await build(lake);
    expect(Object.keys(moved).filter((key) => key.startsWith("bronze"))).toEqual(
      ["detail", "header", "header_sales_reason"].map((name) => `bronze.adw_sales_sales_order_${name}`),
    );
    expect(moved["bronze.adw_sales_sales_order_header"].changes).toEqual({ added: 5, updated: 1, removed: 0 });
    expect((await loadsOf(lake, "SalesOrderHeader")).map(({ movements }) => movements)).toEqual([2400, 6]);

    const server = await mountServer({
      lake: lake.path,
      assets: [adventureWorks],
      reports: { sales: adventureWorksReport },
    });
    for (const [territory, where] of [
      ["", "true"],
      ["São Paulo", "territory_id = 5"],
    ]) {
      const { blocks } = (await server.get(`/api/reports/sales?territory=${encodeURIComponent(territory)}`)).json;
      expect(blocks.map(({ error }) => error ?? null)).toEqual(adventureWorksReport.blocks.map(() => null));
      const [{ total }] = await lake.query(
        `select sum(total_due) as total from silver.adw_sales_sales_order_headers where ${where}`,
      );
      expect(JSON.stringify(blocks[0])).toContain(`"${total}"`);
    }
  });

  it("serves after a restart what the advances had left", async () => {
    await (await standIn(0)).advance();
    const lake = await openLake([adventureWorks]);
    const options = { select: "bronze.adw_sales_sales_order_*", params: { run_date: "2020-01-01" } };
    await build(lake, options);
    await standIn(1);
    expect(await build(lake, options)).toEqual({});
  });

  it("is scheduled for 06:00 in São Paulo, and passes check with no stand-in", async () => {
    const demo = demoSandbox();
    expect(await demo.json(["check", GROUP])).toMatchObject({ ok: true, assets: 38 });
    expect(JSON.stringify(await demo.json(["schedules"]))).toMatch(
      /"adventureworks_daily"[^}]*"0 6 \* \* \*"[^}]*America\/Sao_Paulo/,
    );
  });
});
