import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { cli, writeFiles } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { SHOP } from "./shop.js";
import { button, PATIENCE, serve, UNHURRIED, useBrowser, violations } from "./support.js";

describe.runIf(needs(chromium, "Chromium"))("the runs", UNHURRIED, () => {
  const visit = useBrowser();

  it("lead from a schedule to its failed run, which can be retried on a phone", async () => {
    const { url, folder, run, post, ended } = await serve(SHOP, { build: false });
    await run({ select: "bronze.regions" });
    writeFiles(folder, { broken: "" });
    const failed = await ended((await post("/api/schedules/new_year/run")).json.id);
    rmSync(join(folder, "broken"));

    const page = await visit(`${url}/schedules`);
    const rows = page.locator("tbody tr[data-index]");
    const expectRows = (...texts: RegExp[]) =>
      expect.poll(() => rows.allInnerTexts(), PATIENCE).toEqual(texts.map((text) => expect.stringMatching(text)));
    await page.getByRole("link", { name: "Runs of new_year" }).click();
    await expectRows(/bronze\.orders: .*The till is jammed.*\d\d:\d\d/s);
    expect(await violations(page)).toEqual([]);
    await button(page, "Clear the filters").click();
    await expectRows(/Failed/, /Succeeded/);
    await page.getByRole("combobox", { name: "Asset" }).selectOption("bronze.regions");
    await expectRows(/Succeeded.*This asset: 1 written/s);
    await page.getByLabel("To", { exact: true }).fill("2001-01-01");
    await page.getByText("No such runs").waitFor();

    await page.setViewportSize({ width: 390, height: 800 });
    await page.goto(`${url}/assets/silver.sales`);
    await page.getByRole("link", { name: "Those that failed" }).click();
    await expectRows(/This asset: 4 blocked/);
    await page.getByRole("link", { name: /^Materialize group:shop/ }).click();
    await page.getByText("bronze.orders failed", { exact: true }).waitFor();
    const cut = await page
      .locator("main :is(button, input)")
      .evaluateAll((controls) => controls.filter((each) => each.getBoundingClientRect().right > innerWidth).length);
    expect(cut).toBe(0);
    expect(await violations(page)).toEqual([]);
    await button(page, "Retry").click();
    await page.getByRole("link", { name: failed.id }).waitFor();
    await page.getByRole("heading", { name: /Succeeded/ }).waitFor();
    await button(page, "By asset").click();
    await page.getByRole("row", { name: /silver\.\s?sales 4/ }).waitFor();
    await rows.getByRole("button", { name: /sales/ }).click();
    await expectRows(/sales/, /sales/, /sales/, /sales/);
    await rows.getByRole("button").first().click();
    await page.getByRole("heading", { name: "Log of this step" }).waitFor();
    await page.getByRole("link", { name: failed.id }).click();
    await page.getByRole("link", { name: /^Retried on/ }).waitFor();

    const { stdout } = await cli(folder, ["runs", "--schedule", "new_year", "--status", "failed", "--since", "1d ago"]);
    expect(stdout.match(/\d{8}T\S+/g)).toEqual([failed.id]);
    expect(stdout).toMatch(/bronze\.orders: The till is jammed/);
  });
});
