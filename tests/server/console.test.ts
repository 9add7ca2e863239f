import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/lake.js";
import { mountServer } from "../support/server.js";
import { shop } from "./shop.js";

const ENDLESS = "select count(*) from range(1000000000000) where hash(range) = 1";

test("a query answers as objects, as a typed table and as CSV", async () => {
  const server = await mountServer({ assets: shop().assets });
  await server.run();
  const sql = "select cents, date '2024-01-31' as day, '=1+1' as note, [1] as list from gold.total";
  expect((await server.post("/api/query", { sql })).json).toEqual([
    { cents: "37", day: "2024-01-31", note: "=1+1", list: [1] },
  ]);
  expect((await server.post("/api/query/table", { sql })).json).toMatchObject({
    columns: [
      { name: "cents", type: "BIGINT", kind: "number" },
      { kind: "time" },
      { kind: "text" },
      { kind: "nested" },
    ],
    rows: [["37", "2024-01-31", "=1+1", [1]]],
    truncated: false,
  });
  expect((await server.post("/api/query/csv", { sql })).text).toBe("cents,day,note,list\n37,2024-01-31,'=1+1,[1]\n");

  const { tables, limits } = (await server.get("/api/catalog")).json;
  expect(limits).toEqual({ timeoutMs: 30_000, memory: "1GB", rows: 10_000, csvRows: 1_000_000, requestBytes: 262_144 });
  expect(tables.map(({ key }: { key: string }) => key)).toContain("quarantine.silver_orders");
  for (const { key, columns } of tables) {
    const read = (await server.post("/api/query/table", { sql: `from ${key}` })).json;
    expect(read.columns, key).toMatchObject(columns.map(({ name }: { name: string }) => ({ name })));
  }
});

test("the console reads no other file, writes nothing, and changes no setting", async () => {
  const folder = tempFolder({ "private.csv": "word\nhidden\n" });
  const server = await mountServer({ assets: [] });
  for (const sql of [
    `select * from read_csv('${folder}/private.csv')`,
    `select * from '${folder}/private.csv'`,
    `copy (select 1) to '${folder}/out.csv'`,
    "create table t as select 1",
    "set memory_limit = '99GB'",
    "load json",
    "select 1; select 2",
    "selec 1",
    "",
  ]) {
    const { status, text } = await server.post("/api/query", { sql });
    expect([status, text.includes("hidden")], sql).toEqual([400, false]);
  }
  expect(existsSync(join(folder, "out.csv"))).toBe(false);
});

test("a query past a limit is refused by name, and the next one is answered", async () => {
  const server = await mountServer({ assets: [] }, { queryLimits: { rows: 5, csvRows: 10, memory: "50MB" } });
  const refusal = async (path: string, sql: string) => {
    const { status, json } = await server.post(path, { sql });
    return `${status} ${json?.error?.code} ${json?.error?.message}`;
  };
  expect((await server.post("/api/query", { sql: "from range(5)" })).json).toHaveLength(5);
  expect(await refusal("/api/query", "from range(6)")).toMatch(/^400 LIMIT_EXCEEDED .* 5 rows/);
  expect((await server.post("/api/query/table", { sql: "from range(1000000000000)" })).json.truncated).toBe(true);
  expect((await server.post("/api/query/csv", { sql: "from range(10)" })).status).toBe(200);
  expect(await refusal("/api/query/csv", "from range(11)")).toMatch(/^400 LIMIT_EXCEEDED .* 10 rows/);
  expect(await refusal("/api/query", "select repeat('x', 17000000)")).toMatch(/^400 LIMIT_EXCEEDED .* 16 MB/);
  expect(await refusal("/api/query", "select count(distinct range) from range(100000000)")).toMatch(
    /^400 .* 50MB of memory/,
  );
  // DuckDB's own limit does not count these strings.
  expect(await refusal("/api/query", "select max(md5(repeat(range::text, 300000))) from range(2000)")).toMatch(
    /50MB of memory/,
  );
  expect(await refusal("/api/query", `select 1 -- ${"x".repeat(300_000)}`)).toMatch(/^413 LIMIT_EXCEEDED .* 256 KiB/);
  expect((await server.post("/api/query", { sql: "select 1 as n" })).json).toEqual([{ n: 1 }]);
});

test("slow queries are stopped, and those that would queue too deep are turned away", async () => {
  const server = await mountServer({ assets: [] }, { queryLimits: { timeout: "2s" } });
  const answers = await Promise.all(Array.from({ length: 60 }, () => server.post("/api/query", { sql: ENDLESS })));
  const outcomes = new Set(answers.map(({ status, json }) => `${status} ${json.error.message.split(".")[0]}`));
  expect(outcomes).toEqual(new Set(["400 The query took more than 2 s", "429 4 queries are running and 32 waiting"]));
});

test("a query that fails late gives an error, and no short CSV", async () => {
  const server = await mountServer({ assets: [] });
  const sql = "select case when range = 500000 then error('late') else range end from range(600000)";
  expect(await server.post("/api/query/csv", { sql })).toMatchObject({
    status: 400,
    text: expect.stringContaining("late"),
  });
});
