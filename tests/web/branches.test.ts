import { describe, expect, it } from "vitest";
import { cli } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { button, PATIENCE, serve, UNHURRIED, useBrowser, violations } from "./support.js";

const config = (fare: number) => `
import { defineConfig, silver, t } from "medallion";
const columns = { id: t.int(), fare: t.int() };
const trips = silver("trips", { columns, checks: { one: { unique: ["id"] } }, sql: "select 1 as id, ${fare} as fare" });
export default defineConfig({ assets: [trips] });
`;

describe.runIf(needs(chromium, "Chromium"))("a branch's page", UNHURRIED, () => {
  const visit = useBrowser();

  it("shows the diff, promotes and drops", async () => {
    const files = { "old.config.ts": config(5), "medallion.config.ts": config(7) };
    const { url, folder, node } = await serve(files, { build: false });
    await cli(folder, ["materialize", "--config", "old.config.ts"]);
    await cli(folder, ["materialize", "--branch", "fix/fare"]);
    const page = await visit(`${url}/branches`);
    await page.getByRole("link", { name: "fix/fare" }).click();
    await page.getByText("Ready to promote").waitFor();
    await page.getByRole("row", { name: "1 fare 5 7" }).waitFor();
    expect(await violations(page)).toEqual([]);
    expect(await node("silver.trips")).toMatchObject({ state: "stale" });

    await button(page, "Promote…").click();
    await button(page, "Publish 1 asset").click();
    await page.getByText("It has built nothing that main lacks.").waitFor();
    await expect.poll(() => node("silver.trips"), PATIENCE).toMatchObject({ state: "current" });
    await button(page, "Drop…").click();
    await button(page, "Drop the branch").click();
    await page.getByText("to see what that would change").waitFor();
  });
});
