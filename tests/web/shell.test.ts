import { join } from "node:path";
import { fastify } from "fastify";
import { describe, expect, it, onTestFinished } from "vitest";
import { cli, tempFolder, writeFiles } from "../support/lake.js";
import { chromium, needs } from "../support/prerequisites.js";
import { ALL_CURRENT, SHOP } from "./shop.js";
import { button, expectCards, serve, UNHURRIED, useBrowser, violations } from "./support.js";

describe.runIf(needs(chromium, "Chromium"))("around the pages", UNHURRIED, () => {
  const visit = useBrowser();

  it("signs in, shows a viewer that it cannot change things, and records an operator's run", async () => {
    const env = { MEDALLION_TOKENS: "reader:viewer:viewer-secret-0001,builder:operator:operator-secret-0002" };
    const { url } = await serve(SHOP, { env, build: false });
    const page = await visit(`${url}/schedules`);
    async function signIn(token: string) {
      await page.getByLabel("Token").fill(token);
      await button(page, "Sign in").click();
    }
    await signIn("not-a-token-at-all");
    await page.getByRole("alert").waitFor();
    expect(await page.locator("body").innerText()).not.toContain("new_year");
    expect(await violations(page)).toEqual([]);

    await signIn("viewer-secret-0001");
    await page.getByText("View only").waitFor();
    expect([await button(page, "Pause").isDisabled(), await button(page, "Run now").isDisabled()]).toEqual([
      true,
      true,
    ]);
    await page.goto(`${url}/?plan.select=`);
    await page.getByRole("dialog").getByText("Only an operator can change things").waitFor();
    expect(await button(page, "Run 7 steps").isDisabled()).toBe(true);
    await page.keyboard.press("Escape");

    await button(page, "Sign out").click();
    await signIn("operator-secret-0002");
    await button(page, "Materialize stale 4").click();
    await button(page, "Run 7 steps").click();
    await expectCards(page, ALL_CURRENT);
    await page.getByRole("link", { name: "Runs" }).click();
    await page.getByRole("cell", { name: "builder" }).waitFor();
    expect(await page.evaluate(() => JSON.stringify([document.cookie, localStorage, location.href]))).not.toContain(
      "secret",
    );

    await page.context().clearCookies();
    await page.getByRole("link", { name: "Freshness" }).click();
    await page.getByRole("heading", { name: "Sign in to Medallion" }).waitFor();
  });

  it("follows saved files, keeps the last good graph, and says when the server is gone", async () => {
    const { url, folder, process: server } = await serve(SHOP, { args: ["--watch"] });
    const page = await visit(url);
    await expectCards(page, ALL_CURRENT);
    const config = SHOP["medallion.config.ts"];

    writeFiles(folder, { "medallion.config.ts": `${config}\nthrow new Error("half written");` });
    expect(await page.getByRole("alert").innerText()).toMatch(/last good graph[\s\S]*half written/);
    await expectCards(page, ALL_CURRENT);
    expect(await violations(page)).toEqual([]);

    writeFiles(folder, { "medallion.config.ts": config.replace('bronze("regions"', 'bronze("towns"') });
    await page.getByRole("alert").waitFor({ state: "detached" });
    await expectCards(page, { ...ALL_CURRENT, "bronze.regions": undefined, "bronze.towns": "missing" });

    server.child.kill();
    await page.getByText("The server cannot be reached").waitFor();
  });

  it("works under a prefix, with the banner and the actions of the program around it", async () => {
    const folder = tempFolder(SHOP);
    await cli(folder, ["materialize"]);
    const { medallion } = await import("../../dist/server.js");
    function run() {
      writeFiles(folder, { "orders.json": "[]" });
      return "The till was emptied.";
    }
    const app = fastify({ forceCloseConnections: true }).register(medallion, {
      prefix: "/tools/lake",
      config: join(folder, "medallion.config.ts"),
      banner: "The data is made up.",
      actions: [{ name: "arrive", label: "New data arrives", run }],
    });
    onTestFinished(() => app.close());
    const url = `${await app.listen({ port: 0, host: "127.0.0.1" })}/tools/lake`;

    const page = await visit(`${url}/assets/silver.sales/checks`);
    await page.getByText("The data is made up.").waitFor();
    await page.getByRole("link", { name: "Lineage" }).click();
    await expectCards(page, ALL_CURRENT);
    expect(page.url()).toBe(`${url}/`);
    await button(page, "New data arrives").click();
    await page.getByText("The till was emptied.").waitFor();
    await button(page, "Materialize stale 3").waitFor();
  });
});
