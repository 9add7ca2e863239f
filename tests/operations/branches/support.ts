import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gold, open, silver, t } from "medallion";
import { onTestFinished } from "vitest";
import { copyFiles, filesAt, namesAt, tempFolder, tempLake } from "../../support/lake.js";
import { days, feed, ID, ids, verdicts } from "../../support/projects.js";

export const [DAY_1, DAY_2, DAY_3] = ["2024-01-01", "2024-01-02", "2024-01-03"];

/** Opens one lake, on main or on a branch, with whichever assets the code has by then. */
export async function lakeFolder(config = {}) {
  const path = await tempLake();
  const at = async (branch: string, assets) => {
    const lake = await open({ ...config, assets, lake: path }, { branch });
    onTestFinished(() => lake.close());
    return lake;
  };
  return { path, at };
}

/** Three days of events, those of them that pass a rule, a count for each day, and a total. */
export async function shop() {
  const source = feed(
    "events",
    { [DAY_1]: ids(-1, 1, 2), [DAY_2]: ids(10, 20), [DAY_3]: ids(30) },
    { partitions: days() },
  );
  const assets = (rule = "id > 0", edits = {}) => {
    const kept = silver("kept", {
      deps: { events: source.asset },
      partitions: days(),
      columns: ID,
      checks: { rule: { expect: rule, otherwise: "quarantine" } },
      sql: "select id from events",
      ...edits,
    });
    const columns = { n: t.bigint() };
    const sql = "select count(*) as n from kept";
    return [
      gold("daily", { deps: { kept }, partitions: days(), columns, sql }),
      gold("total", { deps: { kept }, columns, sql }),
    ];
  };
  return { source, assets, ...(await lakeFolder()) };
}

export const isCurrent = async (lake) => Object.values(await verdicts(lake)).every((each) => each === "current");

/** Gives the function that puts a lake back as it is now. */
export async function snapshot(lake: string) {
  const copy = tempFolder();
  await copyFiles(lake, copy);
  return async () => {
    await filesAt(lake).remove("");
    await copyFiles(copy, lake);
  };
}

/** Every file of the lake that is not a branch's, with a digest of its content. */
export async function mainFiles(lake: string) {
  const spare = tempFolder();
  const digested = async (name: string, index: number) => {
    const path = await filesAt(lake).localCopy(name, () => join(spare, String(index)));
    return `${name} ${createHash("sha1").update(readFileSync(path)).digest("hex")}`;
  };
  return Promise.all((await namesAt(lake)).filter((name) => !/^(_branches|_medallion\/pins)/.test(name)).map(digested));
}
