import { describe, expect, it } from "vitest";
import { cli, writeFiles } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { card, expectCards, serve, UNHURRIED, useBrowser, violations } from "./support.js";

const config = (isBroken: boolean) => `
import { bronze, daily, defineConfig, t } from "medallion";
const signups = bronze("signups", {
  partitions: daily({ column: "day", start: "2024-01-01", end: "2024-01-03" }),
  columns: { id: t.int(), email: t.string().nullable() },
  sql: \`select id, case when whole or id % 10 = 0 then id || '@example.com' end as email
        from range(1020) r(id), (select $partition < '2024-01-03' or not ${isBroken} as whole) where whole or id < 120\`,
});
const plain = bronze("plain", { columns: { id: t.int() }, sql: "select 1 as id" });
export default defineConfig({ assets: [signups, plain] });
`;

describe.runIf(needs(chromium, "Chromium"))("the page", UNHURRIED, () => {
  const visit = useBrowser();

  it("leads from a drop in rows to its partition, and finds a column", async () => {
    const { url, folder } = await serve({ "medallion.config.ts": config(false) }, { args: ["--watch"] });
    const page = await visit(url);
    await expectCards(page, { "bronze.signups": "current", "bronze.plain": "current" });
    writeFiles(folder, { "medallion.config.ts": config(true) });
    await cli(folder, ["materialize", "bronze.signups", "--partitions", "2024-01-03", "--force"]);
    await card(page, "bronze.signups").getByText("Odd data").waitFor();
    expect(await card(page, "bronze.plain").textContent()).not.toContain("Odd");

    await page.getByLabel("Search or select assets").fill("EMAIL");
    await expectCards(page, { "bronze.signups": "current" });
    await page.getByRole("link", { name: "bronze.signups.email" }).waitFor();
    expect(await violations(page)).toEqual([]);

    await page.getByLabel("Search or select assets").blur();
    await card(page, "bronze.signups").dblclick();
    await page.getByText("rows fell to 120, from 1,020 before").waitFor();
    await page.getByRole("link", { name: "See the profile" }).click();
    await page
      .getByRole("row", { name: /2024-01-03 Odd 120/ })
      .getByRole("link")
      .click();
    await page.getByRole("row", { name: /^email Odd 90%/ }).waitFor();
    expect(await violations(page)).toEqual([]);

    await page.locator(".callout").getByRole("link", { name: "2024-01-03" }).first().click();
    await page.getByRole("heading", { name: "2024-01-03", exact: true }).waitFor();
    await page.getByRole("link", { name: "120", exact: true }).waitFor();
  });
});
