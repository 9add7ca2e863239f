import fc from "fast-check";
import { added, gold, open, silver, t } from "medallion";
import { expect, test } from "vitest";
import { tempLake } from "../../support/lake.js";
import { build, cells, days, feed, ID, ids, verdicts } from "../../support/projects.js";
import { DAY_1, DAY_2 } from "./support.js";

const DAYS = [DAY_1, DAY_2];
const RUNS = Number(process.env.BRANCH_RUNS ?? 3);

const move = fc.record({
  kind: fc.constantFrom(
    ...[
      "arrive",
      "arrive",
      "main",
      "edit",
      "edit",
      "branch",
      "branch",
      "part",
      "fetch",
      "promote",
      "promote",
      "upkeep",
    ],
  ),
  day: fc.constantFrom(...DAYS),
  rule: fc.integer({ min: 0, max: 3 }),
});

/** Events pile up by day. `kept` filters them by a rule, `total` counts those, and `seen` takes each event once. */
function assetsFor(events, rule: number) {
  const kept = silver("kept", {
    deps: { events },
    partitions: days(DAY_2),
    columns: ID,
    checks: { rule: { expect: `id % 4 >= ${rule}`, otherwise: "quarantine" } },
    sql: "select id from events",
  });
  return [
    gold("daily", { deps: { kept }, partitions: days(DAY_2), columns: ID, sql: "select id from kept" }),
    gold("total", { deps: { kept }, columns: { n: t.int() }, sql: "select count(*)::int as n from kept" }),
    silver("seen", { deps: { fresh: added(events) }, columns: ID, write: "append", sql: "select id from fresh" }),
  ];
}

/** Whatever is called current has the rows that follow from the events, as that lake sees them. */
async function expectTruth(lake, rule: number) {
  const list = (table: string) => `(select coalesce(list(id order by id), []) from ${table})`;
  const tables = ["bronze.events", "silver.kept", "quarantine.silver_kept", "gold.daily", "silver.seen"];
  const [[events, kept, held, daily, seen, total]] = await cells(lake, `select ${tables.map(list)}, (from gold.total)`);
  const passing = events.filter((id) => id % 4 >= rule);
  const found = { "silver.kept": [kept, held], "gold.daily": daily, "gold.total": total, "silver.seen": seen };
  const right = {
    "silver.kept": [passing, events.filter((id) => id % 4 < rule)],
    "gold.daily": passing,
    "gold.total": passing.length,
    "silver.seen": events,
  };
  const standing = await verdicts(lake, { observe: false });
  expect(new Set(events).size).toBe(events.length);
  for (const key of Object.keys(right)) if (standing[key] === "current") expect(found[key], key).toEqual(right[key]);
  return { events, isCurrent: Object.values(standing).every((verdict) => verdict === "current") };
}

test("through any edits, runs, promotions and upkeep, current means right on both sides, and main loses no event", async () => {
  const property = fc.asyncProperty(fc.array(move, { minLength: 10, maxLength: 14 }), async (moves) => {
    const source = feed("events", [], { partitions: days(DAY_2), write: "append", observe: undefined });
    const path = await tempLake();
    const rules = { main: 0, dev: 0 };
    async function on(branch: "main" | "dev", work, rule = rules[branch]) {
      const lake = await open({ assets: assetsFor(source.asset, rule), lake: path }, { branch });
      return work(lake).finally(() => lake.close());
    }
    let last = 0;
    const fetchDay = (lake, day: string) => {
      source.rows = ids(++last, ++last);
      return build(lake, { select: "bronze.events", partitions: day, force: true });
    };
    /** Both sides have added to one table, or one of the branch's has read rows that it has since given up. */
    const startOver = () => on("main", (lake) => lake.dropBranch("dev"));
    const buildBranch = async () => {
      const { steps } = await on("dev", (lake) => lake.materialize());
      const errors = steps.flatMap(({ error }) => error?.code ?? []);
      if (errors.length === 0)
        return expect((await on("dev", (lake) => expectTruth(lake, rules.dev))).isCurrent).toBe(true);
      expect(errors).toEqual(["INPUT_REWRITTEN"]);
      await startOver();
      await on("dev", build);
    };
    await on("main", build);
    await on("dev", build);
    let inMain = [];

    for (const { kind, day, rule } of moves) {
      if (kind === "arrive") await on("main", (lake) => fetchDay(lake, day));
      if (kind === "main") await on("main", build);
      if (kind === "edit") rules.dev = rule;
      if (kind === "branch") await buildBranch();
      if (kind === "part") await on("dev", (lake) => build(lake, { select: "gold.daily", partitions: day }));
      if (kind === "fetch") await on("dev", (lake) => fetchDay(lake, day));
      if (kind === "upkeep")
        await on("main", (lake) => lake.optimize().then(() => lake.vacuum({ retention: "1ms", force: true })));
      if (kind === "promote") {
        const isFresh = rule % 2 === 0;
        if (isFresh) await buildBranch();
        const { moved } = await on("main", (lake) => lake.promote("dev", { dryRun: true }), rules.dev);
        // Just after a run, only a table to which both sides have added can stand in the way.
        if (isFresh) expect(moved.filter(({ asset }) => !/events|seen/.test(asset))).toEqual([]);
        if (moved.length === 0) {
          const seen = await on("dev", (lake) => expectTruth(lake, rules.dev));
          await on("main", (lake) => lake.promote("dev"), rules.dev);
          rules.main = rules.dev;
          if (isFresh) expect(await on("main", (lake) => expectTruth(lake, rules.main))).toEqual(seen);
        }
      }
      const { events } = await on("main", (lake) => expectTruth(lake, rules.main));
      expect(events).toEqual(expect.arrayContaining(inMain));
      inMain = events;
      await on("dev", (lake) => expectTruth(lake, rules.dev));
    }
    await startOver();
    await on("main", build);
    expect((await on("main", (lake) => expectTruth(lake, rules.main))).isCurrent).toBe(true);
  });
  await fc.assert(property, { seed: 10, numRuns: RUNS, endOnFailure: true });
});
