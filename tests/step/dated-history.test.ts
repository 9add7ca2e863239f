import fc from "fast-check";
import { open, t } from "medallion";
import { describe, expect, onTestFinished, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build, cells, failure, feed, setClock, statusOf } from "../support/projects.js";

const COLUMNS = { id: t.int().nullable(), value: t.string(), at: t.date().nullable() };
const DATED = { history: ["id"], at: "at" };

/** `1a3` is the key 1 with the value a, from January 3. An underscore is null. */
const versions = (text) =>
  (text.match(/\S+/g) ?? []).map(([id, value, day]) => ({
    id: id === "_" ? null : Number(id),
    value,
    at: day === "_" ? null : `2024-01-0${day}`,
  }));

/** Each version as `1a3-5`, from January 3 until January 5. */
async function timeline(lake) {
  const shown = "concat(coalesce(id::text, '_'), value, day(valid_from), '-', day(valid_to))";
  return (await cells(lake, `select ${shown} from bronze.a`)).sort().join(" ");
}

async function loader(options = {}) {
  const source = feed("a", [], { columns: COLUMNS, write: DATED, ...options });
  let lake = await openLake([source.asset]);
  const load = async (text, flags = { force: true }) => {
    source.rows = versions(text);
    const [step] = (await lake.materialize(flags)).steps;
    if (step.error) return step;
    expect([step.rows]).toEqual((await cells(lake, "select count(*) from bronze.a")).map(Number));
    return { ...step, table: options.write?.history || !options.write ? await timeline(lake) : undefined };
  };
  const edit = async (edits) => {
    lake = await openLake([source.declare(edits)], { lake: lake.path });
    return lake;
  };
  return { lake, load, edit, source };
}

describe("a history dated at a column", () => {
  test("takes several versions in a load, and puts a late one among the others", async () => {
    const { load } = await loader();
    expect((await load("1c7 1a3 2a1 _a2")).table).toBe("1a3-7 1c7- 2a1- _a2-");
    expect(await load("1b5 1z1 _b4")).toMatchObject({ table: "1a3-5 1b5-7 1c7- 1z1-3 2a1- _a2-4 _b4-" });
    expect(await load("1b5 1a3 1a3")).toMatchObject({ outcome: "unchanged" });
    expect(await load("2b2 3a1")).toMatchObject({ changes: { added: 1, updated: 1, removed: 0 } });
  });

  test("is the same in whatever order and batches the versions come", async () => {
    const all = "1a1 1a2 1b4 1a6 2a3 2b5 _a1 _b3".split(" ");
    const batches = fc.array(fc.shuffledSubarray(all), { minLength: 2, maxLength: 3 });
    const { load } = await loader();
    for (const loads of fc.sample(batches, { seed: 1, numRuns: 5 })) {
      await load(loads[0].join(" "), { fromScratch: true, select: ["bronze.a"] });
      for (const batch of loads.slice(1)) await load(batch.join(" "));
      const rest = all.filter((version) => !loads.flat().includes(version));
      expect((await load(rest.join(" "))).table).toBe("1a1-2 1a2-4 1a6- 1b4-6 2a3-5 2b5- _a1-3 _b3-");
    }
  });

  test("refuses a tie within a load, and takes a later row of the same time as a correction", async () => {
    const { load } = await loader();
    await load("1a1 1b3");
    expect((await load("1c5 1d5")).error).toMatchObject({ code: "DUPLICATE_KEY" });
    expect(await load("1x1")).toMatchObject({ table: "1b3- 1x1-3", changes: { added: 0, updated: 1 } });
  });

  test("refuses a row with no time, and its advice sets that row aside", async () => {
    const { load, edit } = await loader();
    const { error } = await load("1a1 2a_");
    expect(error.code).toBe("VALUE_INVALID");
    await edit({ checks: { dated: new Function(`return ${/\{ expect.*\}/.exec(error.message)[0]}`)() } });
    expect(await load("1a1 2a_")).toMatchObject({ table: "1a1-", quarantined: 1 });
  });

  test("with deleteMissing, closes a missing key at the load, and remembers the time that it was away", async () => {
    const { load } = await loader({ write: { ...DATED, deleteMissing: true } });
    setClock("2024-01-05T00:00:00Z");
    await load("1a1 2a1 3a7");
    expect(await load("")).toMatchObject({ table: "1a1-5 2a1-5 3a7-7", changes: { removed: 3 } });
    expect((await load("1a1 2b8")).table).toBe("1a1- 2a1-5 2b8- 3a7-7");
    expect((await load("1a1 2c3")).table).toBe("1a1- 2a1-3 2b8- 2c3-5 3a7-7");
  });

  test("takes since, and can be built on a branch, compared, read as it was and restored", async () => {
    const sinces = [];
    const run = ({ since }) => versions(sinces.push(since) === 1 ? "1a1 1c5" : "1b3 1c5");
    const { asset } = feed("a", [], { columns: COLUMNS, write: DATED, since: { column: "at", lookback: "2d" }, run });
    const lake = await openLake([asset]);
    const [{ version }] = await build(lake);
    const branch = await open({ assets: [asset], lake: lake.path }, { branch: "late" });
    onTestFinished(() => branch.close());
    await build(branch, { select: "bronze.a", force: true });
    expect([sinces, await timeline(lake)]).toEqual([[undefined, "2024-01-03"], "1a1-5 1c5-"]);
    const asOf = new Date();
    await lake.promote("late");
    expect(await timeline(lake)).toBe("1a1-3 1b3-5 1c5-");
    expect(await lake.diff(asset, { from: version })).toMatchObject({ added: 1, changed: 1, removed: 0 });
    expect(await lake.query("from bronze.a", { asOf })).toHaveLength(2);
    await lake.restore(asset, { version });
    expect(await timeline(lake)).toBe("1a1-5 1c5-");
  });

  test.each([
    [{ history: ["id"], at: "value" }, /needs a time or a date/],
    [{ history: ["id"], at: "when" }, /"when"/],
    [{ history: ["id", "at"], at: "at" }, /take it out of the history's key/],
    [{ merge: ["id"], at: "at" }, /"at"/],
  ])("%j is refused", (write, message) => {
    expect(() => feed("a", [], { columns: COLUMNS, write })).toThrow(message);
  });
});

describe("an edit", () => {
  const accept = { select: ["bronze.a"], acceptLoss: true };

  test("from an append dates the stored rows, with no body run", async () => {
    const { load, edit, source } = await loader({ write: "append" });
    await load("1b3 2a2");
    await load("1a1");
    const lake = await edit({ write: DATED });
    expect((await statusOf(lake, "bronze.a")).edit.result).toBe("migrate");
    await build(lake);
    expect([await timeline(lake), source.calls.length]).toEqual(["1a1-3 1b3- 2a2-", 2]);
  });

  test.each([
    ["1b1", /^ROWS_AT_RISK.*repeat the key/, "1b1- 2a2-", []],
    ["3a_ 3b_", /^ROWS_AT_RISK.*lack the time/, "1a1- 2a2-", ["a", "b"]],
  ])("from an append that also holds %s is refused", async (more, message, kept, quarantined) => {
    const { load, edit } = await loader({ write: "append" });
    await load("1a1 2a2");
    await load(more);
    const lake = await edit({ write: DATED });
    expect(await failure(lake)).toMatch(message);
    await build(lake, accept);
    expect(await timeline(lake)).toBe(kept);
    if (quarantined.length > 0) expect(await cells(lake, "select value from quarantine.bronze_a")).toEqual(quarantined);
  });

  test("that adds or removes at is refused, and keeps every version if it is accepted", async () => {
    const { load, edit } = await loader({ write: { history: ["id"] } });
    await load("1b3");
    await load("1a1");
    for (const write of [DATED, { history: ["id"] }]) {
      const lake = await edit({ write });
      expect(await failure(lake)).toMatch(/^ROWS_AT_RISK/);
      await build(lake, accept);
      expect(await timeline(lake)).toBe("1a1-3 1b3-");
    }
  });

  test("that renames the column, or quarantines a version, leaves no gap", async () => {
    const { load, edit, source } = await loader();
    await load("1a1 1x3 1c5 2a1 2x2");
    const lake = await edit({
      columns: { id: COLUMNS.id, value: COLUMNS.value, since: COLUMNS.at.renamedFrom("at") },
      write: { history: ["id"], at: "since" },
      checks: { known: { expect: "value <> 'x'", otherwise: "quarantine" } },
      run: () => [],
    });
    await build(lake);
    expect([await timeline(lake), source.calls.length]).toEqual(["1a1-5 1c5- 2a1-", 1]);
  });
});
