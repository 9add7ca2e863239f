import fc from "fast-check";
import { bronze, daily, monthly, open, silver, t, trailing } from "medallion";
import { expect, test } from "vitest";
import { tempLake } from "../support/lake.js";

/*
 * Every table holds numbers. The model works out what each partition should hold with arrays alone, from the
 * declarations and the sources as they stand; of Medallion it asks only which steps ran, to follow kept history.
 */
const DAYS = ["2024-01-30", "2024-01-31", "2024-02-01"];
const KEYS = { whole: [null], daily: DAYS, monthly: ["2024-01", "2024-02"] };
const PARTITIONS = {
  daily: daily({ column: "part", start: DAYS[0], end: DAYS[2] }),
  monthly: monthly({ column: "part", start: "2024-01", end: "2024-02" }),
};
const BODIES = [
  { sql: "select v from given", model: (rows) => rows },
  { sql: "select v + $step as v from given", model: (rows, step) => rows.map((v) => v + step) },
  { sql: "select distinct v % 2 as v from given", model: (rows) => [...new Set(rows.map((v) => v % 2))] },
  { sql: "select count(*) as v from given", model: (rows) => [rows.length] },
  { sql: "select v from given where v > 1", model: (rows) => rows.filter((v) => v > 1) },
];
const sorted = (rows) => rows.toSorted((a, b) => a - b);

const index = fc.nat(20);
const grain = fc.constantFrom("whole", "daily", "daily", "monthly");
const rows = fc.array(fc.nat(4), { maxLength: 3 });
const body = fc.nat(BODIES.length - 1);
const write = fc.constantFrom("overwrite", "overwrite", "overwrite", "append", "append-new", "merge");
const graph = fc.tuple(
  fc.array(fc.record({ grain, body, write, rows }), { minLength: 1, maxLength: 2 }),
  fc.array(
    fc.record({ grain, body, write, inputs: fc.array(index, { minLength: 1, maxLength: 2 }), trails: fc.boolean() }),
    { minLength: 2, maxLength: 4 },
  ),
);
const event = fc.oneof(
  { weight: 3, arbitrary: fc.record({ kind: fc.constant("source"), node: index, key: index, rows }) },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant("edit"), node: index, body }) },
  fc.record({ kind: fc.constantFrom("version", "break", "check"), node: index }),
  fc.record({ kind: fc.constant("param") }),
  {
    weight: 4,
    arbitrary: fc.record({
      kind: fc.constant("run"),
      node: fc.option(index, { freq: 3 }),
      partitions: fc.option(fc.constantFrom(...DAYS), { freq: 2 }),
      force: fc.boolean(),
    }),
  },
);

class World {
  step = 1;

  constructor([sources, derived]) {
    this.nodes = [...sources, ...derived].map((spec, at) => ({
      ...spec,
      key: `${spec.inputs ? "silver" : "bronze"}.n${at}`,
      inputs: [...new Set(spec.inputs?.map((input) => input % at))],
      source: spec.inputs ? undefined : new Map(KEYS[spec.grain].map((key) => [key, spec.rows])),
      version: 1,
      broken: false,
      least: 0,
      /** What the steps that ran have left in each partition. */
      kept: new Map(),
    }));
  }

  declare() {
    const assets = [];
    for (const node of this.nodes) {
      const { grain, write, version, source, inputs, broken, least, trails } = node;
      const { sql, model } = BODIES[node.body];
      const common = {
        columns: { v: t.int() },
        params: { step: t.int().default(this.step) },
        partitions: PARTITIONS[grain],
        write: write === "merge" ? { merge: ["v"] } : write,
        version,
      };
      const name = node.key.split(".")[1];
      if (source) {
        const fetched = ({ partition }) => source.get(partition?.key ?? null);
        const run = (context) => {
          if (broken && context.partition?.key !== DAYS[0]) throw new Error("The source is down.");
          return this.distinctFor(node, model(fetched(context), context.params.step)).map((v) => ({ v }));
        };
        // The body's number stands for its text, which is the same function whichever it is.
        const from = {
          "~connector": node.body,
          observe: async (context) => fetched(context),
          async *read(context) {
            yield run(context);
          },
        };
        assets.push(bronze(name, { ...common, from }));
        continue;
      }
      const window = (input) => (trails && this.trails(node, input) ? trailing(assets[input], 1) : assets[input]);
      const given = inputs.map((input) => `select v from d${input}`).join(" union all ");
      assets.push(
        silver(name, {
          ...common,
          deps: Object.fromEntries(inputs.map((input) => [`d${input}`, window(input)])),
          checks: {
            ...(broken && { never: { expect: "v % 2 = 0" } }),
            ...(write !== "append" && { least: { expect: `v >= ${least}`, otherwise: "quarantine" } }),
          },
          sql: `with given as (${given}) select ${write === "merge" ? "distinct" : ""} v from (${sql})`,
        }),
      );
    }
    return assets;
  }

  trails(node, input) {
    return node.grain === "daily" && this.nodes[input].grain === "daily";
  }

  distinctFor(node, rows) {
    return node.write === "merge" ? [...new Set(rows)] : rows;
  }

  /** What the body gives today, with `held` supplying each input's partitions. */
  fresh(node, key, held) {
    const sees = (input, other) =>
      key === null ||
      other === null ||
      key.startsWith(other) ||
      other.startsWith(key) ||
      (node.trails && this.trails(node, input) && DAYS[DAYS.indexOf(key) - 1] === other);
    const given =
      node.source?.get(key) ??
      node.inputs.flatMap((input) =>
        KEYS[this.nodes[input].grain].flatMap((other) => (sees(input, other) ? held(this.nodes[input], other) : [])),
      );
    const rows = this.distinctFor(node, BODIES[node.body].model(given, this.step));
    return node.source || node.write === "append" ? rows : rows.filter((v) => v >= node.least);
  }

  /** Follows a run's steps. `ran` has those that called their body, each after those that it needs. */
  follow(ran) {
    for (const { asset, partition } of ran) {
      const node = this.nodes.find(({ key }) => key === asset);
      const fresh = this.fresh(node, partition, (input, key) => input.kept.get(key) ?? []);
      const old = node.write === "overwrite" ? [] : (node.kept.get(partition) ?? []);
      const unmatched = node.write === "append" ? [] : [...old];
      const isNew = (v) => !unmatched.includes(v) || unmatched.splice(unmatched.indexOf(v), 1).length === 0;
      node.kept.set(partition, [...old, ...fresh.filter(isNew)]);
      node.fetched?.set(partition, { step: this.step, version: node.version, source: node.source?.get(partition) });
    }
  }

  keepsHistory(node) {
    return node.write !== "overwrite" || (node.source && node.grain !== "whole");
  }

  /** A build from nothing, but for the history that is kept. */
  ideal = (node, key) => (this.keepsHistory(node) ? (node.kept.get(key) ?? []) : this.fresh(node, key, this.ideal));

  apply({ kind, node: at = 0, key, rows, body }) {
    const among = kind === "source" ? this.nodes.filter(({ source }) => source) : this.nodes;
    const node = among[at % among.length];
    if (kind === "source") node.source.set(KEYS[node.grain][key % KEYS[node.grain].length], rows);
    if (kind === "edit") node.body = body;
    if (kind === "version") node.version++;
    if (kind === "break") node.broken = !node.broken;
    if (kind === "check") node.least = 2 - node.least;
    if (kind === "param") this.step = 3 - this.step;
  }
}

async function withLake(world, path, work) {
  const assets = world.declare();
  const lake = await open({ assets, lake: path });
  await work(lake, assets).finally(() => lake.close());
}

/** An append whose checks were edited is audited, and its body is not called. */
const isAudit = ({ reasons }, result) =>
  result.changes === undefined && reasons.some(({ message }) => /audited/.test(message));

async function materialize(world, lake, options) {
  const { steps: plan } = await lake.plan(options);
  const { steps, status } = await lake.materialize(options);
  world.follow(steps.filter((step, at) => /written|unchanged/.test(step.outcome) && !isAudit(plan[at], step)));
  expect(steps.filter(({ error }) => error && !/BODY_FAILED|CHECK_FAILED/.test(error.code))).toEqual([]);
  return status;
}

/** Gives how many partitions were called current. */
async function expectCurrentToBeRight(world, lake, assets) {
  const pending = new Set((await lake.plan()).steps.map(({ asset, partition }) => `${asset} ${partition}`));
  const { assets: statuses } = await lake.status();
  let current = 0;
  for (const [at, node] of world.nodes.entries()) {
    const status = statuses.find(({ key }) => key === node.key);
    const keys = KEYS[node.grain].filter((key) => !pending.has(`${node.key} ${key}`));
    expect(status.partitions.current, node.key).toBe(keys.length);
    const stored = keys.length > 0 ? await lake.read(assets[at]) : [];
    for (const key of keys) {
      const name = `${node.key} ${key}`;
      const held = sorted(stored.filter(({ part = null }) => part === key).map(({ v }) => v));
      expect(held, name).toEqual(sorted(world.ideal(node, key)));
      // Kept history must still have taken in the present source and inputs, unless older code made it.
      if (status.olderCode === 0)
        expect(held, name).toEqual(expect.arrayContaining(world.fresh(node, key, world.ideal)));
      if (node.source) {
        expect(node.fetched.get(key), name).toEqual({
          step: world.step,
          version: node.version,
          source: node.source.get(key),
        });
      }
      current++;
    }
  }
  return current;
}

test("whatever happens, what is called current is what a build from nothing gives", async () => {
  const property = fc.asyncProperty(graph, fc.array(event, { minLength: 6, maxLength: 10 }), async (spec, events) => {
    const world = new World(spec);
    for (const node of world.nodes) node.fetched = new Map();
    const path = await tempLake();
    for (const event of [{ kind: "run", node: null, partitions: null }, ...events]) {
      if (event.kind !== "run") world.apply(event);
      await withLake(world, path, async (lake, assets) => {
        if (event.kind === "run") {
          const node = event.node === null ? undefined : world.nodes[event.node % world.nodes.length];
          const partitions = (node?.grain === "daily" && event.partitions) || undefined;
          await materialize(world, lake, { select: node?.key, partitions, force: Boolean(node) && event.force });
        }
        await expectCurrentToBeRight(world, lake, assets);
      });
    }
    for (const node of world.nodes) node.broken = false;
    await withLake(world, path, async (lake, assets) => {
      expect(await materialize(world, lake, {})).toBe("succeeded");
      const total = world.nodes.reduce((sum, { grain }) => sum + KEYS[grain].length, 0);
      expect(await expectCurrentToBeRight(world, lake, assets)).toBe(total);
      expect((await lake.verify()).problems).toEqual([]);
    });
  });
  await fc.assert(property, {
    seed: Number(process.env.SEED ?? 20240131),
    numRuns: Number(process.env.RUNS ?? 8),
    endOnFailure: true,
  });
}, 900_000);
