import { describe, expect, it } from "vitest";
import { chromium, needs } from "../support/prerequisites.js";
import { serve, UNHURRIED, useBrowser, violations } from "./support.js";

describe.runIf(needs(chromium, "Chromium"))("a period that waits for its input", UNHURRIED, () => {
  const visit = useBrowser();

  it("is counted on its asset's page", async () => {
    // The input's zone is one whose midnight is hours away, so its open day holds the last hour that has ended.
    const lastHour = new Date(Date.now() - 3_600_000);
    const timezone = lastHour.getUTCHours() < 12 ? "Etc/GMT-6" : "Etc/GMT+6";
    const hour = lastHour.toISOString().slice(0, 13);
    const start = new Date(Date.now() - 2 * 86_400_000).toISOString().slice(0, 10);
    const config = `import { bronze, daily, defineConfig, hourly, silver, t } from "medallion";
      const common = { columns: { id: t.int() }, sql: "select 1 as id" };
      const days = bronze("days", { ...common, partitions: daily({ column: "day", start: "${start}", timezone: "${timezone}" }) });
      const partitions = hourly({ column: "hour", start: "${hour}", end: "${hour}" });
      export default defineConfig({ assets: [silver("hours", { ...common, deps: { days }, partitions })] });`;
    const { url } = await serve({ "medallion.config.ts": config }, { build: false });
    const page = await visit(`${url}/assets/silver.hours`);
    await page.getByText("1 period is waiting for an input").waitFor();
    expect(await violations(page)).toEqual([]);
  });
});
