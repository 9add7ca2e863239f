import { silver, t } from "medallion";
import { condition, isScalar } from "./expressions.js";
import { drawQuery } from "./queries.js";
import { Random } from "./random.js";
import { partitionsOf, SOURCE_TABLES } from "./sources.js";

export const ASSETS_PER_LAKE = 20;
export const lakeOf = (seed) => Math.floor((seed - 1) / ASSETS_PER_LAKE);

/** The types that a kind of value may be declared as. A `rounding` one merges values, and a `narrow` one refuses some. */
const TYPES = {
  int: { exact: ["bigint", "int"], wide: ["double", "decimal 18 2", "string"], narrow: ["decimal 1 0"] },
  text: { exact: ["string"] },
  decimal: { exact: ["decimal 18 2"], wide: ["decimal 24 4"], narrow: ["decimal 18 1", "int"] },
  double: { exact: ["double"], rounding: ["decimal 12 0", "decimal 12 1"], narrow: ["int"] },
  time: { exact: ["timestamp"], wide: ["timestampNtz"], narrow: ["date"] },
  date: { exact: ["date"], wide: ["timestamp", "string"] },
  list: { exact: ["array"] },
};
const KIND_OF_TYPE = { bigint: "int", string: "text", timestamp: "time", timestampNtz: "time", array: "list" };

function drawColumn(random, { name, kind }, takesMisfits) {
  const fit = random.weighted({ exact: 12, wide: 2, rounding: 6, narrow: takesMisfits ? 4 : 0 });
  const type = random.pick(TYPES[kind][fit] ?? TYPES[kind].exact);
  const [family] = type.split(" ");
  return { name, type, kind: KIND_OF_TYPE[family] ?? family, isRequired: takesMisfits && random.chance(15) };
}

function typeOf({ type, isRequired }) {
  const [family, ...sizes] = type.split(" ");
  const declared = family === "array" ? t.array(t.bigint().nullable()) : t[family](...sizes.map(Number));
  return isRequired ? declared : declared.nullable();
}

/** A check, and the source that it looks in, if any. */
function drawCheck(random, columns) {
  const values = columns.map(({ name, kind }) => ({ sql: name, kind }));
  const number = random.pick(columns.filter(({ kind }) => kind === "int"))?.name;
  const kind = random.weighted({
    expect: 9,
    unique: 5,
    references: number ? 3 : 0,
    subquery: number ? 1 : 0,
    oneOf: number ? 1 : 0,
    sql: 2,
    minRows: 1,
    maxDrop: 1,
  });
  const ofPartition = random.weighted({ warn: 6, fail: 1 });
  if (kind === "unique") {
    const unique = columns.filter(isScalar).slice(0, random.between(1, 3));
    if (unique.length > 0) return { check: { unique: unique.map(({ name }) => name), otherwise: ofPartition } };
  }
  const looksIn = random.pick(["kinds", "items"]);
  if (kind === "sql") {
    const { name } = random.pick(columns);
    const sql = `select ${name} from staged group by all having count(*) > (select min(k) + 1 from ${looksIn})`;
    return { looksIn, check: { sql, otherwise: ofPartition } };
  }
  if (kind === "minRows") return { check: { minRows: random.between(2, 8), otherwise: ofPartition } };
  if (kind === "maxDrop") return { check: { maxDrop: 0.1, otherwise: ofPartition } };
  const otherwise = random.weighted({ quarantine: 14, warn: 7, fail: 1 });
  const limit = otherwise === "quarantine" && random.chance(15) && { maxQuarantined: random.pick([0.4, 0.6]) };
  if (kind === "oneOf") return { check: { oneOf: { column: number, values: [0, 1, 2, 3] }, otherwise, ...limit } };
  if (kind === "references")
    return {
      looksIn,
      check: { references: { column: number, in: looksIn, key: random.pick(["id", "k"]) }, otherwise, ...limit },
    };
  if (kind === "subquery")
    return { looksIn, check: { expect: `${number} < (select count(*) from ${looksIn})`, otherwise, ...limit } };
  return { check: { expect: condition(random, values), otherwise, ...limit } };
}

/** The asset of one history, as plain data. It may read one of the two before it in its lake, which is its `parent`. */
export function drawAsset(seed) {
  const random = new Random(`asset ${seed}`);
  const parentSeed = seed - random.between(1, 2);
  const candidate = lakeOf(parentSeed) === lakeOf(seed) && random.chance(22) ? drawAsset(parentSeed) : undefined;
  const [events, items, kinds, shards] = SOURCE_TABLES;
  const main = candidate ?? random.pick([events, events, events, events, items, items, kinds, shards]);
  const { sql, read, ...query } = drawQuery(random, [main, main, main, main, main, events, items, kinds]);

  const takesMisfits = random.chance(15);
  const isInferred = !takesMisfits && random.chance(10);
  const columns = query.columns.map((column) => (isInferred ? column : drawColumn(random, column, takesMisfits)));
  const checks = random.several(0, 2, () => drawCheck(random, columns));
  const layout = random.chance(8) && columns.find(({ type }) => type === "int" || type === "bigint");
  const isPartitioned = random.chance(read.some((table) => table.isPartitioned) ? 55 : 2);
  return {
    seed,
    name: `a${seed}`,
    parent: read.includes(candidate) ? candidate : undefined,
    deps: [...new Set([...read.map(({ name }) => name), ...checks.flatMap(({ looksIn }) => looksIn ?? [])])],
    columns,
    isInferred,
    isPartitioned,
    options: {
      sql,
      checks: Object.fromEntries(checks.map(({ check }, index) => [`check${index}`, check])),
      incremental: random.chance(95) ? "require" : undefined,
      onInvalid: takesMisfits ? "quarantine" : undefined,
      maxQuarantined: takesMisfits && random.chance(25) ? 0.6 : undefined,
      partitionBy: layout && columns.length > 1 ? [layout.name] : undefined,
    },
  };
}

export const twinOf = (name) => `${name}_full`;

/** Declares each asset, and a twin that reads the same inputs and is always built in full. */
export function declareAssets(drawn, sources, { keys }) {
  const declared = { ...sources };
  for (const { name, deps, columns, isInferred, isPartitioned, options } of drawn) {
    const common = {
      ...options,
      deps: Object.fromEntries(deps.map((dep) => [dep, declared[dep]])),
      columns: isInferred ? undefined : Object.fromEntries(columns.map((column) => [column.name, typeOf(column)])),
      partitions: isPartitioned ? partitionsOf(keys) : undefined,
    };
    declared[name] = silver(name, common);
    declared[twinOf(name)] = silver(twinOf(name), { ...common, incremental: false });
  }
  return Object.values(declared);
}

/** An asset's declaration, for the message of a failure. */
export function describeAsset({ name, columns, isPartitioned, options: { sql, ...options } }) {
  const declared = columns.map(
    (column) => `${column.name} ${column.type ?? "inferred"}${column.isRequired ? " required" : ""}`,
  );
  return `${name}${isPartitioned ? ", partitioned" : ""} (${declared.join(", ")}) ${JSON.stringify(options)}\n    ${sql}`;
}
