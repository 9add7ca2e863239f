import { describe, expect, it } from "vitest";
import { cli, tempFolder, writeFiles } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { startServer } from "../support/server.js";
import { button, PATIENCE, UNHURRIED, useBrowser, violations } from "./support.js";

const config = (log: string, seen: string) => ({
  "medallion.config.ts": `
import { bronze, defineConfig, t } from "medallion";
const columns = { id: t.int() };
const log = bronze("log", { columns, sql: "select 1 as id", ${log} });
const seen = bronze("seen", { columns, write: "append", run: () => [{ id: 1 }], ${seen} });
export default defineConfig({ assets: [log, seen] });`,
});

describe.runIf(needs(chromium, "Chromium"))("an edit to rows that cannot be made again", UNHURRIED, () => {
  const visit = useBrowser();

  it("is recorded if it keeps them, and discards them only after a confirmation", async () => {
    const folder = tempFolder(config('write: "append"', ""));
    await cli(folder, ["materialize"]);
    await cli(folder, ["materialize", "--force"]);
    writeFiles(folder, config("", 'observe: () => "v1"'));
    const { stdout } = await cli(folder, ["status"]);
    expect(stdout).toMatch(/^bronze\.log\tstale.*edit \(refuse\).*\nbronze\.seen\tcurrent.*edit \(keep\): /);
    const { url, node } = await startServer(folder, [], {});

    const page = await visit(`${url}/?plan.select=bronze.seen`);
    await page.getByText("The edit to bronze.seen keeps the stored rows").waitFor();
    expect(await violations(page)).toEqual([]);
    await button(page, "Record the edit").click();
    await page.getByRole("dialog").waitFor({ state: "detached" });

    await page.goto(`${url}/assets/bronze.log`);
    await page.getByText("The edit to bronze.log is refused").waitFor();
    expect(await violations(page)).toEqual([]);
    await page.goto(`${url}/?plan.select=*.log`);
    const dialog = page.getByRole("dialog");
    await dialog.getByText("The edit to bronze.log is refused").waitFor();
    expect(await dialog.getByRole("button", { name: /^Run/ }).isDisabled()).toBe(true);
    expect(await violations(page)).toEqual([]);

    await button(page, "Accept the loss…").click();
    await page.getByRole("checkbox", { name: /will not come back/ }).waitFor();
    expect(await page.getByRole("textbox", { name: /^Selection/ }).inputValue()).toBe("bronze.log");
    await page.getByRole("checkbox", { name: /^Accept the loss/ }).uncheck();
    await button(page, "Rebuild from scratch…").click();
    await dialog.getByText("Discards 2 rows").waitFor();
    await dialog.getByText(/would be refused, but this plan makes it/).waitFor();
    expect(await button(page, "Run 1 step").isDisabled()).toBe(true);
    expect(await violations(page)).toEqual([]);

    const confirmation = page.getByRole("checkbox", { name: /^Discard 2 stored rows of bronze\.log/ });
    await confirmation.check();
    await page.getByRole("textbox", { name: /^Selection/ }).fill("");
    await dialog.getByText(/was given an empty selection/).waitFor();
    await page.getByRole("textbox", { name: /^Selection/ }).fill("bronze.l*");
    await dialog.getByText("Discards 2 rows").waitFor();
    expect(await confirmation.isChecked()).toBe(false);
    await confirmation.check();
    await button(page, "Run 1 step").click();
    await expect.poll(() => node("bronze.log"), PATIENCE).toMatchObject({ state: "current", rows: 1 });
    expect(await node("bronze.seen")).toMatchObject({ state: "current", rows: 2 });
  });
});
