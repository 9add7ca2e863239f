import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { chromium, needs } from "../support/prerequisites.js";
import { ALL_CURRENT, HOSTILE, SHOP } from "./shop.js";
import { button, card, expectCards, PATIENCE, serve, UNHURRIED, useBrowser, violations } from "./support.js";

describe.runIf(needs(chromium, "Chromium"))("the pages", UNHURRIED, () => {
  const visit = useBrowser();

  it("each have a URL, pass axe in both themes, and show hostile text as text", async () => {
    const { url } = await serve(SHOP);
    const { runs } = await (await fetch(`${url}/api/runs`)).json();
    const sql = encodeURIComponent("select customer, total from gold.revenue");
    const expected = {
      "/": "Everything is up to date",
      "/?asset=bronze.orders": HOSTILE,
      "/?q=nothing": "Nothing matches",
      "/?plan.select=": "Nothing to build",
      "/assets/bronze.orders": `Who paid. ${HOSTILE}`,
      "/assets/silver.sales/preview": HOSTILE,
      "/assets/silver.sales/partitions?from=2024-01-02": "See the run",
      "/assets/silver.sales/checks": "1 row quarantined",
      "/assets/silver.sales/versions": "Written",
      "/assets/silver.sales/sql": "select id, customer, amount from orders",
      "/assets/silver.nothing": "Not found",
      "/freshness": "in 24 h",
      "/runs": "Succeeded",
      [`/runs/${runs[0].id}`]: `Reading the till ${HOSTILE}`,
      "/schedules": "0 6 1 1 *",
      [`/sql?q=${sql}`]: HOSTILE,
      [`/sql?q=${sql}&view=chart&series=customer`]: HOSTILE.slice(0, 25),
      "/reports": "Data is current",
      "/reports/takings": "$70.00",
      "/elsewhere": "No such page",
    };
    const page = await visit(url);
    for (const [address, text] of Object.entries(expected)) {
      await page.goto(url + address);
      await page.getByText(text).filter({ visible: true }).first().waitFor();
      expect.soft(await violations(page), address).toEqual([]);
      expect(await page.locator("#injected, img[src=x]").count(), address).toBe(0);
    }
    expect(await page.getByRole("link", { name: "Ingestion" }).count()).toBe(0);

    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    await page.reload();
    const dark = await background();
    await button(page, "Use the light theme").click();
    await page.reload();
    await button(page, "Use the dark theme").waitFor();
    expect([dark, await background()]).toEqual(["rgb(14, 15, 19)", "rgb(247, 247, 248)"]);
  });

  it("search, focus and fold the graph, by keyboard too", async () => {
    const { url } = await serve(SHOP);
    const page = await visit(url);
    await expectCards(page, ALL_CURRENT);
    await page.keyboard.press("/");
    await page.keyboard.type("sale");
    await expectCards(page, { "silver.sales": "current" });
    await page.keyboard.type("s+");
    await expectCards(page, { "silver.sales": "current", "gold.revenue": "current" });
    await page.keyboard.press("Escape");
    await expectCards(page, ALL_CURRENT);

    await card(page, "bronze.orders").focus();
    await page.keyboard.press("ArrowRight");
    await page.locator('[data-card="silver.sales"]:focus').waitFor();
    await page.keyboard.press("Enter");
    await button(page, "Upstream").click();
    await expectCards(page, { "bronze.orders": "current", "silver.sales": "current" });
    await page.goBack();
    await expectCards(page, ALL_CURRENT);

    await button(page, "shop 3 assets").click();
    await page.reload();
    await expectCards(page, {
      "bronze:shop": "current",
      "silver:shop": "current",
      "gold:shop": "current",
      "bronze.regions": "current",
    });
  });

  it("complete, run and download SQL, and filter a report", async () => {
    const { url } = await serve(SHOP);
    const page = await visit(`${url}/sql`);
    const editor = page.getByRole("textbox", { name: "SQL query" });
    await editor.fill("");
    await page.keyboard.type("from gold.rev");
    await page.getByRole("option", { name: "revenue" }).click();
    await page.keyboard.type(" select tot");
    await page.getByRole("option", { name: /^total/ }).click();
    await page.keyboard.type(", '=1+1' as note where customer like '%sh%'");
    await page.keyboard.press("Control+Enter");
    await page.getByRole("cell", { name: "=1+1" }).waitFor();
    await page.reload();
    expect(await editor.innerText()).toBe("from gold.revenue select total, '=1+1' as note where customer like '%sh%'");
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download CSV").click()]);
    expect(readFileSync(await download.path(), "utf8")).toMatch(/total,note\n10,'=1\+1\n$/);

    await editor.fill("drop table gold.revenue");
    await button(page, "Run").click();
    expect(await page.getByRole("alert").innerText()).toContain("The query failed");
    await page.goBack();
    await page.getByRole("cell", { name: "=1+1" }).waitFor();

    await page.goto(`${url}/reports/takings`);
    const bars = () => page.locator("[aria-label=bar] > *").count();
    await expect.poll(bars, PATIENCE).toBe(3);
    await page.getByRole("combobox", { name: "Customer" }).selectOption("Birch");
    await page.getByText("$20.00").waitFor();
    expect([await bars(), new URL(page.url()).search]).toEqual([1, "?customer=Birch"]);
  });
});
