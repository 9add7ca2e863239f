import { t } from "medallion";
import { describe, expect, test } from "vitest";
import { filesAt, openLake } from "../support/lake.js";
import { build, cells, failure, feed } from "../support/projects.js";

const COLUMNS = { id: t.int().nullable(), value: t.string() };
const REPLACE = { replace: ["id"] };
const table = async (lake) =>
  (await cells(lake, "select concat(coalesce(id::text, '_'), value) from bronze.a")).sort().join(" ");

/** Loads rows written as `1a 2b`, where an underscore is a null key. */
async function loader(options = {}) {
  const source = feed("a", [], { columns: COLUMNS, write: REPLACE, ...options });
  const lake = await openLake([source.asset]);
  const load = async (text) => {
    source.rows = text.split(" ").map(([id, value]) => ({ id: id === "_" ? null : Number(id), value }));
    const [step] = (await lake.materialize({ force: true })).steps;
    const rows = await table(lake);
    expect(step.rows).toBe(rows.split(" ").length);
    return { ...step, table: rows };
  };
  return { lake, load, source };
}

describe("replace", () => {
  test("gives each key of the load its new rows, repeats and null keys included", async () => {
    const { load } = await loader();
    await load("1a 1b 1c 2a 3a _a _b");
    expect(await load("1a 2a 2a _c 4a")).toMatchObject({
      table: "1a 2a 2a 3a 4a _c",
      changes: { added: 2, updated: 3, removed: 3 },
    });
    expect(await load("2a _c 2a")).toMatchObject({ outcome: "unchanged" });
    expect((await load("2a")).table).toBe("1a 2a 3a 4a _c");
  });

  test("writes again only the files that hold a key whose rows changed", async () => {
    const { lake, load } = await loader();
    for (const rows of ["1a 1b", "2a 2b", "3a"]) await load(rows);
    const { table, version } = await load("1b 1a 2c");
    expect(table).toBe("1a 1b 2c 3a");
    const commit = await filesAt(lake.path).read(`bronze/a/_delta_log/${String(version).padStart(20, "0")}.json`);
    expect(String(commit).match(/^\{"(add|remove)"/gm)).toHaveLength(2);
  });

  test("is compared by whole rows, since its key is not unique", async () => {
    const { lake, load } = await loader();
    const { version } = await load("1a 1b");
    await load("1a 1c 1d");
    expect(await lake.diff("bronze.a", { from: version })).toMatchObject({ added: 2, removed: 1 });
  });

  test("counts a quarantined row as not sent", async () => {
    const { lake, load } = await loader({ checks: { known: { expect: "value <> 'x'", otherwise: "quarantine" } } });
    await load("1a 1b 2a");
    await load("1c 1x 2x");
    expect((await load("1c 1x 2x")).table).toBe("1c 2a");
    expect(await cells(lake, "select id from quarantine.bronze_a")).toEqual([1, 2]);
  });

  test("takes over any stored rows, and hands them to a merge only if no key is repeated", async () => {
    const { lake, load, source } = await loader({ write: "append" });
    await load("1a 1b 2a");
    const edited = (write) => openLake([source.declare({ write })], { lake: lake.path });
    await build(await edited(REPLACE));
    expect(await failure(await edited({ merge: ["id"] }))).toMatch(/^ROWS_AT_RISK/);
    expect([await table(lake), source.calls.length]).toEqual(["1a 1b 2a", 1]);
  });

  test("has no deleteMissing, which would make it an overwrite", () => {
    const write = { ...REPLACE, deleteMissing: true };
    expect(() => feed("a", [], { columns: COLUMNS, write })).toThrow(/deleteMissing/);
  });
});
