import { open, t, values } from "medallion";
import { expect, onTestFinished, test, vi } from "vitest";
import { Bucket } from "../../runtime/delta/storage/bucket.js";
import { filesAt, namesAt, openLake } from "../support/lake.js";
import { build, cells, dataFilesAt, failure, feed, ID, ids, run, setClock } from "../support/projects.js";
import { createBucket } from "../support/stores/emulators.js";
import { onSpark, sparkSession } from "./support.js";

const newLake = async () => `${await createBucket("s3", process.env.AWS_ENDPOINT_URL)}/the lake`;

/** Gives the keys of the data files that this process has fetched or sent since. */
function watchTransfers() {
  const spy = vi.spyOn(Bucket.prototype, "transfer");
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([, key]) => key).filter((key) => /\/(silver|quarantine)\//.test(key));
}

test("on S3 no row passes through this process, and only committed files stay", async () => {
  const asset = onSpark("a", {
    params: { from: t.int().default(0) },
    columns: ID,
    checks: { positive: { expect: "id > 0", otherwise: "quarantine" }, some: { minRows: 2 } },
    sql: "select id from range($from, 3, 1, 1)",
  });
  const lake = await openLake([asset], { lake: await newLake() });
  const [table, transfers] = [`${lake.path}/silver/a`, watchTransfers()];
  await build(lake);
  expect(await run(lake, { force: true })).toEqual({ "silver.a": "unchanged" });
  expect(await failure(lake, { params: { from: 2 } })).toMatch(/^CHECK_FAILED/);
  expect(transfers()).toEqual([]);
  expect(await cells(lake, "select id from silver.a union all select -1 - id from quarantine.silver_a")).toEqual([
    -1, 1, 2,
  ]);
  expect(transfers()).toHaveLength(2);

  const written = async () => (await namesAt(table)).filter((name) => name.startsWith("spark-"));
  const committed = await written();
  expect(committed).toEqual([expect.stringMatching(/\.parquet$/)]);

  // As a killed step leaves them.
  const left = ["spark__rows=none/empty", "spark__rows=rows-all/a.parquet", "_temporary/0/b.parquet"];
  for (const name of left) await filesAt(table).write(`spark-${crypto.randomUUID()}-0/${name}`, "left behind");
  await lake.vacuum();
  expect(await written()).toHaveLength(4);
  setClock(Date.now() + 8 * 86_400_000);
  await lake.vacuum();
  expect(await written()).toEqual(committed);
});

test("on S3 a branch merges into its clone and reads it, and Spark reads what is promoted", async () => {
  const source = feed("source", ids(1, 2, 3));
  const declare = (more) => {
    const merged = onSpark("a", {
      deps: { source: source.asset },
      partitions: values({ column: "site", keys: ["x"] }),
      columns: { ...ID, odd: t.boolean(), more: t.int() },
      partitionBy: ["odd"],
      write: { merge: ["id"] },
      sql: `select id, id % 2 = 1 as odd, if(id = 1, ${more}, 1) as more from source`,
    });
    return onSpark("total", { deps: { merged }, columns: { n: t.int() }, sql: "select sum(more) as n from merged" });
  };
  const main = await openLake([declare(1)], { lake: await newLake() });
  await build(main, { select: "silver.a" });
  const branch = await open({ lake: main.path, assets: [declare(10)] }, { branch: "trial" });
  onTestFinished(() => branch.close());
  expect((await build(branch))[0]).toMatchObject({ changes: { added: 0, updated: 1, removed: 0 } });
  expect(await dataFilesAt(`${main.path}/_branches/trial/silver/a`)).toHaveLength(1);
  expect(await cells(branch, "from silver.total")).toEqual([12]);
  expect(await cells(main, "select more from silver.a")).toEqual([1, 1, 1]);

  const edited = await openLake([declare(10)], { lake: main.path });
  await edited.promote("trial");
  expect(await run(edited)).toEqual({});
  const table = `delta.\`${main.path.replace("s3:", "s3a:")}/silver/a\``;
  expect(await sparkSession().all(`select * from ${table} order by id`)).toEqual([
    { id: 1, odd: true, more: 10, site: "x" },
    { id: 2, odd: false, more: 1, site: "x" },
    { id: 3, odd: true, more: 1, site: "x" },
  ]);
});
