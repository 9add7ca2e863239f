import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, tempFolder } from "../support/lake.js";

const config = (assets) => ({
  "medallion.config.ts": `import { bronze, defineConfig, t } from "medallion";
const columns = { id: t.int() };
export default defineConfig({ assets: [${assets}] });`,
});

test("a new project checks, plans, builds and answers queries, in plain lines", async () => {
  const folder = join(tempFolder(), "new project");
  expect(await cli(join(folder, ".."), ["init", "new project"])).toMatchObject({ status: 0 });
  const say = async (...args) => {
    const { status, stdout, stderr } = await cli(folder, args);
    expect([status, stderr]).toEqual([0, ""]);
    return stdout;
  };
  expect(await say("check")).toBe("Checked 3 assets: 0 errors, 0 warnings.\n");
  expect(await say("plan", "bronze.*")).toBe("bronze.orders\t-\tmissing: never built\n");
  expect(existsSync(join(folder, "lake"))).toBe(false);
  expect(await say("materialize")).toContain("written\tsilver.orders\t-\t3 rows, 1 quarantined\n");
  expect(await say("status", "gold.*")).toBe("gold.revenue_by_customer\tcurrent\tnone\t2\t1/1\n");
  expect(JSON.parse(await say("materialize", "--json"))).toMatchObject({ status: "succeeded", steps: [] });
  expect(await say("query", "from gold.revenue_by_customer order by 1")).toBe(
    "customer\torders\trevenue\nnorth\t2\t134.25\nsouth\t1\t35.50\n",
  );
  expect(await cli(folder, ["init"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("nothing was written"),
  });
});

test("query gives JSON and CSV, and a failure leaves an earlier file as it was", async () => {
  const folder = tempFolder(config(""));
  const sql = `select 1::bigint as big, -1.50 as money, 'nan'::double as real, '=1+1' as formula, 'a,"b"' as text, '' as empty, null as absent, map {'k': 1} as lookup`;
  expect((await cli(folder, ["query", sql, "--format", "json"])).json()).toEqual([
    {
      big: "1",
      money: "-1.50",
      real: "NaN",
      formula: "=1+1",
      text: 'a,"b"',
      empty: "",
      absent: null,
      lookup: { k: 1 },
    },
  ]);
  await cli(folder, ["query", sql, "--out", "out.csv"]);
  const late = "select case when i = 400000 then error('late fault') else i end from range(500000) t(i)";
  expect(await cli(folder, ["query", late, "--out", "out.csv"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("[QUERY_FAILED]"),
  });
  expect(readFileSync(join(folder, "out.csv"), "utf8")).toBe(
    `big,money,real,formula,text,empty,absent,lookup\n1,-1.50,NaN,'=1+1,"a,""b""","",,"{""k"":1}"\n`,
  );
});

test("a failed run exits with 1, and --json stays one value whatever a body prints", async () => {
  const folder = tempFolder(
    config('bronze("a", { columns, run() { console.log("noise"); throw new Error("no luck"); } })'),
  );
  const { status, json } = await cli(folder, ["materialize", "--json"]);
  expect([status, json()]).toMatchObject([
    1,
    {
      status: "failed",
      steps: [{ asset: "bronze.a", outcome: "failed", error: { code: "BODY_FAILED", message: "bronze.a: no luck" } }],
    },
  ]);
});

test.each([
  [["materialize", "bronze.ordrs"], "UNKNOWN_ASSET", 'Did you mean "bronze.orders"?'],
  [["materialise"], "USAGE", "Did you mean materialize?"],
  [["status", "--param", "limit"], "USAGE", "name=value"],
  [["--config", "absent.ts", "status"], "CONFIG_NOT_FOUND", "medallion init"],
])("a wrong call exits with 2: %j", async (args, code, words) => {
  const { status, stderr, json } = await cli(tempFolder(config('bronze("orders", { columns, sql: "select 1 id" })')), [
    ...args,
    "--json",
  ]);
  expect([status, json().error.code, stderr]).toEqual([2, code, expect.stringContaining(words)]);
});

test(".env is read under the real environment, and --param and --lake override", async () => {
  const asset = `bronze("a", { columns, params: { n: t.int() }, sql: \`select \${process.env.TENS} + \${process.env.HUNDREDS} + $n as id\` })`;
  const folder = tempFolder({ ...config(asset), ".env": "TENS=10\nHUNDREDS=100\nMEDALLION_LAKE=from-env" });
  const [elsewhere, env] = [tempFolder(), { HUNDREDS: "200" }];
  await cli(
    elsewhere,
    [
      "--config",
      join(folder, "medallion.config.ts"),
      "--lake",
      join(folder, "from-env"),
      "materialize",
      "--param",
      "n=3",
    ],
    env,
  );
  expect((await cli(folder, ["query", "from bronze.a", "--json"], env)).json()).toEqual([{ id: 213 }]);
});

test("check names a cycle of imports", async () => {
  const file = (own, other) => `import { bronze, t } from "medallion";
import { ${other} } from "./${other}.js";
export const ${own} = bronze("${own}", { deps: { ${other} }, columns: { id: t.int() }, sql: "from ${other}" });`;
  const folder = tempFolder({
    "a.ts": file("a", "b"),
    "b.ts": file("b", "a"),
    "medallion.config.ts": 'import { a } from "./a.js";\nexport default { assets: [a] };',
  });
  expect(await cli(folder, ["check"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("[DEPENDENCY_CYCLE]"),
  });
});

test("check exits with 2 for a query that does not bind", async () => {
  const { status, stdout } = await cli(tempFolder(config('bronze("a", { columns, sql: "select idd" })')), ["check"]);
  expect([status, stdout]).toEqual([2, expect.stringContaining("error [SQL_INVALID] bronze.a:")]);
});
