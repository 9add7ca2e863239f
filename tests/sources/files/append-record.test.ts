// A commit names only the files that it loads, and the ledger still knows them all.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { bronze, files, open, t } from "medallion";
import { expect, it } from "vitest";
import { filesAt, tempFolder, tempLake, writeFiles } from "../../support/lake.js";

const TABLE = "bronze/a";
const commitName = (version) => `${TABLE}/_delta_log/${String(version).padStart(20, "0")}.json`;

/** Each use opens the lake anew without its summary, so that the ledger has to come from the log. */
async function dropFolder() {
  const folder = tempFolder();
  const path = await tempLake();
  const stored = filesAt(path);
  const declared = { name: "a", columns: { id: t.int() } };
  async function use(work, options = {}) {
    const { name, ...settings } = declared;
    await stored.removeFiles([`bronze/${name}/_medallion/ledger.json`]);
    const assets = [bronze(name, { from: files(folder), write: "append", ...settings })];
    const lake = await open({ lake: path, assets }, options);
    return work(lake).finally(() => lake.close());
  }
  const load = (ids, options = {}) =>
    use(async (lake) => {
      writeFiles(folder, Object.fromEntries(ids.map((id) => [`file-${id}.csv`, `id\n${id}\n`])));
      const { steps } = await lake.materialize({ observe: true });
      expect(steps.flatMap(({ error }) => error ?? [])).toEqual([]);
      return (await lake.query(`select id::int as id from bronze.${declared.name} order by 1`)).map(({ id }) => id);
    }, options);
  return { folder, stored, declared, use, load };
}

it("names a file in one commit, which the first release refuses to misread", async () => {
  const { folder, stored, load } = await dropFolder();
  for (const id of [1, 2, 3]) await load([id]);
  const commit = await stored.read(commitName(2));
  expect(commit.match(/file-\d/g)).toEqual(["file-3"]);
  expect(commit).toContain('"format":1.1');
  rmSync(join(folder, "file-1.csv"));
  expect(await load([4])).toEqual([1, 2, 3, 4]);
  expect(await load([1, 5])).toEqual([1, 2, 3, 4, 5]);
});

it("loads each file once across a restore, a branch, a migration, a rename and a vacuum", async () => {
  const { declared, use, load } = await dropFolder();
  for (const id of [1, 2, 3]) await load([id]);
  await use((lake) => lake.restore("bronze.a", { version: 1 }));
  expect(await load([4])).toEqual([1, 2, 3, 4]);

  await load([5], { branch: "trial" });
  await load([6], { branch: "trial" });
  await use((lake) => lake.promote("trial"));
  expect(await load([7])).toEqual([1, 2, 3, 4, 5, 6, 7]);

  declared.columns = { id: t.bigint() };
  expect(await load([8])).toHaveLength(8);
  Object.assign(declared, { name: "b", renamedFrom: "bronze.a" });
  expect(await load([9])).toHaveLength(9);
  await use((lake) => lake.vacuum({ retention: "1ms", force: true }));
  expect(await load([10])).toHaveLength(10);
  expect(await load([11])).toHaveLength(11);
});

it("refuses to load once another writer has cleaned up the commits that named earlier files", async () => {
  const { folder, stored, use, load } = await dropFolder();
  for (const id of [1, 2]) await load([id]);
  // A vacuum leaves a checkpoint, and without its own record the log is as another writer would leave it.
  await use((lake) => lake.vacuum({ retention: "1ms", force: true }));
  await load([3]);
  const own = await stored.walk(`${TABLE}/_medallion`);
  await stored.removeFiles(own.map(({ name }) => name));
  writeFiles(folder, { "file-4.csv": "id\n4\n" });
  const { steps } = await use((lake) => lake.materialize({ observe: true }));
  expect(steps[0].error.message).toMatch(/could load them twice.*--from-scratch/);
  await use((lake) => lake.materialize({ select: "bronze.a", fromScratch: true }));
  expect(await load([5])).toEqual([1, 2, 3, 4, 5]);
});
