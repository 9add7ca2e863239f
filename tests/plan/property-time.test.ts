import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { openLake } from "../support/lake.js";
import { setClock } from "../support/projects.js";
import { HOUR, isPeriodic, TimedWorld } from "../support/timed-world.js";

// The weekends on which Europe's clocks change. Those of the Azores and Beirut change at midnight.
const start = fc.constantFrom("2024-03-30", "2024-10-26");
const zone = fc.constantFrom(
  "UTC",
  "Atlantic/Azores",
  "America/Chicago",
  "Europe/Berlin",
  "Asia/Beirut",
  "Asia/Kolkata",
);
// Each of these weeks ends within a few days of the start.
const weekStart = fc.constantFrom("sunday", "monday", "tuesday");
const index = fc.nat(20);
// Most rows are within hours of a midnight, where the zones disagree.
const row = fc.record({ day: fc.nat(2), hour: fc.constantFrom(0, 1, 3, 19, 21, 22, 23), k: fc.nat(2), v: fc.nat(9) });
const rows = fc.array(row, { minLength: 3, maxLength: 8 });
const source = fc.record({
  grain: fc.constantFrom("whole", "whole", "daily", "daily", "weekly"),
  zone,
  weekStart,
  observed: fc.boolean(),
  rows,
});
const derived = fc.record({
  grain: fc.constantFrom("whole", "daily", "daily", "daily", "weekly", "weekly", "listed"),
  zone,
  weekStart,
  input: index,
  byDate: fc.boolean(),
  readsToday: fc.boolean(),
  readsEarlier: fc.boolean(),
});
const graph = fc.record({ start, source, derived: fc.array(derived, { minLength: 2, maxLength: 4 }) });
const event = fc.oneof(
  fc.record({ kind: fc.constant("wait"), hours: fc.constantFrom(1, 5, 13, 24) }),
  fc.record({ kind: fc.constant("source"), rows }),
  fc.record({ kind: fc.constantFrom("refresh", "failed refresh") }),
  fc.record({ kind: fc.constant("run"), node: fc.option(index, { freq: 2 }) }),
);

// A short batch seldom draws a corrected day under a running total, so every batch starts with one.
const twoDays = (v) => [v, 1].map((v, day) => ({ day, hour: 3, k: 0, v }));
const correctedDay = [
  {
    start: "2024-03-30",
    source: { grain: "daily", zone: "UTC", observed: true, rows: twoDays(1) },
    derived: [{ grain: "daily", zone: "UTC", input: 0, readsEarlier: true }],
  },
  [{ kind: "source", rows: twoDays(5) }, { kind: "run" }],
];

const texts = (rows) => rows.map(({ moment, k, v }) => `${new Date(moment).toISOString()} ${k} ${v}`).sort();

/** Gives the assets that are not current. */
async function expectCurrentToBeRight(world, lake) {
  const pending = new Set((await lake.plan()).steps.map(({ asset, partition }) => `${asset} ${partition}`));
  const { assets: statuses } = await lake.status();
  for (const node of world.nodes) {
    const { state, partitions } = statuses.find(({ key }) => key === node.key);
    // Until its keys are current, the model does not know which they are.
    if (node.grain === "listed" && state !== "current") continue;
    const keys = world.keysOf(node);
    const current = keys.filter((key) => !pending.has(`${node.key} ${key}`));
    expect(partitions, node.key).toMatchObject({ total: keys.length, current: current.length });
    if (isPeriodic(node)) expect(partitions.waiting ?? 0).toBe(world.endedPeriods(node).length - keys.length);
    const stored = current.length > 0 ? await lake.read(node.asset) : [];
    for (const key of current) {
      const name = `${node.key} ${key}`;
      const held = stored.filter((row) => (row.day ?? row.item ?? null) === key);
      expect(texts(held), name).toEqual(texts(world.ideal(node, key)));
      expect(node.failed.has(key), name).toBe(false);
      if (node.readsToday) expect(node.builtOn.get(key), name).toBe(world.today());
    }
  }
  return statuses.filter(({ state }) => state !== "current").map(({ key }) => key);
}

async function play(world, lake, event) {
  vi.setSystemTime(Date.now() + (event.hours ?? 0) * HOUR + 1000);
  if (event.kind === "source") world.setRows(event.rows);
  if (event.kind === "source" || event.kind === "wait") return;
  world.isDown = event.kind === "failed refresh";
  const select = Number.isInteger(event.node) ? world.nodes[event.node % world.nodes.length].key : undefined;
  const { steps, error } = await lake.materialize({ select, refresh: event.kind !== "run" });
  expect(error).toBeUndefined();
  expect(steps.filter(({ error }) => error && !(world.isDown && error.code === "BODY_FAILED"))).toEqual([]);
  world.follow(steps);
}

test("as days pass and sources fail, what is called current is right, in every time zone", async () => {
  setClock(0);
  const property = fc.asyncProperty(graph, fc.array(event, { minLength: 4, maxLength: 6 }), async (spec, events) => {
    vi.setSystemTime(Date.parse(spec.start) + 49 * HOUR);
    const world = new TimedWorld(spec);
    const lake = await openLake(world.nodes.map(({ asset }) => asset));
    for (const event of [{ kind: "run" }, ...events]) {
      await play(world, lake, event);
      await expectCurrentToBeRight(world, lake);
    }
    expect((await lake.verify()).problems).toEqual([]);
    await play(world, lake, { kind: "run" });
    expect(await expectCurrentToBeRight(world, lake)).toEqual([]);
    expect((await lake.verify()).problems).toEqual([]);
    await lake.close();
  });
  await fc.assert(property, {
    seed: Number(process.env.SEED ?? 20240331),
    numRuns: Number(process.env.RUNS ?? 6),
    examples: [correctedDay],
    endOnFailure: true,
  });
}, 900_000);
