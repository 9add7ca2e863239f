import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { bronze, silver } from "medallion";
import { expect, test } from "vitest";
import { cli, filesAt, openLake, startCli, tempFolder, tempLake } from "../../support/lake.js";
import { build, cells, days, feed, ID, ids, inPython } from "../../support/projects.js";
import { mountServer, PATIENCE } from "../../support/server.js";
import { faultyProxy } from "./proxy.js";

const DAYS = ["01", "02", "03"].map((day) => `bronze/a/day=2024-01-${day}`);

/** Built through the emulator's own endpoint, so that through the proxy's nothing is cached. */
async function coldLake() {
  const a = feed("a", ids(1, 2), { partitions: days() }).asset;
  const log = feed("log", ids(1), { write: "append" });
  const built = await openLake([a, log.asset]);
  await build(built);
  await built.close();
  return { a, log, path: built.path, proxy: await faultyProxy() };
}

test("a query fetches only the partitions that it reads, of the tables that it names, and only once", async () => {
  const { a, log, path, proxy } = await coldLake();
  const lake = await openLake([a, log.asset], { lake: path });
  await lake.status();
  await lake.query("from information_schema.columns");
  await expect(lake.query("select misspelt from bronze.a")).rejects.toThrow("misspelt");
  expect(proxy.fetched()).toEqual([]);
  expect(await cells(lake, "select id from bronze.a where day = '2024-01-02' order by id desc limit 1")).toEqual([2]);
  expect(proxy.fetched()).toEqual([DAYS[1]]);
  expect(await cells(lake, "select count(*) from bronze.a where day >= '2024-01-02'")).toEqual(["4"]);
  expect(proxy.fetched()).toEqual([DAYS[2]]);
});

test("a look at the first rows fetches only their files, and no other LIMIT is cut short", async () => {
  const { a, path, proxy } = await coldLake();
  const lake = await openLake([a], { lake: path });
  expect(await lake.query("from bronze.a limit 3")).toHaveLength(3);
  expect(proxy.fetched()).toHaveLength(2);
  for (const [sql, rows] of Object.entries({
    "select day from bronze.a where id = 2 limit 3": 3,
    "select distinct day from bronze.a limit 3": 3,
    "select day from bronze.a group by day limit 3": 3,
    "select day from bronze.a limit 1 offset 5": 1,
    "with b as (from bronze.a offset 5) from b limit 1": 1,
  }))
    expect(await lake.query(sql), sql).toHaveLength(rows);
  expect(await lake.query("select count(*) as n from bronze.a limit 1")).toEqual([{ n: "6" }]);
  for (const [order, day] of [
    ["asc", "2024-01-01"],
    ["desc", "2024-01-03"],
  ])
    expect(await lake.query(`select day from bronze.a order by day ${order} limit 1`)).toEqual([{ day }]);
});

test("a step fetches what its SQL reads; an append fetches nothing, and neither does the step after it", async () => {
  const { a, log, path, proxy } = await coldLake();
  const b = silver("b", { deps: { a }, columns: ID, sql: "select id from a where day = '2024-01-03'" });
  const lake = await openLake([silver("c", { deps: { b }, columns: ID, sql: "from b" }), log.asset], { lake: path });
  log.rows = ids(2);
  await build(lake);
  expect(proxy.fetched()).toEqual([DAYS[2]]);
  expect(await cells(lake, "from silver.c")).toEqual([1, 2]);
});

test("the server's console and previews fetch no more, for a process that has no credentials", async () => {
  const { a, path, proxy } = await coldLake();
  const server = await mountServer({ assets: [a], lake: path });
  const fetched = () => proxy.fetched().filter((name) => name.startsWith("bronze"));
  const sql = "select sum(id)::int as n from bronze.a where day = '2024-01-01'";
  expect((await server.post("/api/query", { sql })).json).toEqual([{ n: 3 }]);
  expect(fetched()).toEqual([DAYS[0]]);
  expect((await server.get("/api/assets/bronze.a/preview?limit=1")).json.rows).toEqual([[1, "2024-01-03"]]);
  expect(fetched()).toEqual([DAYS[2]]);
});

test("another writer's files are pruned wherever they lie, and read again if they are rewritten", async () => {
  const path = await tempLake();
  await inPython(
    path,
    `import pyarrow.parquet as pq
from deltalake.transaction import AddAction, create_table_with_add_actions
from deltalake import Schema
def add(name, id, part):
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table({"id": pa.array([id], pa.int32())}), sink)
    data = sink.getvalue().to_pybytes()
    file = files()._handler.open_output_stream(name)
    file.write(data)
    file.close()
    return AddAction(name, len(data), {"part": part}, 0, True, '{"numRecords":1}')
schema = Schema.from_arrow(pa.schema([("id", pa.int32()), ("part", pa.string())]))
create_table_with_add_actions(path, schema, [add("1.parquet", 1, "a b"), add("2.parquet", 2, "c")], partition_by=["part"])`,
  );
  const proxy = await faultyProxy();
  const lake = await openLake([bronze("a", { external: path })]);
  const read = () => cells(lake, "select id from bronze.a where part = 'a b'");
  expect([await read(), await read(), proxy.fetched()]).toEqual([[1], [1], ["1.parquet"]]);
  const [files, spare] = [filesAt(path), join(tempFolder(), "copy")];
  await files.adopt((await files.localCopy("2.parquet", () => spare)) as string, "1.parquet");
  expect(await read()).toEqual([2]);
});

const CONFIG = `
import { existsSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { bronze, defineConfig, silver, t, values } from "medallion";

const columns = { text: t.string() };
const sql = "select md5(range::varchar || coalesce($partition, '')) as text from range(3000)";
const held = bronze("held", { columns, sql: sql.replace("$partition", "null") });
const many = bronze("many", { columns, sql, partitions: values({ column: "part", keys: [..."abcdefgh"] }) });
const reader = silver("reader", {
  deps: { held },
  columns: { rows: t.int() },
  async run({ deps }) {
    let rows = 0;
    for await (const _ of deps.held.rows()) {
      if (rows++ === 0) writeFileSync("reading", "");
      while (!existsSync("go-on")) await setTimeout(10);
    }
    return [{ rows }];
  },
});
export default defineConfig({ assets: [reader, many] });
`;

test("the cache keeps to its size, but never evicts what a live process is reading", async () => {
  const [folder, cache] = [tempFolder({ "medallion.config.ts": CONFIG }), tempFolder()];
  const env = { MEDALLION_LAKE: await tempLake(), MEDALLION_CACHE: cache, MEDALLION_CACHE_SIZE: "300KB" };
  const cached = () =>
    readdirSync(join(cache, "files")).map((name) => ({ name, ...statSync(join(cache, "files", name)) }));
  const size = () => cached().reduce((sum, file) => sum + file.size, 0);
  const readAll = async () => {
    const { json } = await cli(folder, ["query", "select count(distinct text) as n from bronze.many", "--json"], env);
    expect(json()).toEqual([{ n: "24000" }]);
  };
  const { child, ended } = startCli(folder, ["materialize", "silver.reader"], env);
  await expect.poll(() => existsSync(join(folder, "reading")), PATIENCE).toBe(true);
  const [inUse] = cached().filter(({ nlink }) => nlink > 1);

  expect((await cli(folder, ["materialize", "bronze.many"], env)).status).toBe(0);
  const stored = (await filesAt(env.MEDALLION_LAKE).walk("bronze/many")).reduce((sum, file) => sum + file.size, 0);
  expect([stored > 400_000, size() <= 300_000]).toEqual([true, true]);
  expect(cached().map(({ name }) => name)).toContain(inUse.name);

  child.kill("SIGKILL");
  await ended;
  await readAll();
  expect(size()).toBeLessThanOrEqual(300_000);
  expect(cached().map(({ name }) => name)).not.toContain(inUse.name);
  expect(readdirSync(join(cache, "in-use"))).toEqual([]);
});
