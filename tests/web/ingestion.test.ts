import { describe, expect, it } from "vitest";
import { currency, currencyRate } from "../sources/databases/fixtures.js";
import { loadTables, sqliteDatabase } from "../support/databases.js";
import { chromium, needs } from "../support/prerequisites.js";
import { button, expectCards, serve, UNHURRIED, useBrowser, violations } from "./support.js";

describe.runIf(needs(chromium, "Chromium"))("the ingestion page", UNHURRIED, () => {
  const visit = useBrowser();

  it("adds, edits, switches off and removes a table, and shows the log", async () => {
    const source = sqliteDatabase();
    await loadTables(source, [currency, currencyRate]);
    const { url } = await serve({
      "medallion.config.ts": `
        import { copyTables, database, defineConfig } from "medallion";
        const tables = [{ schema_name: "Sales", table_name: "Currency" }];
        export default defineConfig({ assets: [copyTables({ from: database("${source.url}"), prefix: "db", tables })] });`,
    });
    const page = await visit(url);
    const follow = (name: string) => page.getByRole("link", { name, exact: true }).click();
    await follow("Ingestion");

    await button(page, "Add a table").click();
    await page.getByLabel("Schema", { exact: true }).fill("Sales");
    await page.getByLabel("Table", { exact: true }).fill("CurrencyRate");
    await page.getByLabel("Range column").fill("NoSuchColumn");
    await page.getByLabel("Ranges").fill("2");
    await button(page, "Save").click();
    expect(await page.getByRole("alert").innerText()).toContain("NoSuchColumn");
    expect(await violations(page)).toEqual([]);
    await page.getByLabel("Range column").fill("CurrencyRateID");
    await button(page, "Save").click();
    await page.getByText("Full, in 2 ranges").waitFor();

    await button(page, "Edit Sales.CurrencyRate").click();
    await page.getByLabel("Filter").fill("ModifiedDate >= :since");
    await button(page, "Save").click();
    await page.getByText("Incremental, in 2 ranges").waitFor();

    await page.getByRole("switch", { name: "Copy Sales.Currency", exact: true }).click();
    await page.getByRole("heading", { name: "1 of 2 tables switched on" }).waitFor();
    expect(await violations(page)).toEqual([]);
    await follow("Lineage");
    await expectCards(page, {
      "bronze.db_sales_currency_rate": "missing",
      "silver.db_sales_currency_rates": "missing",
    });

    await follow("Ingestion");
    await button(page, "Edit Sales.CurrencyRate").click();
    await button(page, "Remove…").click();
    await button(page, "Remove the row").click();
    await page.getByRole("heading", { name: "0 of 1 table switched on" }).waitFor();

    await button(page, "Log").click();
    const load = page.getByRole("row", { name: /Succeeded/ });
    expect(await load.innerText()).toMatch(/Sales\.Currency\s+bronze\.db_sales_currency\s+2\s/);
    expect(await violations(page)).toEqual([]);
  });
});
