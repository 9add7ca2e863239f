import { describe, expect, it } from "vitest";
import { chromium, needs } from "../support/prerequisites.js";
import { button, serve, UNHURRIED, useBrowser, violations } from "./support.js";

const CONFIG = `import { bronze, defineConfig } from "medallion";
const orders = bronze("orders", { sql: "select range::int as id from range(2)" });
const items = bronze("items", {
  sql: "select range::int as id, '<b>pen</b>' as name from range(4)",
  checks: { few: { sql: "select name, count(*) as times from staged group by all", otherwise: "warn" } },
});
export default defineConfig({
  assets: [],
  checks: {
    "has an order": { deps: { items, orders }, sql: "from items anti join orders using (id)", description: "No item stands alone." },
    has_items: { deps: { items, orders }, sql: "from orders anti join items using (id)" },
  },
});
`;

describe.runIf(needs(chromium, "Chromium"))("the page", UNHURRIED, () => {
  const visit = useBrowser();

  it("runs the checks across tables, and leads from the overview to the rows that failed", async () => {
    const { url } = await serve({ "medallion.config.ts": CONFIG }, { build: false });
    const page = await visit(`${url}/assets/bronze.items/checks`, { viewport: { width: 1600, height: 900 } });
    await page.getByText("It waits for bronze.items and bronze.orders").first().waitFor();
    await button(page, "Materialize their tables and check").click();
    await page.getByText(/check "has an order" failed: 2 rows/).waitFor();
    await page.goto(url);
    await page.getByText("1 of 2 checks passed.").waitFor();
    await page.getByRole("link", { name: /has an order/ }).click();
    await page.getByText("No item stands alone.").waitFor();
    await page.getByRole("columnheader", { name: /times/ }).waitFor();
    expect(await page.getByText("<b>pen</b>", { exact: true }).count()).toBe(3);
    expect(await violations(page)).toEqual([]);
  });
});
