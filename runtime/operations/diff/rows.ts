import type { Session } from "../../engines/duckdb/engine.js";
import type { Row } from "../../engines/duckdb/values.js";
import { toJsonValue } from "../query.js";
import type { ComparedColumn } from "./columns.js";

type Values = Readonly<Record<string, unknown>>;

export interface ChangedRow {
  /** The values of the row's key. */
  readonly key: Values;
  /** Only the columns that differ. */
  readonly from: Values;
  /** The same columns, on the second side. */
  readonly to: Values;
}

export interface RowDiff {
  /** How many rows only the second side has. */
  readonly added: number;
  /** How many rows only the first side has. */
  readonly removed: number;
  /** Rows that kept their key and differ elsewhere. With no key it is 0, and such a row is one removed and one added. */
  readonly changed: number;
  /** For each column that differs, in how many of the changed rows. */
  readonly changedColumns: readonly {
    /** The column's name. */
    readonly name: string;
    /** In how many rows it differs. */
    readonly rows: number;
  }[];
  /** Keys that several differing rows of one side share. Those are paired in the order of their values. */
  readonly repeatedKeys: number;
  /** Values are as `query --json` gives them. */
  readonly samples: {
    /** Some of the added rows. */
    readonly added: readonly Values[];
    /** Some of the removed rows. */
    readonly removed: readonly Values[];
    /** Some of the changed rows. */
    readonly changed: readonly ChangedRow[];
  };
}

export interface Comparison {
  /** A query for each side's rows. */
  readonly before: string;
  readonly after: string;
  readonly columns: readonly ComparedColumn[];
  readonly key: readonly string[] | undefined;
  readonly samples: number;
}

/** A compared column under a name of ours, so that none can collide with those that the queries add. */
interface Slot extends ComparedColumn {
  readonly id: string;
}

export const SAME_ROWS: RowDiff = {
  added: 0,
  removed: 0,
  changed: 0,
  changedColumns: [],
  repeatedKeys: 0,
  samples: { added: [], removed: [], changed: [] },
};

const ids = (slots: readonly Slot[], prefix = ""): string => slots.map(({ id }) => prefix + id).join(", ");

const valuesOf = (row: Row, slots: readonly Slot[], prefix = ""): Values =>
  Object.fromEntries(slots.map(({ name, id }) => [name, toJsonValue(row[prefix + id])]));

/** `net` holds each distinct row once, with `n`: how many more of it the later side has. Grouping equates nulls, and NaNs. */
async function netRows(session: Session, { before, after }: Comparison, slots: readonly Slot[]): Promise<void> {
  const side = (query: string, read: "before" | "after", sign: number): string =>
    `SELECT ${slots.map((slot) => `${slot[read]} AS ${slot.id}`).join(", ")}, ${sign} AS sign FROM (${query})`;
  await session.all(`
    CREATE TEMP TABLE net AS SELECT ${ids(slots)}, CAST(sum(sign) AS BIGINT) AS n
    FROM (${side(before, "before", -1)} UNION ALL ${side(after, "after", 1)}) GROUP BY ${ids(slots)} HAVING n <> 0`);
}

/** Counts and samples a query that is shaped as `net` is. */
async function unpaired(session: Session, query: string, slots: readonly Slot[], samples: number): Promise<RowDiff> {
  const side = async (sign: ">" | "<"): Promise<[number, Values[]]> => {
    const rows = `FROM (${query}) WHERE n ${sign} 0`;
    const { total } = await session.one(`SELECT coalesce(sum(abs(n)), 0) AS total ${rows}`);
    const found =
      Number(total) > 0 ? await session.all(`SELECT * ${rows} ORDER BY ${ids(slots)} LIMIT ${samples}`) : [];
    return [Number(total), found.map((row) => valuesOf(row, slots))];
  };
  const [[added, addedRows], [removed, removedRows]] = [await side(">"), await side("<")];
  return { ...SAME_ROWS, added, removed, samples: { added: addedRows, removed: removedRows, changed: [] } };
}

async function paired(
  session: Session,
  key: readonly Slot[],
  rest: readonly Slot[],
  samples: number,
): Promise<RowDiff> {
  const slots = [...key, ...rest];
  const { repeated } = await session.one(`
    SELECT count(*) AS repeated FROM (
      SELECT 1 FROM net GROUP BY ${ids(key)} HAVING sum(greatest(n, 0)) > 1 OR sum(least(n, 0)) < -1)`);
  // Numbering costs a sort, which unique keys can do without.
  const side = (sign: ">" | "<"): string =>
    Number(repeated) === 0
      ? `SELECT *, 1 AS nth FROM net WHERE n ${sign} 0`
      : `SELECT *, row_number() OVER (PARTITION BY ${ids(key)} ORDER BY ${ids(rest)}) AS nth
         FROM (SELECT *, unnest(range(abs(n))) AS copy FROM net WHERE n ${sign} 0)`;
  const sameKey = key.map(({ id }) => `a.${id} IS NOT DISTINCT FROM b.${id}`).join(" AND ");
  // `n` is now 1 for a row that only the later side has, -1 for one that only the earlier has, and 0 for a pair.
  await session.all(`
    CREATE TEMP TABLE pairs AS
    SELECT ${slots.map(({ id }) => `CASE WHEN b.n IS NULL THEN a.${id} ELSE b.${id} END AS ${id}`).join(", ")},
           ${rest.map(({ id }) => `a.${id} AS old_${id}`).join(", ")},
           CASE WHEN a.n IS NULL THEN 1 WHEN b.n IS NULL THEN -1 ELSE 0 END AS n
    FROM (${side("<")}) a FULL JOIN (${side(">")}) b ON ${sameKey} AND a.nth = b.nth;
    DROP TABLE net`);

  const differs = ({ id }: Slot): string => `${id} IS DISTINCT FROM old_${id}`;
  const counts = await session.one(
    `SELECT count(*) AS changed, ${rest.map((slot) => `count(*) FILTER (${differs(slot)}) AS ${slot.id}`).join(", ")} FROM pairs WHERE n = 0`,
  );
  const flags = rest.map((slot) => `${differs(slot)} AS differs_${slot.id}`).join(", ");
  const found = await session.all(`SELECT *, ${flags} FROM pairs WHERE n = 0 ORDER BY ${ids(slots)} LIMIT ${samples}`);
  const changed = found.map((row) => {
    const differing = rest.filter(({ id }) => row[`differs_${id}`]);
    return { key: valuesOf(row, key), from: valuesOf(row, differing, "old_"), to: valuesOf(row, differing) };
  });
  const alone = await unpaired(session, "FROM pairs", slots, samples);
  return {
    ...alone,
    changed: Number(counts.changed),
    changedColumns: rest.map(({ name, id }) => ({ name, rows: Number(counts[id]) })).filter(({ rows }) => rows > 0),
    repeatedKeys: Number(repeated),
    samples: { ...alone.samples, changed },
  };
}

/** Compares two sets of rows as multisets, in tables that DuckDB can spill to disk. The session has to be its own. */
export async function diffRows(session: Session, comparison: Comparison): Promise<RowDiff> {
  const { columns, samples } = comparison;
  const slots = columns.map((column, index) => ({ ...column, id: `v${index}` }));
  await netRows(session, comparison, slots);
  const key = (comparison.key ?? []).flatMap((name) => slots.filter((slot) => slot.name === name));
  const rest = slots.filter((slot) => !key.includes(slot));
  if (key.length === 0 || rest.length === 0) return unpaired(session, "FROM net", slots, samples);
  return paired(session, key, rest, samples);
}
