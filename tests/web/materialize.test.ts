import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { cli, writeFiles } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { ALL_CURRENT, HOSTILE, ORDERS, SHOP } from "./shop.js";
import { button, card, expectCards, PATIENCE, serve, UNHURRIED, useBrowser, violations } from "./support.js";

const NEW_ORDER = {
  "orders.json": JSON.stringify([...ORDERS, { id: 5, day: "2024-01-04", customer: "Cedar", amount: 7 }]),
};

describe.runIf(needs(chromium, "Chromium"))("materializing from the page", UNHURRIED, () => {
  const visit = useBrowser();

  it("goes from a changed source, through amber nodes, the plan and the live run, to green", async () => {
    const { url, folder } = await serve(SHOP, { args: ["--observe-every", "1s"] });
    const page = await visit(url);
    await expectCards(page, ALL_CURRENT);
    await page.getByRole("heading", { name: "Everything is up to date" }).waitFor();

    writeFiles(folder, { ...NEW_ORDER, hold: "" });
    await expectCards(page, {
      ...ALL_CURRENT,
      "bronze.orders": "stale",
      "silver.sales": "stale",
      "gold.revenue": "stale",
    });
    await page.getByRole("heading", { name: "3 of 4 assets are out of date" }).waitFor();
    expect(await card(page, "gold.revenue").innerText()).toContain("Stale");
    expect(await card(page, "gold.revenue").evaluate((node) => getComputedStyle(node).borderColor)).toBe(
      "rgb(237, 160, 28)",
    );

    await card(page, "gold.revenue").click();
    const cause = page.getByRole("listitem").filter({ hasText: "Root cause" });
    expect(await cause.innerText()).toMatch(/bronze\.orders[\s\S]*The source changed/);
    expect(await violations(page)).toEqual([]);
    await page.keyboard.press("Escape");

    await button(page, "Materialize stale 3").click();
    await button(page, "Run 6 steps").waitFor();
    expect(await page.getByRole("dialog").getByRole("listitem").allInnerTexts()).toEqual([
      expect.stringMatching(/bronze\.orders\s+1 step\s+The source changed/),
      expect.stringMatching(/silver\.sales\s+4 steps\s+2024-01-01[\s\S]*2024-01-04[\s\S]*bronze\.orders/),
      expect.stringMatching(/gold\.revenue\s+1 step[\s\S]*silver\.sales/),
    ]);
    expect(await violations(page)).toEqual([]);
    await button(page, "Run 6 steps").click();
    await expectCards(page, {
      ...ALL_CURRENT,
      "bronze.orders": "running",
      "silver.sales": "queued",
      "gold.revenue": "queued",
    });
    expect(await violations(page)).toEqual([]);

    await page.getByRole("link", { name: "View the run" }).click();
    await page.getByText("25% · first till").waitFor();
    await page.getByRole("log").getByText("Reading the till").waitFor();
    expect(await violations(page)).toEqual([]);

    await page.goBack();
    rmSync(join(folder, "hold"));
    await expectCards(page, ALL_CURRENT);
    await page.getByRole("region", { name: "Latest run" }).getByText("Succeeded").waitFor();
    await button(page, "Materialize stale 0").waitFor();
    expect(await card(page, "bronze.orders").innerText()).toContain("5 rows");
  });

  it("shows a failure with its artifacts, and mends it by a retry", async () => {
    const { url, folder } = await serve({ ...SHOP, broken: "" }, { build: false });
    const page = await visit(url);
    await button(page, "Materialize stale 4").waitFor();
    await page.keyboard.press("m");
    await page.locator(":focus", { hasText: "Run 7 steps" }).waitFor();
    await page.keyboard.press("Enter");
    await expectCards(page, {
      ...ALL_CURRENT,
      "bronze.orders": "failed",
      "silver.sales": "missing",
      "gold.revenue": "missing",
    });

    await page.getByRole("link", { name: "View the run" }).click();
    expect(await page.getByRole("alert").innerText()).toContain(`The till is jammed ${HOSTILE}`);
    expect(await page.getByRole("row", { name: /gold\.revenue/ }).innerText()).toContain("Blocked");
    const screenshot = page.getByRole("link", { name: /till\.png/ }).locator("img");
    await expect.poll(() => screenshot.evaluate((image) => image.naturalWidth), PATIENCE).toBe(1);
    const [tab] = await Promise.all([
      page.context().waitForEvent("page"),
      page.getByRole("link", { name: /till\.html/ }).click(),
    ]);
    expect(await tab.locator("pre").innerText()).toBe(HOSTILE);
    await tab.close();
    await button(page, "bronze.orders").click();
    await page.getByRole("heading", { name: "Log of this step" }).waitFor();
    expect(await violations(page)).toEqual([]);

    const failedRun = new URL(page.url()).pathname;
    rmSync(join(folder, "broken"));
    await button(page, "Retry").click();
    await page.getByRole("heading", { name: /Succeeded/ }).waitFor();
    expect(new URL(page.url()).pathname).not.toBe(failedRun);
    await page.getByRole("link", { name: "Lineage" }).click();
    await expectCards(page, ALL_CURRENT);
  });

  it("backfills a range, sets a parameter, cancels a run, and works a schedule", async () => {
    const { url, folder } = await serve(SHOP, { build: false });
    const page = await visit(`${url}/assets/silver.sales/partitions`);
    const days = () => page.getByRole("option").evaluateAll((cells) => cells.map(({ dataset }) => dataset.state));
    await page.getByRole("option", { name: "2024-01-02: missing" }).click();
    await page.keyboard.press("Shift+ArrowRight");
    await button(page, "Backfill 2 partitions…").click();
    await button(page, "Run 3 steps").click();
    await page.getByRole("heading", { name: "Materialize silver.sales · 2024-01-02..2024-01-03 Succeeded" }).waitFor();
    await page.goBack();
    await expect.poll(days, PATIENCE).toEqual(["missing", "current", "current", "missing"]);

    await page.goto(`${url}/?plan.select=gold.revenue`);
    await page.getByLabel("rate").fill("three");
    expect(await page.getByRole("alert").innerText()).toContain("PARAM_INVALID");
    expect(await button(page, "Run").isDisabled()).toBe(true);
    await page.getByLabel("rate").fill("3");
    await button(page, "Run 3 steps").click();
    await page.getByRole("region", { name: "Latest run" }).getByText("Succeeded").waitFor();
    const total = await cli(folder, ["--json", "query", "select sum(total)::int as total from gold.revenue"]);
    expect(total.json()).toEqual([{ total: 210 }]);

    writeFiles(folder, { ...NEW_ORDER, hold: "" });
    await page.getByRole("link", { name: "Schedules" }).click();
    await button(page, "Pause").click();
    await page.getByRole("cell", { name: "Paused" }).waitFor();
    await button(page, "Resume").click();
    await button(page, "Pause").waitFor();
    await button(page, "Run now").click();
    await page.getByText("25% · first till").waitFor();
    await button(page, "Cancel the run").click();
    await page.getByRole("heading", { name: "group:shop · refresh Cancelled" }).waitFor();
  });
});
