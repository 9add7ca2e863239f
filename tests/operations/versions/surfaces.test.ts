import { describe, expect, it, test } from "vitest";
import { cli, tempFolder, writeFiles } from "../../support/lake.js";
import { chromium, needs } from "../../support/prerequisites.js";
import { feed, ID_VALUE } from "../../support/projects.js";
import { mountServer } from "../../support/server.js";
import { HOSTILE, ORDERS, SHOP } from "../../web/shop.js";
import { button, serve, UNHURRIED, useBrowser, violations } from "../../web/support.js";

const AWKWARD = "a|b\\|c `x` \u001b[31m\n@someone <b>";

test("the commands list, compare, read and restore versions, and users' text stays text", async () => {
  const folder = tempFolder(SHOP);
  const medallion = (...args) => cli(folder, args);
  await medallion("materialize", "bronze.orders");
  const orders = [{ ...ORDERS[0], customer: AWKWARD }, ...ORDERS.slice(2)];
  writeFiles(folder, { "orders.json": JSON.stringify(orders) });
  await medallion("materialize", "bronze.orders");

  const [listed, counts, text, markdown] = await Promise.all([
    medallion("history", "bronze.orders"),
    medallion("diff", "bronze.orders", "--from", "0", "--to", "1", "--json"),
    medallion("diff", "bronze.orders", "--key", "id"),
    medallion("diff", "bronze.orders", "--key", "id", "--format", "markdown"),
  ]);
  const [newest, oldest] = listed.stdout.split("\n").map((line) => line.split("\t"));
  expect(newest).toEqual(["1", expect.any(String), "written", "3", expect.any(String), "source: the source changed"]);
  expect(counts.json()).toMatchObject({ added: 1, removed: 2, changed: 0 });
  expect(text.stdout).toContain("Rows: 0 added, 1 removed, 1 changed");
  expect(text.stdout).toContain("\\u001b[31m\\n@someone");
  expect(markdown.stdout).toContain("| `bronze.orders` | 4 → 3 | 0 | 1 | 1 | same |");
  expect(markdown.stdout).toContain(
    "| `1` | `customer` | `Ash` | ``a\\|b\\u005c\\|c `x` \\u001b[31m\\u000a@someone <b>`` |",
  );

  const count = "select count(*)::int as n from bronze.orders";
  expect((await medallion("query", count, "--as-of", oldest[1], "--json")).json()).toEqual([{ n: 4 }]);
  expect((await medallion("restore", "bronze.orders", "--version", "0")).stdout).toContain(
    "Restored version 0 of bronze.orders as version 2: 4 rows.",
  );
});

test("the API does the same, and only an operator restores", async () => {
  const raw = feed("raw", [{ id: 1, value: "a" }], { columns: ID_VALUE });
  const server = await mountServer(
    { assets: [raw.asset] },
    { tokens: "v:viewer:viewer-secret,ops:operator:operator-secret" },
  );
  const [viewer, operator] = ["viewer", "operator"].map((role) => ({ authorization: `Bearer ${role}-secret` }));
  await server.run({}, operator);
  raw.rows = [{ id: 1, value: null }];
  await server.run({}, operator);
  const get = (route) => server.get(`/api/assets/bronze.${route}`, viewer);
  const restore = async (body, who = operator) =>
    (await server.post("/api/assets/bronze.raw/restore", body, who)).status;

  expect((await get("raw/diff?key=id")).json).toMatchObject({
    changed: 1,
    samples: { changed: [{ key: { id: 1 }, from: { value: "a" }, to: { value: null } }] },
  });
  expect((await get("raw/diff?from=9")).json.error.code).toBe("UNKNOWN_VERSION");
  expect((await get("none/history")).status).toBe(404);
  const asOf = (await get("raw/history")).json.versions[1].at;
  expect((await server.post("/api/query", { sql: "from bronze.raw", asOf }, viewer)).json).toEqual([
    { id: 1, value: "a" },
  ]);

  expect(await restore({ version: 0 }, viewer)).toBe(403);
  for (const body of [undefined, {}, { version: null }, { version: false }, { version: 5 }])
    expect(await restore(body)).toBe(400);
  await server.post("/api/observe", {}, operator);
  expect(await restore({ version: 0 })).toBe(200);
  expect((await server.get("/api/status", viewer)).json.assets).toMatchObject([
    { state: "stale", reasons: [{ kind: "source" }] },
  ]);
  expect((await get("raw/history?limit=1")).json.versions).toMatchObject([
    { version: 2, kind: "restored", restored: 0, reason: "version 0 was restored by ops" },
  ]);
});

describe.runIf(needs(chromium, "Chromium"))("the page", UNHURRIED, () => {
  const visit = useBrowser();

  it("shows a version's changes, queries it, and restores it after a confirmation", async () => {
    const { folder, url, run, get } = await serve(SHOP, { build: false });
    await run({ select: "bronze.orders" });
    writeFiles(folder, { "orders.json": JSON.stringify([{ ...ORDERS[0], amount: 11 }, ORDERS[1], ORDERS[3]]) });
    await run({ select: "bronze.orders" });
    const page = await visit(`${url}/assets/bronze.orders/versions`);
    const dialog = page.getByRole("dialog");

    await button(page, "Changes in version 1").click();
    await dialog.getByText("2 rows removed").waitFor();
    await dialog.getByLabel("Key").fill("id");
    await page.keyboard.press("Enter");
    await dialog.getByText("differs in 1 row").waitFor();
    await dialog.getByText(HOSTILE).waitFor();
    expect(await violations(page)).toEqual([]);
    await page.keyboard.press("Escape");

    await page.getByRole("link", { name: "Query version 0" }).click();
    await page.getByText(/^4 rows in .*, as of /).waitFor();
    await page.getByLabel("As of").fill("");
    await button(page, "Run").click();
    await page.getByText(/^3 rows in /).waitFor();

    await page.goto(`${url}/assets/bronze.orders/versions`);
    await button(page, "Restore version 0…").click();
    await dialog.getByText("2 rows added").waitFor();
    expect((await get("/api/assets/bronze.orders/history")).json.versions).toHaveLength(2);
    await button(page, "Restore version 0").click();
    await page.getByText("version 0 was restored by local").waitFor();
  });
});
