import type { Field } from "../../define/data-type.js";
import type { DataFile } from "../../delta/actions.js";
import type { ExternalTable } from "../../delta/external-table.js";
import type { Table } from "../../delta/table.js";
import type { TableState } from "../../delta/table-state.js";
import type { Session } from "../../engines/duckdb/engine.js";
import { identifier } from "../../engines/duckdb/sql-text.js";
import type { KeyExpression } from "../../sql/refresh/key-expressions.js";
import { type Bounds, boundsOf, compare, type Point, scaleOf } from "./bounds.js";
import { statisticsOf } from "./statistics.js";
import type { TemporaryTables } from "./temporary-tables.js";

/** For each key column, how a row gives it. Undefined where the row does not. */
export type RowKey = readonly (KeyExpression | undefined)[];

export const ownKey = (columns: readonly Field[]): RowKey =>
  columns.map(({ name }) => ({ sql: identifier(name), follows: { column: name, spanMs: 0 } }));

const isPlain = ({ sql, follows }: KeyExpression): boolean =>
  follows !== undefined && sql === identifier(follows.column);

/** A row that the query filters out need not have a key that can be worked out. */
export const safely = (key: KeyExpression): string => (isPlain(key) ? key.sql : `TRY(${key.sql})`);

/** With more keys than this, files are ruled out by the least and the greatest alone. */
const MOST_POINTS = 20_000;
/** With more than this, that is tried first, since fetching each key takes longer than another statement. */
const FEW_POINTS = 1000;

/** The values of one key column. Every one lies in one of the `ranges`, which are in order. */
interface Spread {
  readonly hasNull: boolean;
  readonly ranges: readonly (readonly [Point, Point])[] | undefined;
}

function spreadSql(column: Field, position: number, isMany: boolean): string {
  const [key, scale] = [`__key${position}`, scaleOf(column)];
  const point =
    scale === "time" ? `CAST(epoch_ms(${key}) AS DOUBLE)` : scale === "number" ? `CAST(${key} AS DOUBLE)` : key;
  const points = !scale ? "NULL" : isMany ? `[min(${point}), max(${point})]` : `list(DISTINCT ${point})`;
  // An infinite time has no point, and so counts as a null.
  return `count(${point}) < count(*) AS null${position}, ${points} AS points${position}`;
}

function rangesOf(found: unknown, isMany: boolean): Spread["ranges"] {
  if (!Array.isArray(found)) return undefined;
  const values = (found as (number | string | null)[]).filter((value) => value !== null);
  const points = values.map((value) => (typeof value === "string" ? Buffer.from(value) : value)).sort(compare);
  if (!isMany) return points.map((point) => [point, point]);
  return points.length > 0 ? [points as [Point, Point]] : [];
}

async function spreadsOf(
  session: Session,
  columns: readonly Field[],
  table: string,
  isMany: boolean,
): Promise<Spread[]> {
  const selected = columns.map((column, position) => spreadSql(column, position, isMany));
  const found = await session.one(`SELECT ${selected.join(", ")} FROM ${table}`);
  return columns.map((_, position) => ({
    hasNull: found[`null${position}`] === true,
    ranges: rangesOf(found[`points${position}`], isMany),
  }));
}

/** Whether a file with these bounds may hold a row whose key, which follows the column, is in the spread. */
function mayHold({ range, mayHoldNull }: Bounds, { hasNull, ranges }: Spread, spanMs: number): boolean {
  if (!range || !ranges || (hasNull && mayHoldNull)) return true;
  // The extra millisecond covers the microseconds that a point leaves out.
  const [min, max] = typeof range[0] === "number" ? [range[0] - spanMs - 1, (range[1] as number) + 1] : range;
  let [from, to] = [0, ranges.length];
  while (from < to) {
    const middle = (from + to) >> 1;
    if (compare(ranges[middle]?.[1] as Point, min) < 0) from = middle + 1;
    else to = middle;
  }
  const next = ranges[from];
  return next !== undefined && compare(next[0], max) <= 0;
}

/** Some values of one or more key columns, in which null equals null. */
export class KeySet {
  readonly columns: readonly Field[];
  readonly size: number;
  readonly #session: Session;
  readonly #table: string;
  #spreads: readonly Spread[];
  #canBeFiner: boolean;

  private constructor(session: Session, columns: readonly Field[], table: string, size: number, spreads: Spread[]) {
    this.#session = session;
    this.columns = columns;
    this.#table = table;
    this.size = size;
    this.#spreads = spreads;
    this.#canBeFiner = size > FEW_POINTS && size <= MOST_POINTS;
  }

  /** `query` gives the keys, with a column for each of `columns`. With no columns there is one key, which every row has. */
  static async of(
    session: Session,
    temporary: TemporaryTables,
    columns: readonly Field[],
    query: string,
  ): Promise<KeySet> {
    if (columns.length === 0) return new KeySet(session, columns, "", 1, []);
    const names = columns.map((_, position) => `__key${position}`).join(", ");
    const { name, rows } = await temporary.create(`SELECT DISTINCT ${names} FROM (${query}) AS given(${names})`);
    return new KeySet(session, columns, name, rows, await spreadsOf(session, columns, name, rows > FEW_POINTS));
  }

  /** Plain equality lets DuckDB skip row groups by their bounds. */
  #join(kind: "SEMI" | "ANTI", query: string, key: RowKey): string {
    const conditions = key.flatMap((part, position) =>
      part ? `${safely(part)} ${this.#spreads[position]?.hasNull ? "IS NOT DISTINCT FROM" : "="} __key${position}` : [],
    );
    if (conditions.length === 0) return kind === "SEMI" ? query : `SELECT * FROM (${query}) WHERE false`;
    return `SELECT __rows.* FROM (${query}) AS __rows ${kind} JOIN ${this.#table} ON ${conditions.join(" AND ")}`;
  }

  /** A key that is worked out can be null for a value that is not, so then its column's bounds prove nothing. */
  #followed(key: RowKey): { column: string; spanMs: number; spread: Spread }[] {
    return key.flatMap((part, position) => {
      const spread = this.#spreads[position] as Spread;
      return part?.follows && (isPlain(part) || !spread.hasNull) ? { ...part.follows, spread } : [];
    });
  }

  /** The rows of a query that have one of the keys. By default they hold the key columns themselves. */
  within(query: string, key = ownKey(this.columns)): string {
    const periods = this.#followed(key).flatMap(({ column, spanMs, spread: { ranges } }) => {
      const [first, last] = [ranges?.[0]?.[0], ranges?.at(-1)?.[1]];
      if (spanMs === 0 || typeof first !== "number" || typeof last !== "number") return [];
      const [from, to] = [first - 1, last + spanMs + 1].map((time) => `'${new Date(time).toISOString()}'`);
      return `${identifier(column)} BETWEEN ${from} AND ${to}`;
    });
    return this.#join(
      "SEMI",
      periods.length > 0 ? `SELECT * FROM (${query}) WHERE ${periods.join(" AND ")}` : query,
      key,
    );
  }

  without(query: string): string {
    return this.#join("ANTI", query, ownKey(this.columns));
  }

  /** Leaves out the files that the log shows to hold none of the keys. */
  async prune(
    source: { table: Table | ExternalTable; state: TableState | undefined; columns: readonly Field[] },
    files: readonly DataFile[],
    key = ownKey(this.columns),
  ): Promise<readonly DataFile[]> {
    const { table, state, columns } = source;
    const followed = this.#followed(key).filter(({ spread }) => spread.ranges);
    if (!state || followed.length === 0) return files;
    const statistics = await statisticsOf(this.#session, table, state, files);
    const kept = files.filter((file, index) =>
      followed.every(({ column, spanMs, spread }) => {
        const field = columns.find(({ name }) => name === column) as Field;
        return mayHold(boundsOf(state, file, statistics[index] ?? {}, field), spread, spanMs);
      }),
    );
    // The least key and the greatest can account for two files.
    if (kept.length <= 2 || !this.#canBeFiner) return kept;
    this.#canBeFiner = false;
    this.#spreads = await spreadsOf(this.#session, this.columns, this.#table, false);
    return this.prune(source, kept, key);
  }
}
