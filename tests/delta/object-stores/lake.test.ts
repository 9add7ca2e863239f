import { gzipSync } from "node:zlib";
import { bronze, files, open, silver, t } from "medallion";
import { expect, onTestFinished, test, vi } from "vitest";
import { cli, filesAt, namesAt, openLake, tempFolder, tempLake } from "../../support/lake.js";
import {
  build,
  cells,
  dataFilesAt,
  days,
  failure,
  feed,
  ID,
  ids,
  run,
  setClock,
  verdicts,
} from "../../support/projects.js";
import { mountServer } from "../../support/server.js";
import { AZURE_ACCOUNT } from "../../support/stores/emulators.js";
import { faultyProxy, store } from "./proxy.js";

test("files() takes a glob in a store, observes it by a listing, and loads each content once", async () => {
  const proxy = await faultyProxy();
  const drop = filesAt(await tempLake());
  await drop.write("in [raw]/1.csv", "id\n1\n");
  await drop.write("in [raw]/deep/2.csv.gz", gzipSync("id\n2\n"));
  await drop.write("in [raw]/notes.txt", "not data");
  const from = files(`${drop.location}/in [raw]/**/?.csv*`, { pathColumn: "file" });
  const asset = bronze("a", { from, write: "append", columns: { ...ID, file: t.string() } });
  const lake = await openLake([asset], { lake: tempFolder() });
  await build(lake);
  expect(await cells(lake, "select file from bronze.a where id = 1")).toEqual([drop.pathOf("in [raw]/1.csv")]);
  proxy.fetched();
  await drop.write("in [raw]/3.csv", "id\n3\n");
  expect([await verdicts(lake), proxy.fetched()]).toEqual([{ "bronze.a": "source" }, []]);
  await build(lake);
  expect(proxy.fetched()).toEqual(["in [raw]/3.csv"]);
  await drop.write("in [raw]/1.csv", "id\n1\n");
  await build(lake);
  expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2, 3]);
  await build(lake, { fromScratch: true });
  expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2, 3]);
});

test("files() keeps the rows of a file that has left a store", async () => {
  const drop = filesAt(await tempLake());
  for (const id of [1, 2]) await drop.write(`in/${id}.csv`, `id\n${id}\n`);
  const write = { merge: ["id"], deleteMissing: true };
  const lake = await openLake([bronze("a", { from: files(drop.pathOf("in")), columns: ID, write })]);
  await build(lake);
  for (const id of [1, 2]) {
    await drop.remove(`in/${id}.csv`);
    expect((await lake.status()).assets).toMatchObject([{ state: "current", warnings: [expect.any(String)] }]);
    await build(lake, { force: true });
    expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2]);
  }
});

test("files() takes one file or a folder, and says when nothing matches", async () => {
  const drop = filesAt(await tempLake());
  for (const [name, id] of Object.entries({ "in/a (1).csv": 1, "in/b.csv": 2, "in/deep/c.csv": 3, "inner.csv": 4 }))
    await drop.write(name, `id\n${id}\n`);
  const paths = { one: "in/a (1).csv", folder: "in", star: "in*.csv", none: "out/*.csv" };
  const lake = await openLake(
    Object.entries(paths).map(([name, path]) => bronze(name, { from: files(drop.pathOf(path)), columns: ID })),
  );
  expect(await failure(lake)).toContain(`FILE_NOT_FOUND bronze.none: no file matches ${drop.location}/out/*.csv`);
  const rows = await Promise.all(["one", "folder", "star"].map((name) => cells(lake, `from bronze.${name}`)));
  expect(rows).toEqual([[1], [1, 2], [4]]);
});

test("a lake on a disk follows an external table in a store", async () => {
  const source = feed("a", ids(1), { write: "append" });
  const theirs = await openLake([source.asset]);
  await build(theirs);
  const a = bronze("a", { external: `${theirs.path}/bronze/a` });
  const lake = await openLake([silver("b", { deps: { a }, columns: ID, sql: "from a" })], { lake: tempFolder() });
  await build(lake);
  source.rows = ids(2);
  await build(theirs);
  expect(await verdicts(lake)).toMatchObject({ "silver.b": "data" });
  await build(lake);
  expect(await cells(lake, "from silver.b")).toEqual([1, 2]);
});

const RESUMING = `
import { bronze, checkpoint, defineConfig, t } from "medallion";
const a = bronze("a", {
  columns: { id: t.int() },
  async *run({ resume }) {
    yield { id: resume === undefined ? 1 : 2 };
    yield checkpoint("first");
    if (resume === undefined) process.kill(process.pid, "SIGKILL");
  },
});
export default defineConfig({ assets: [a] });
`;

test("another machine goes on from a checkpoint, and sees the run that died", async () => {
  const path = await tempLake();
  const elsewhere = (...args: string[]) =>
    cli(tempFolder({ "medallion.config.ts": RESUMING }), [...args, "--lake", path], { MEDALLION_CACHE: tempFolder() });
  expect((await elsewhere("materialize")).status).toBeNull();
  expect((await elsewhere("materialize")).status).toBe(0);
  const lake = await openLake([], { lake: path });
  expect(await cells(lake, "from bronze.a")).toEqual([1, 2]);
  expect(await cells(lake, "select coalesce(error_code, status) from system.runs")).toEqual(["RUN_LOST", "succeeded"]);
  expect((await namesAt(path)).filter((name) => /checkpoints|_medallion\/runs/.test(name))).toEqual([]);
});

test("what a body lands is in the store, and the server hands it out", async () => {
  let address = "";
  async function* chunks() {
    yield Buffer.from("as it ");
    yield Buffer.from("was sent");
  }
  const a = bronze("a", {
    columns: ID,
    async run({ landing }) {
      address = await landing.save("artifacts/a page.txt", chunks());
      return ids(1);
    },
  });
  const server = await mountServer({ assets: [a] });
  const { id } = await server.run();
  expect(address).toBe(`${server.lake}/landing/bronze.a/${id}/artifacts/a page.txt`);
  const [{ url }] = (await server.get(`/api/runs/${id}/artifacts`)).json.artifacts;
  expect((await server.get(`/${url}`)).text).toBe("as it was sent");
});

test("branches, history and upkeep work there, also under the bucket's other address", async () => {
  const source = feed("a", ids(1), { write: "append" });
  const sum = (sql: string) =>
    silver("b", { deps: { a: source.asset }, partitions: days("2024-01-01"), columns: ID, sql });
  const main = await openLake([sum("select sum(id) as id from a")]);
  await build(main);
  source.rows = ids(2);
  await build(main);

  const other = main.path
    .replace(/^s3:/, "s3a:")
    .replace(/^az:\/\/([^/]+)/, `abfss://$1@${AZURE_ACCOUNT}.dfs.core.windows.net`);
  const config = { assets: [sum("select 10 * sum(id) as id from a")], lake: other };
  const branch = await open(config, { branch: "tenfold" });
  onTestFinished(() => branch.close());
  expect(await run(branch)).toEqual({ "silver.b 2024-01-01": "written" });
  expect(await cells(main, "select id from silver.b")).toEqual([3]);
  const edited = await openLake(config.assets, { lake: main.path });
  await edited.promote("tenfold");
  await edited.dropBranch("tenfold");
  expect(await cells(edited, "select id from silver.b")).toEqual([30]);
  expect(await edited.diff("silver.b", { from: 1, to: 2 })).toMatchObject({ added: 1, removed: 1 });

  await edited.optimize();
  setClock(Date.now() + 60 * 86_400_000);
  await edited.vacuum();
  expect(await dataFilesAt(`${main.path}/bronze/a`)).toHaveLength(1);
  expect(await cells(edited, "from bronze.a")).toEqual([1, 2]);
  expect(await run(edited)).toEqual({});
});

if (store === "s3") {
  // Google's XML API is S3's but for its headers. This tries our side of gs://, and nothing of Google's.
  test("gs:// commits on condition, through a proxy that translates for moto", async () => {
    const proxy = await faultyProxy();
    const key = { private_key: "", private_key_id: "", client_email: "", disable_oauth: true, gcs_base_url: proxy.url };
    vi.stubEnv("GOOGLE_SERVICE_ACCOUNT_KEY", JSON.stringify(key));
    vi.stubEnv("GOOGLE_BASE_URL", proxy.url);
    proxy.fault = async ({ headers, forward }) => {
      headers.authorization = "AWS4-HMAC-SHA256 Credential=id/20240101/us-east-1/s3/aws4_request";
      if (headers["x-goog-if-generation-match"] === "0") headers["if-none-match"] = "*";
      if (headers["x-goog-meta-writer"]) headers["x-amz-meta-writer"] = headers["x-goog-meta-writer"];
      const reply = await forward();
      return {
        ...reply,
        headers: { ...reply.headers, "x-goog-meta-writer": reply.headers?.["x-amz-meta-writer"] ?? "" },
      };
    };
    const path = (await tempLake()).replace(/^s3/, "gs");
    const lake = await openLake([feed("a", ids(1), { partitions: days() }).asset], { lake: path });
    await build(lake);
    expect(await cells(lake, "select id from bronze.a")).toEqual([1, 1, 1]);
    expect(await filesAt(path).create("bronze/a/_delta_log/00000000000000000000.json", "")).toBe(false);

    await filesAt(path).write("drop/1.csv", "id\n5\n");
    const deps = {
      theirs: bronze("theirs", { external: `${path}/bronze/a` }),
      dropped: bronze("dropped", { from: files(`${path}/drop/*.csv`), columns: ID }),
    };
    const sql = "select sum(id) + (from dropped) as id from theirs";
    const local = await openLake([silver("b", { deps, columns: ID, sql })], { lake: tempFolder() });
    await build(local);
    expect(await cells(local, "from silver.b")).toEqual([8]);
  });
}
