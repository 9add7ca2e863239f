import type { Session } from "../engines/duckdb/engine.js";
import { Binder } from "./binder.js";
import { traceQuery } from "./queries.js";
import { NO_TABLES, type Scope } from "./scope.js";
import { folded, isQuery, nodesIn, type Query } from "./syntax.js";
import { asTable, copyOf, NOTHING, named, type Relation, type Trace, together, tracesOf } from "./trace.js";

/** The names around a query. */
export interface QueryShape {
  /** The tables that it may read, with their columns where those are known. */
  readonly tables: readonly (readonly [name: string, columns: readonly string[] | undefined])[];
  /** The columns of its result that are kept. */
  readonly columns: readonly string[];
}

/** The columns whose values a part of a query goes into; or "rows", if it may decide which rows there are. */
export type Feeds = readonly string[] | "rows";

function relationOf(columns: readonly string[] | undefined): Relation {
  const listed = columns?.map((name) => ({ name, trace: NOTHING }));
  return { columns: listed ?? [{ name: undefined, trace: NOTHING, many: true }], rows: NOTHING };
}

/** An order decides which rows there are only where some are then cut off. */
const cutsRows = (query: Query): boolean =>
  nodesIn(query)
    .filter(isQuery)
    .some(({ modifiers = [] }) => modifiers.some(({ type, distinct_on_targets: on }) => on || /^LIMIT/.test(type)));

function follow(binder: Binder, query: Query, shape: QueryShape, parts: readonly object[]): Feeds[] {
  const reached = new Set<object>();
  binder.markOf = (part) => {
    const position = parts.indexOf(part);
    if (position < 0) return undefined;
    reached.add(part);
    return copyOf({ asset: "", column: String(position) });
  };
  const relations = new Map(shape.tables.map(([name, columns]) => [folded(name), () => relationOf(columns)]));
  const scope: Scope = { binder, relations, from: NO_TABLES };
  const { columns, rows } = traceQuery(scope, query);
  const result = asTable(columns);
  // DuckDB names a column that has no alias after its expression, so any name that is not found may be one of those.
  const unnamed = tracesOf(columns.filter(({ name }) => name === undefined));
  const traces = shape.columns.map((name) => named(result, name)?.trace ?? together(...unnamed));
  const orderCounts = cutsRows(query);

  return parts.map((part) => {
    const usesIn = ({ uses }: Trace) =>
      [...uses.values()].filter(({ origin }) => "column" in origin && parts[Number(origin.column)] === part);
    if (!reached.has(part) || usesIn(rows).some(({ role }) => role !== "sort" || orderCounts)) return "rows";
    return shape.columns.filter((_, index) => usesIn(traces[index] as Trace).length > 0);
  });
}

/** What each of these expressions, tables or subqueries feeds. One that cannot be followed may feed anything. */
export async function feedsOf(
  session: Session,
  query: Query,
  shape: QueryShape,
  parts: readonly object[],
): Promise<Feeds[]> {
  if (parts.length === 0) return [];
  return Binder.use(session, (binder) => follow(binder, query, shape, parts)).catch(() => parts.map(() => "rows"));
}
