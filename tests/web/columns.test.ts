import type { Page } from "playwright-core";
import { describe, expect, it } from "vitest";
import { shopConfig } from "../lineage/project.js";
import { chromium, needs } from "../support/prerequisites.js";
import { button, card, PATIENCE, serve, UNHURRIED, useBrowser, violations } from "./support.js";

/** The lines of each lit card. */
const trail = (page: Page) => () =>
  page
    .locator(".on-trail")
    .evaluateAll((cards) => cards.map((card) => [...card.children].map((line) => line.textContent).join(" | ")).sort());

const litWires = async (page: Page) => (await page.locator(".wires .lit").getAttribute("d"))?.match(/M/g)?.length;

describe.runIf(needs(chromium, "Chromium"))("the graph", UNHURRIED, () => {
  const visit = useBrowser();

  it("lights up where a clicked column comes from and what it feeds, and says what is unknown", async () => {
    const { url } = await serve({ "medallion.config.ts": shopConfig() }, { build: false });
    const page = await visit(url, { viewport: { width: 1700, height: 900 } });
    await card(page, "silver.paid").click();
    await button(page, "cents").click();
    await expect
      .poll(trail(page), PATIENCE)
      .toEqual([
        "bronze.notes | id",
        "bronze.orders | amount+2 | Lineage unknown",
        "gold.scored | Lineage unknown",
        "gold.takings | total",
        "silver.paid | cents",
      ]);
    expect(await page.locator(".on-trail [data-lit]").allTextContents()).toEqual(["amount", "cents", "total"]);
    expect([await litWires(page), await page.locator("[data-unrelated]").count()]).toEqual([4, 2]);
    expect(await page.getByRole("region", { name: "Feeds" }).getByRole("listitem").allTextContents()).toEqual([
      "gold.takingstotalaggregate",
      "The rows ofgold.takingsfilter",
      "The rows ofgold.scoredUnknown: its body is a function",
    ]);
    expect(await violations(page)).toEqual([]);

    await page.locator(".on-trail").getByRole("button", { name: "amount" }).click();
    await expect.poll(trail(page), PATIENCE).toContain("silver.copied | amount");
    expect(await card(page, "silver.ids").getAttribute("data-unrelated")).toBe("true");
    expect(await page.getByRole("region", { name: "Comes from" }).textContent()).toContain("its body is a function");
    await page.goBack();
    await expect.poll(trail(page), PATIENCE).toContain("bronze.notes | id");
    await page.keyboard.press("Escape");
    await page.getByRole("heading", { name: "Trace a column" }).waitFor();
    expect(await trail(page)()).toEqual([]);

    await page.goto(`${url}/assets/silver.ids`);
    await page.getByRole("link", { name: "id", exact: true }).click();
    await expect.poll(trail(page), PATIENCE).toEqual(["bronze.orders | id | Lineage unknown", "silver.ids | id"]);
    await page.goto(`${url}/?asset=silver.paid&column=cent`);
    await page.getByText('Did you mean "cents"?').waitFor();
  });

  it("names each query that a removed column breaks, as the API does", async () => {
    const { url, get } = await serve({ "medallion.config.ts": shopConfig("") }, { build: false });
    const page = await visit(url);
    await button(page, "Check the queries").click();
    await page.getByText("Checked 7 assets: 2 errors, 0 warnings").waitFor();
    expect(await page.getByRole("alert").allTextContents()).toEqual([
      expect.stringContaining("silver.paid"),
      expect.stringContaining("silver.copied"),
    ]);
    expect(await violations(page)).toEqual([]);
    expect((await get("/api/check?select=silver.ids")).json).toEqual({ ok: true, assets: 1, errors: [], warnings: [] });
  });
});
