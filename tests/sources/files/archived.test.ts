// Files that were loaded, and are then moved away.
import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { bronze, files, silver, t, values } from "medallion";
import { describe, expect, it } from "vitest";
import { openLake, tempFolder, writeFiles } from "../../support/lake.js";
import { localServer } from "../../support/local-server.js";
import { logOf, zip } from "./support.js";

const columns = { id: t.int() };
const partitions = values({ column: "part", keys: ["x", "y"] });
const ids = async (lake) => (await lake.query("select id from bronze.a order by id")).map(({ id }) => id);
const statusOf = async (lake) => (await lake.status({ select: "bronze.a" })).assets[0];
const succeeds = async (lake, options = {}) => {
  const { steps } = await lake.materialize(options);
  expect(steps.flatMap(({ error }) => error ?? [])).toEqual([]);
  return steps;
};
const inFolders = (folder) => files(({ partition }) => join(folder, partition.key, "*"));

const MODES = [
  "overwrite",
  "append",
  "append-new",
  { merge: ["id"] },
  { merge: ["id"], deleteMissing: true },
  { history: ["id"] },
  "ignore",
];

describe("a file that was loaded and is gone", () => {
  it.each(MODES)("leaves its rows, and a warning, under %j", async (write) => {
    const contents = { "x/1.csv": "id\n1\n", "y/2.csv": "id\n2\n", "y/3.zip": zip({ "3.csv": "id\n3\n" }) };
    const folder = tempFolder(contents);
    const lake = await openLake([bronze("a", { from: inFolders(folder), columns, partitions, write })]);
    await succeeds(lake);
    const rows = await lake.query("select * from bronze.a order by id");
    rmSync(join(folder, "x"), { recursive: true });
    rmSync(join(folder, "y/3.zip"));
    const warnings = [expect.stringMatching(/1\.csv is gone.*\(x\)/), expect.stringMatching(/3\.zip is gone.*\(y\)/)];
    expect(await statusOf(lake)).toMatchObject({ state: "current", warnings });
    expect(await succeeds(lake)).toEqual([]);
    for (const options of [{ refresh: true }, { force: true }]) await succeeds(lake, options);
    expect(await statusOf(lake)).toMatchObject({ state: "current", warnings, olderCode: 0 });
    expect(await lake.query("select * from bronze.a order by id")).toEqual(rows);

    writeFiles(folder, contents);
    expect((await statusOf(lake)).warnings).toBeUndefined();
    expect(await succeeds(lake)).toEqual([]);
  });

  it("blocks no total, outlasts a higher version, and is not made up for a partition that was never built", async () => {
    const folder = tempFolder({ "x/1.csv": "id\n1\n", "y/2.csv": "id\n2\n" });
    const [path, from] = [tempFolder(), inFolders(folder)];
    const opened = (more = {}) => {
      const a = bronze("a", { from, columns, partitions, ...more });
      const total = silver("total", { deps: { a }, columns, sql: "select sum(id)::int as id from a" });
      return openLake([a, total], { lake: path });
    };
    const lake = await opened();
    await succeeds(lake);
    rmSync(join(folder, "x/1.csv"));
    writeFiles(folder, { "y/2.csv": "id\n20\n" });
    await succeeds(lake);
    expect(await lake.query("select id from silver.total")).toEqual([{ id: 21 }]);
    expect(await logOf(lake)).toMatch(/1\.csv is gone from the source/);

    const raised = await opened({ version: "2" });
    await succeeds(raised);
    expect(await statusOf(raised)).toMatchObject({ state: "current", rows: 2, olderCode: 1 });
    const scratch = await raised.materialize({ select: "bronze.a", partitions: "x", fromScratch: true });
    expect(scratch.steps).toMatchObject([{ error: { code: "FILE_NOT_FOUND" } }]);
    expect(await ids(raised)).toEqual([1, 20]);

    const grown = await opened({ version: "2", partitions: values({ column: "part", keys: ["x", "y", "z"] }) });
    const { steps } = await grown.materialize({ select: "bronze.a" });
    expect(steps).toMatchObject([{ partition: "z", error: { code: "FILE_NOT_FOUND" } }]);
  });

  it("stops an overwrite that would drop its rows, but not a rename or a whole new delivery", async () => {
    const folder = tempFolder({ "x/1.csv": "id\n1\n", "y/2.csv": "id\n2\n", "y/3.csv": "id\n3\n" });
    const lake = await openLake([bronze("a", { from: inFolders(folder), columns, partitions })]);
    await succeeds(lake);
    rmSync(join(folder, "x/1.csv"));
    writeFiles(folder, { "x/10.csv": "id\n10\n" });
    renameSync(join(folder, "y/3.csv"), join(folder, "y/three.csv"));
    await succeeds(lake);
    expect(await ids(lake)).toEqual([2, 3, 10]);

    rmSync(join(folder, "y/2.csv"));
    writeFiles(folder, { "y/4.csv": "id\n4\n" });
    expect((await lake.materialize()).steps[0].error.message).toMatch(
      /2\.csv is gone.*would lose rows.*--from-scratch/,
    );
    expect(await ids(lake)).toEqual([2, 3, 10]);
    await succeeds(lake, { select: "bronze.a", partitions: "y", fromScratch: true });
    expect(await ids(lake)).toEqual([3, 4, 10]);
  });

  it("is not what a parameter asks for when it names another file", async () => {
    const folder = tempFolder({ "1.csv": "id\n1\n" });
    const from = files(({ params }) => join(folder, `${params.name}.csv`));
    const params = { name: t.string().default("1") };
    const lake = await openLake([bronze("a", { from, columns, params, write: { merge: ["id"] } })]);
    await succeeds(lake);
    rmSync(join(folder, "1.csv"));
    expect(await statusOf(lake)).toMatchObject({ state: "current", warnings: [expect.stringContaining("is gone")] });
    expect((await lake.materialize({ params: { name: "2" } })).steps[0].error.code).toBe("FILE_NOT_FOUND");
  });

  it.each([
    [404, "current", "succeeded"],
    [410, "current", "succeeded"],
    [403, "stale", "failed"],
  ])("at a URL that answers %i leaves it %s", async (code, state, status) => {
    let answer = 200;
    const { url } = await localServer((_, response) => response.writeHead(answer).end("id\n1\n"));
    const from = files(({ partition }) => `${url}/${partition.key}.csv`);
    const lake = await openLake([bronze("a", { from, columns, partitions })]);
    await succeeds(lake);
    answer = code;
    expect((await statusOf(lake)).state).toBe(state);
    expect((await lake.materialize({ refresh: true })).status).toBe(status);
    expect(await ids(lake)).toEqual([1, 1]);
  });
});
