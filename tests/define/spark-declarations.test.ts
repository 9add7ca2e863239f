import { cpSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { bronze } from "medallion";
import { expect, onTestFinished, test, vi } from "vitest";
import { hadoopLocation } from "../../runtime/engines/spark/locations.js";
import { codeVersion } from "../../runtime/project/code-version/code-version.js";
import { testAsset } from "../../runtime/testing/index.js";
import { root } from "../../scripts/setup/places.mjs";
import { cli, openLake, tempFolder } from "../support/lake.js";
import { localServer } from "../support/local-server.js";
import { failure, ID } from "../support/projects.js";

/* What needs no Spark. The rest is in tests/spark. */

const declare = (sql, more = {}) => bronze("a", { engine: "spark", columns: ID, sql, ...more });

function setEnv(name, value) {
  vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

test("only a sql body can go to Spark, and its text is read in Spark's dialect", async () => {
  expect(() => bronze("a", { engine: "spark", columns: ID, run: () => [] })).toThrow("Spark runs only a sql body");
  expect(() => declare("select 1", { engine: "flink" })).toThrow(/engine.*duckdb.*spark/);
  expect(() => declare(String.raw`select 'it\'s ) $no', "; $no", r'\' as ${"`)$no`"}`)).not.toThrow();
  expect(() => declare("select $no")).toThrow("$no, which is not in params");
  await expect(testAsset(declare("select 1 as id"))).rejects.toThrow("testAsset() runs only DuckDB");
});

test("a Spark query's version follows its meaning and its engine", () => {
  const version = (sql, more) => codeVersion(declare(sql, more), "UTC").body;
  expect(version('SELECT  `id`, "a" /* why */ from x')).toBe(version("select id, 'a' from x"));
  expect(version('select "id" from x')).not.toBe(version("select id from x"));
  expect(version("select 1L")).not.toBe(version("select 1 L"));
  expect(version(String.raw`select '\' -- a'`)).not.toBe(version(String.raw`select '\' -- b'`));
  expect(version("select 1")).not.toBe(version("select 1", { engine: "duckdb" }));
});

test("without Spark a step says what is lacking, and check binds nothing in DuckDB", async () => {
  const asset = declare("select `id` from range(1) lateral view explode(array(1))", {
    checks: { a: { expect: 'id rlike "1"' } },
  });
  const lake = await openLake([asset]);
  setEnv("SPARK_URL", "");
  expect(await lake.check()).toMatchObject({
    ok: true,
    warnings: [{ message: expect.stringContaining("not checked") }],
  });
  expect(await failure(lake)).toMatch(/^CONFIG_INVALID.*SPARK_URL is not set/);
  setEnv("SPARK_URL", "spark://127.0.0.1:7077");
  expect(await failure(lake)).toMatch(/^CONFIG_INVALID.*Thrift server/);

  const { url } = await localServer((_, response) => void response.writeHead(401).end());
  setEnv("SPARK_URL", url.replace("//", "//ana:hunter2@"));
  const refused = await failure(lake);
  expect(refused).toMatch(/^SPARK_UNREACHABLE.*401/);
  expect(refused).not.toContain("hunter2");

  const server = createServer((socket) =>
    socket
      .on("error", () => {})
      .resume()
      .end(),
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  setEnv("SPARK_URL", `thrift://127.0.0.1:${server.address().port}`);
  expect(await failure(lake)).toMatch(/^SPARK_UNREACHABLE.*closed/);
  await new Promise((resolve) => server.close(resolve));
  expect(await failure(lake)).toMatch(/^SPARK_UNREACHABLE.*ECONNREFUSED/);
});

test("a server that never answers does not hold up a timeout", async () => {
  const server = createServer((socket) => socket.on("error", () => {}).resume());
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  setEnv("SPARK_URL", `thrift://127.0.0.1:${server.address().port}`);
  expect(await failure(await openLake([declare("select 1 as id", { timeout: "1s" })]))).toMatch(/^TIMEOUT/);
});

test("stores go by the names that Hadoop has for them", () => {
  expect(hadoopLocation("file:///a%20b/lake/")).toBe("file:///a b/lake");
  expect(hadoopLocation("s3://bucket/lake/")).toBe("s3a://bucket/lake");
  expect(hadoopLocation("abfss://box@acct.dfs.core.windows.net/lake/")).toBe(
    "abfss://box@acct.dfs.core.windows.net/lake",
  );
  setEnv("AZURE_STORAGE_ACCOUNT_NAME", "acct");
  expect(hadoopLocation("az://box/lake/")).toBe("abfss://box@acct.dfs.core.windows.net/lake");
});

test("a stored table whose protocol Spark refuses is mended by its next commit", async () => {
  const folder = tempFolder();
  cpSync(join(root, "tests/fixtures/format-1"), folder, { recursive: true });
  const { steps } = (await cli(folder, ["materialize", "bronze.cargo", "--force", "--json"])).json();
  const first = String(Math.min(...steps.map(({ version }) => version))).padStart(20, "0");
  const commit = readFileSync(join(folder, `lake/bronze/cargo/_delta_log/${first}.json`), "utf8");
  expect(commit).toContain('"readerFeatures":["timestampNtz"],"writerFeatures":["timestampNtz","invariants"]');
});
