import { createHash } from "node:crypto";
import { cpSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { gold, open, silver, t } from "medallion";
import { onTestFinished } from "vitest";
import { days, feed, ID, ids, verdicts } from "../core/support.js";
import { tempFolder } from "../support/lake.js";

export const [DAY_1, DAY_2, DAY_3] = ["2024-01-01", "2024-01-02", "2024-01-03"];

/** Opens one lake, on main or on a branch, with whichever assets the code has by then. */
export function lakeFolder(config = {}) {
  const path = tempFolder();
  const at = async (branch: string, assets) => {
    const lake = await open({ ...config, assets, lake: path }, { branch });
    onTestFinished(() => lake.close());
    return lake;
  };
  return { path, at };
}

/** Three days of events, those of them that pass a rule, a count for each day, and a total. */
export function shop() {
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
  return { source, assets, ...lakeFolder() };
}

export const isCurrent = async (lake) => Object.values(await verdicts(lake)).every((each) => each === "current");

/** Gives the function that puts a folder back as it is now. */
export function snapshot(folder: string) {
  const copy = tempFolder();
  cpSync(folder, copy, { recursive: true });
  return () => {
    rmSync(folder, { recursive: true });
    cpSync(copy, folder, { recursive: true });
  };
}

/** Every file of the lake that is not a branch's, with a digest of its content. */
export function mainFiles(lake: string) {
  return readdirSync(lake, { recursive: true, encoding: "utf8" })
    .filter((name) => !/^(_branches|_medallion\/pins)/.test(name) && statSync(join(lake, name)).isFile())
    .sort()
    .map(
      (name) =>
        `${name} ${createHash("sha1")
          .update(readFileSync(join(lake, name)))
          .digest("hex")}`,
    );
}
