import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { added, bronze, silver, t } from "medallion";
import { expect, test } from "vitest";
import { sampleTrips } from "../../../demo/stand-ins/taxi/sample.js";
import { cli, tempFolder } from "../../support/lake.js";
import { build, ID } from "../../support/projects.js";
import { lakeFolder, shop } from "./support.js";

test("a command that is advised on a branch names it, so that pasting it discards nothing of main's", async () => {
  const events = bronze("events", { columns: ID, write: "append", sql: "select 1 as id" });
  const kept = silver("kept", { deps: { events: added(events) }, columns: ID, write: "append", sql: "from events" });
  const log = (type) => silver("log", { columns: { id: type }, write: "append", sql: "select 1 as id" });
  const { at } = await lakeFolder();
  await build(await at("main", [kept, log(t.int())]));
  const unbuilt = silver("unbuilt", { columns: ID, sql: "select 1 as id" });
  const branch = await at("fix/it", [kept, log(t.string()), unbuilt]);
  await build(branch, { select: "bronze.events", fromScratch: true });

  const advised = (message: string) => /"medallion (.*?)"/.exec(message)?.[1];
  const { steps } = await branch.materialize({ select: ["silver.kept", "silver.log"] });
  const { assets } = await branch.status({ select: "silver.kept" });
  const refusals = [() => branch.query("from silver.unbuilt"), () => branch.diff("silver.unbuilt")];
  const errors = await Promise.all(refusals.map((call) => call().catch((error) => error)));
  expect(
    [assets.at(-1).reasons[0], ...steps.map(({ error }) => error), ...errors]
      .map(({ message }) => advised(message))
      .sort(),
  ).toEqual([
    ...Array(2).fill("materialize silver.kept --from-scratch --branch fix/it"),
    "materialize silver.log --from-scratch --branch fix/it",
    ...Array(2).fill("materialize silver.unbuilt --branch fix/it"),
  ]);
});

test("a promoted version's own commit says why main needed it", async () => {
  const { assets, at } = await shop();
  await build(await at("main", assets()));
  await build(await at("trial", assets("id > 1")));
  const main = await at("main", assets("id > 1"));
  await main.promote("trial");
  const reasonOf = async (key) => (await main.history(key)).versions[0].reason;
  expect([await reasonOf("silver.kept"), await reasonOf("gold.total")]).toEqual([
    "promoted from trial; code: the checks changed (2024-01-01, 2024-01-02, 2024-01-03)",
    "promoted from trial; data: 2024-01-01 of silver.kept changed",
  ]);
});

test("promoting a branch that is half built names what it leaves stale", async () => {
  const config = (id: number) => `
    import { defineConfig, gold, silver, t } from "medallion";
    const columns = { id: t.int() };
    const one = silver("one", { columns, sql: "select ${id} as id" });
    const two = gold("two", { deps: { one }, columns, sql: "from one" });
    export default defineConfig({ assets: [two] });`;
  const folder = tempFolder({ "medallion.config.ts": config(1) });
  await cli(folder, ["materialize"]);
  writeFileSync(join(folder, "medallion.config.ts"), config(2));
  await cli(folder, ["materialize", "silver.one", "--branch", "trial"]);
  expect(await cli(folder, ["branch", "promote", "trial"], { MEDALLION_BRANCH: "trial" })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/\nPromoted trial .*\ngold\.two is stale: silver\.one changed/),
  });
});

test("the guide's rule, total_amount > 5, takes some trips out of the sample", () => {
  const { trips } = sampleTrips({ colour: "green", pickup: "from", dropoff: "to" }, 0);
  expect(trips.filter(({ total_amount: total }) => total >= 0 && total <= 5).length).toBeGreaterThan(20);
});
