import { describe, expect, it } from "vitest";
import { cli } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { button, PATIENCE, serve, UNHURRIED, useBrowser, violations } from "./support.js";

const CONFIG = `import { bronze, defineConfig, t } from "medallion";
const columns = { id: t.int() };
async function loadOrders() {
  console.log("asking the shop");
  throw new Error("fetch failed", { cause: new Error("the shop is closed") });
}
const orders = bronze("orders", { columns, run: loadOrders });
const refused = bronze("refused", {
  columns,
  sql: "select (range % 1200)::int as id from range(1202)",
  checks: { small: { expect: "id < 5", otherwise: "warn" }, once: { unique: ["id"] } },
});
const sorted = bronze("sorted", {
  columns,
  sql: "select range::int as id from range(4)",
  checks: { low: { expect: "id < 3", otherwise: "quarantine" }, high: { expect: "id > 1", otherwise: "quarantine" } },
});
export default defineConfig({
  assets: [orders, refused, sorted],
  schedules: { nightly: { cron: "0 3 1 1 *", select: "bronze.orders" } },
});
`;

describe.runIf(needs(chromium, "Chromium"))("the page", UNHURRIED, () => {
  const visit = useBrowser();

  it("leads from a failed nightly run to the faulty line, and shows the rows that failed checks", async () => {
    const { url, folder } = await serve({ "medallion.config.ts": CONFIG }, { build: false });
    const building = cli(folder, ["materialize", "bronze.refused", "bronze.sorted", "--json"]);
    const page = await visit(`${url}/schedules`);
    await button(page, "Run now").click();
    await page.getByText("Caused by: the shop is closed", { exact: true }).waitFor();
    await page.getByText("asking the shop", { exact: true }).waitFor();
    await page.goto(`${page.url()}?step=bronze.orders&level=problems`);
    await page
      .getByRole("log")
      .getByText(/medallion\.config\.ts:5/)
      .waitFor();
    expect(await violations(page)).toEqual([]);
    await page.getByRole("link", { name: "Show the asset's code" }).click();
    await page.getByRole("heading", { name: "Declaration" }).waitFor();
    expect(await page.locator(".card mark").innerText()).toContain('5 |   throw new Error("fetch failed"');
    expect(await page.locator("main").innerText()).not.toContain("nightly: {");
    expect(await violations(page)).toEqual([]);

    const { id } = (await building).json();
    await page.goto(`${url}/runs/${id}?step=bronze.refused`);
    await page.getByText("Only the first 1,000 rows").waitFor();
    const cells = (name) =>
      page
        .locator(".table-scroll")
        .and(page.getByLabel(name, { exact: true }))
        .getByRole("cell")
        .allInnerTexts();
    await expect.poll(() => cells('Rows that failed "once"'), PATIENCE).toEqual(["0", "0", "1", "1"]);
    expect(await violations(page)).toEqual([]);
    await page.goto(`${url}/assets/bronze.refused/checks`);
    await page.getByText("Only the first 1,000 rows").waitFor();
    expect(await violations(page)).toEqual([]);

    await page.goto(`${url}/assets/bronze.sorted/checks`);
    await page.getByLabel("Failed check", { exact: true }).selectOption("low");
    await expect
      .poll(() => cells("Quarantined rows of bronze.sorted"), PATIENCE)
      .toEqual([expect.stringContaining("low"), "3", expect.any(String)]);
    expect(await violations(page)).toEqual([]);
  });
});
