import { describe, expect, it } from "vitest";
import { cli } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { button, PATIENCE, serve, UNHURRIED, useBrowser, violations } from "./support.js";

const CONFIG = `
import { added, bronze, defineConfig, silver, t } from "medallion";
const columns = { id: t.int() };
const events = bronze("events", { columns, write: "append", sql: "select 1 as id" });
const kept = silver("kept", { deps: { events: added(events) }, columns, write: "append", sql: "from events" });
export default defineConfig({ assets: [kept], schedules: { tidy: { cron: "0 3 1 1 *", upkeep: ["optimize", "vacuum"] } } });
`;

describe.runIf(needs(chromium, "Chromium"))("the page", UNHURRIED, () => {
  const visit = useBrowser();

  it("offers the rebuild that added() needs, and runs a schedule's upkeep", async () => {
    const { url, folder, node } = await serve({ "medallion.config.ts": CONFIG });
    await cli(folder, ["materialize", "bronze.events", "--from-scratch"]);
    const page = await visit(`${url}/assets/silver.kept`);
    await button(page, "Rebuild from scratch").waitFor();
    await button(page, "Rebuild from scratch").click();
    await button(page, "Run 1 step").waitFor();
    expect(await page.getByRole("checkbox", { name: /From scratch/ }).isChecked()).toBe(true);
    await page.getByRole("checkbox", { name: /^Discard 1 stored row of silver\.kept/ }).check();
    await button(page, "Run 1 step").click();
    await expect.poll(() => node("silver.kept"), PATIENCE).toMatchObject({ state: "current", rows: 1 });

    await page.goto(`${url}/schedules`);
    await page.getByText("Optimize and vacuum everything").waitFor();
    await button(page, "Run now").click();
    await page.getByText(/^Removed nothing\. Retention: versions 7d/).waitFor();
    await page.getByRole("heading", { name: /^Optimize and vacuum everything/ }).waitFor();
    expect(await violations(page)).toEqual([]);
  });
});
