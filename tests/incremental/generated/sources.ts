import { bronze, t, values } from "medallion";

const COLUMNS = {
  id: t.int(),
  k: t.int().nullable(),
  g: t.string().nullable(),
  v: t.int().nullable(),
  amount: t.decimal(8, 2).nullable(),
  x: t.double().nullable(),
  seen: t.timestamp().nullable(),
  tags: t.array(t.int()).nullable(),
};
const KINDS = { id: "int", k: "int", g: "text", v: "int", amount: "decimal", x: "double", seen: "time", tags: "list" };

/** Each source's columns and options. The ids of `events` repeat, though a check warns of that. */
export const SOURCES = {
  events: { columns: Object.keys(COLUMNS), write: "append", checks: { once: { unique: ["id"], otherwise: "warn" } } },
  items: { columns: ["id", "k", "g", "v", "amount", "x"], write: { merge: ["id"], deleteMissing: true } },
  kinds: { columns: ["id", "k", "g", "seen"], checks: { once: { unique: ["id"] } } },
  shards: { columns: ["id", "k", "g", "v"], write: "append", isPartitioned: true },
};

export const partitionsOf = (keys) => values({ column: "part", keys });

/** The sources as a query sees them. */
export const SOURCE_TABLES = Object.entries(SOURCES).map(([name, { columns, isPartitioned }]) => ({
  name,
  isPartitioned,
  columns: [...columns, ...(isPartitioned ? ["part"] : [])].map((each) => ({
    name: each,
    kind: KINDS[each] ?? "text",
  })),
}));

/** The sources by name. Each gives whatever `loads` holds for it when it runs. */
export function declareSources(loads, { keys, laidOut }) {
  const declare = ([name, { columns, isPartitioned, ...options }]) => [
    name,
    bronze(name, {
      ...options,
      columns: Object.fromEntries(columns.map((column) => [column, COLUMNS[column]])),
      partitions: isPartitioned ? partitionsOf(keys) : undefined,
      partitionBy: name === laidOut ? ["k"] : undefined,
      run: ({ partition }) => loads[name][partition?.key ?? "whole"] ?? [],
    }),
  ];
  return Object.fromEntries(Object.entries(SOURCES).map(declare));
}

/** Statistics in the log cut long text short, and keep times to the millisecond. */
const LONG = "z".repeat(70);
const VALUES = {
  k: [0, 1, 1, 2, 2, 3, 4, 5, null],
  g: ["a", "a", "A", "b", "b", "c", "", "it's", "é", `${LONG}1`, `${LONG}2`, null, null],
  v: [-2, 0, 1, 1, 2, 3, 5, 9, 10, null],
  amount: ["0.00", "1.00", "1.00", "1.50", "2.00", "2.50", "2.54", "-3.00", "9.90", null],
  x: [0, 0.25, 0.75, 1, 1, 1.25, 2, 2.5, null],
  seen: ["01T00:00:00", "01T10:00:00.000700", "02T00:00:00", "02T23:59:59.999999", "03T05:00:00.000001"]
    .map((time) => `2024-01-${time}Z`)
    .concat(["2023-12-31T23:59:59.999999Z", "2024-01-31T12:00:00Z", null]),
  tags: [[], [1], [1, 1], [2, 3], [0, 4, 2], null],
};

export function drawValue(random, column) {
  return column === "x" && random.chance(2) ? Number.NaN : random.pick(VALUES[column]);
}

export function drawRow(random, source, id) {
  return Object.fromEntries(
    SOURCES[source].columns.map((column) => [column, column === "id" ? id : drawValue(random, column)]),
  );
}
