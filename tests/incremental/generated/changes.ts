import { Random } from "./random.js";
import { drawRow, drawValue, SOURCES } from "./sources.js";

const CHANGES = {
  events: { insert: 15, replace: 1, restore: 1, other: 3 },
  items: { insert: 5, update: 5, delete: 3, mixed: 3, restore: 1, other: 3 },
  kinds: { insert: 6, update: 5, delete: 3, mixed: 2, replace: 1, restore: 1, other: 2 },
  shards: { insert: 14, replace: 2, restore: 1, other: 3 },
};

/** A commit of another writer, to the rows that `picked` holds for. */
function drawForeign(random, picked, column, kinds) {
  return { kind: random.weighted(kinds), picked, column, hasStatistics: random.chance(70) };
}

function drawChange(random, source, onlyGrows) {
  const kind = onlyGrows ? "insert" : random.weighted(CHANGES[source]);
  if (kind !== "other") return { source, kind };
  const kinds = { delete: 2, mask: 3, update: 3, repeat: 3, rewrite: 1, compact: 1 };
  return { source, kind, commit: drawForeign(random, `id % 4 = ${random.below(4)}`, "g", kinds) };
}

/** What happens in one lake after its first build, whichever assets it holds. Each source is changed in three rounds out of four. */
export function drawRounds(lake) {
  const random = new Random(`lake ${lake}`);
  // Only a long history gathers enough small files for them to be joined.
  const all = [...Array(random.chance(2) ? 28 : 4).keys()];
  // Two of the three methods need inputs that have only gained rows.
  const onlyGrows = lake % 3 === 1;
  const turns = Object.keys(SOURCES).map((source) => ({ source, rounds: random.some(all, (all.length * 3) / 4) }));
  const branchRounds = random.chance(20) ? random.some(all, random.between(1, 2)) : [];
  const rounds = all.map((round) => {
    const sources = turns.filter(({ rounds }) => rounds.includes(round)).map(({ source }) => source);
    return {
      // A second change before a build makes the step look across several commits.
      changes: sources.flatMap((source) =>
        random.several(1, random.chance(25) ? 2 : 1, () => drawChange(random, source, onlyGrows)),
      ),
      isOnBranch: branchRounds.includes(round),
      promotes: round === Math.max(...branchRounds) && random.chance(70),
      keys: random.chance(15) ? random.pick([["p", "q", "r"], ["q"], ["p", "q"]]) : undefined,
      upkeep: random.chance(20) ? random.pick([["optimize"], ["optimize"], ["vacuum"], ["optimize", "vacuum"]]) : [],
    };
  });
  return { laidOut: random.pick(["events", "items", undefined, undefined, undefined, undefined]), rounds };
}

/** What is done to an asset's own table, and to its twin's, before a round. Mostly nothing. */
export function drawInterference({ seed, columns, options }, round) {
  const random = new Random(`interference ${seed} ${round}`);
  if (random.chance(3)) return { kind: "restore", round: random.below(round + 1) };
  const column = columns.find(({ name }) => name !== options.partitionBy?.[0]).name;
  if (random.chance(3))
    return {
      kind: "other",
      commit: drawForeign(random, `hash(${column}) % 2 = 0`, column, { delete: 1, repeat: 1, compact: 1 }),
    };
  return undefined;
}

/** The rows that a source's body gives for a change, given those that it holds. */
export function drawLoad(random, source, kind, stored) {
  const firstId = Math.max(-1, ...stored.map(({ id }) => id)) + 1;
  const fresh = (least, most) => random.several(least, most, (_, index) => drawRow(random, source, firstId + index));
  if (kind === "first") return fresh(source === "events" ? 6 : 3, source === "events" ? 10 : 6);
  if (kind === "replace") return fresh(0, 5);
  if (SOURCES[source].write === "append") return [...fresh(1, 3), ...random.some(stored, random.below(2))];

  let rows = [...new Map(stored.map((row) => [row.id, row])).values()];
  if (kind === "delete" || kind === "mixed") rows = random.some(rows, rows.length - random.between(1, 2));
  if (kind === "update" || kind === "mixed") {
    const column = random.pick(SOURCES[source].columns.slice(1));
    const updated = random.some(rows, random.between(1, 3));
    rows = rows.map((row) => (updated.includes(row) ? { ...row, [column]: drawValue(random, column) } : row));
  }
  return kind === "insert" || kind === "mixed" ? [...rows, ...fresh(1, 3)] : rows;
}
