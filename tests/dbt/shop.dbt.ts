// One project with each kind of node, built by real dbt-duckdb and by Medallion. The tests follow on from each other.
import { execFile } from "node:child_process";
import { appendFileSync, cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { dbt, type Lake, open } from "medallion";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { compareTables, compareVerdicts } from "../../bench/dbt/compare.js";
import { ensureDbt } from "../../scripts/setup/dbt.mjs";
import { cells, planned } from "../support/projects.js";

const root = mkdtempSync(join(tmpdir(), "medallion-dbt-"));
const folder = join(root, "shop");
const reference = { folder: join(root, "reference"), database: "shop.duckdb" };
const location = join(root, "lake");
let command: string[];
let lake: Lake;
let setting: Parameters<typeof compareTables>[0];

function realDbt(cwd, ...args) {
  const env = { ...process.env, DBT_SEND_ANONYMOUS_USAGE_STATS: "false", DO_NOT_TRACK: "1" };
  return promisify(execFile)(command[0], [...command.slice(1), ...args], { cwd, env });
}

function editBoth(file, from, to) {
  for (const path of [join(folder, file), join(reference.folder, file)]) {
    expect(readFileSync(path, "utf8")).toContain(from);
    writeFileSync(path, readFileSync(path, "utf8").replace(from, to));
  }
}

/** Both build. Gives Medallion's run. */
async function buildBoth(...flags) {
  const [run] = await Promise.all([lake.materialize(), realDbt(reference.folder, "build", ...flags)]);
  expect(run.steps.flatMap(({ error }) => error?.message ?? [])).toEqual([]);
  expect(await compareTables(setting, location, reference)).toEqual({ compared: 15, differences: [] });
  return run;
}

beforeAll(async () => {
  command = await ensureDbt();
  for (const copy of [folder, reference.folder])
    cpSync(new URL("../fixtures/dbt-shop", import.meta.url), copy, { recursive: true });
  setting = { folder, root, options: { command } };
  lake = await open({ lake: location, assets: [dbt(folder, { command })] });
});

afterAll(async () => {
  await lake?.close();
  rmSync(root, { recursive: true, force: true });
});

test("with no manifest it compiles, and every table and verdict is dbt's", async () => {
  const run = await buildBoth();
  expect(await compareVerdicts(setting, location, reference, run)).toEqual({ compared: 15, differences: [] });
  expect(run.checks.map(({ name }) => name).sort()).toEqual(["all_pay_cash", "has_ordered", "unique_paid_order_id"]);
  expect(run.steps.map(({ asset }) => asset).sort()).toEqual([
    ...["customers", "holidays", "oddities", "orders", "payments", "rates"].map((name) => `bronze.${name}`),
    ...["by_method", "contacts_v1", "contacts_v2", "dbt_rate_count", "statuses", "tiers"].map((name) => `gold.${name}`),
    ...["customer_history", "order_history", "orders_paid", "stamped"].map((name) => `silver.${name}`),
    ...["stg_customers", "stg_orders", "stg_payments"].map((name) => `silver.${name}`),
  ]);
  expect(existsSync(join(folder, "shop.duckdb"))).toBe(false);
  expect(await planned(lake)).toEqual([]);
  expect(await lake.verify()).toMatchObject({ ok: true });
});

test("check lists what is not carried over, with its file, and the two warnings across tables", async () => {
  const { errors, warnings } = await lake.check();
  expect(errors).toEqual([]);
  const told = warnings.map(({ message }) => message.replace(/^.*?shop\//, ""));
  for (const start of [
    "dbt_project.yml: the hook shop-on-run-end-0 is not run",
    "models/marts/orders_paid.sql: model orders_paid: its post-hook is not run",
    "models/marts/scores.py: the Python model scores is not carried over",
    "models/marts/top_scores.sql: the model top_scores is not carried over, since it reads scores",
    "models/marts/_rate-count.sql: the model _rate-count is gold.dbt_rate_count here",
    "models/marts/stamped.sql: model stamped: its SQL holds the time of the compile",
    "models/marts/by_method.sql: model by_method: a macro of it queries the database",
    "models/models.yml: the unit test keeps_the_id",
    "models/models.yml: the exposure board",
    "analyses/order_count.sql: the analysis order_count",
    "all_pay_cash",
    "has_ordered",
  ])
    expect(told).toContainEqual(expect.stringContaining(start));
  expect(told).toHaveLength(12);
});

test("new rows reach the snapshots as in dbt, and the macro that queries them", async () => {
  editBoth("seeds/customers.csv", "gold,2024-01-01", "silver,2024-03-01");
  // No snapshot takes these two: one has the same updated_at, and the other is in a column that is not checked.
  editBoth("seeds/customers.csv", '"Bo, Jr.",,silver', '"Bo, Jr.",,gold');
  editBoth("seeds/orders.csv", "paid,12.5", "paid,13.5");
  editBoth("seeds/orders.csv", "open,30", "paid,31");
  editBoth("seeds/orders.csv", "4,,2024-02-04,lost,\n", "");
  editBoth("data/payments.csv", "3,card", "3,voucher");
  await buildBoth("--full-refresh");
  expect(await cells(lake, "select count(voucher)::int from gold.by_method")).toEqual([1]);
  expect(await cells(lake, "select count(*)::int from gold.tiers")).toEqual([4]);
});

test("a compile turns stale only the models whose SQL changed", async () => {
  appendFileSync(join(folder, "macros/macros.sql"), "{% macro unused() %}{% endmacro %}");
  vi.stubEnv("SHOP_REGION", "south");
  expect(await planned(lake)).toEqual(["gold.contacts_v2"]);
  vi.unstubAllEnvs();
});

test("with no dbt it says what to run, and takes the manifest that this gives", async () => {
  const alone = await open({ lake: location, assets: [dbt(reference.folder, { command: "no-such-dbt" })] });
  appendFileSync(join(reference.folder, "models/marts/contacts_v1.sql"), "where id > 1");
  const refusal = await alone.status().catch((error) => error);
  expect(refusal).toMatchObject({ code: "DBT_MISSING", message: expect.stringContaining("older than models/marts/") });
  await realDbt(reference.folder, .../run: dbt (.*)/.exec(refusal.message)[1].split(" "));
  expect((await alone.materialize({ select: "gold.contacts_v1" })).status).toBe("succeeded");
  expect(await cells(alone, "select id from gold.contacts_v1 order by 1")).toEqual([2, 3]);
  await alone.close();
});
