import type { Session } from "../engines/duckdb/engine.js";
import { literal } from "../engines/duckdb/sql-text.js";
import type { BoundUse } from "./bounds-in-text.js";
import { parseTree } from "./syntax.js";

/** The parts of DuckDB's bound plan that are read. Members that have their defaults are left out of it. */
interface Node {
  readonly type: string;
  readonly expression_class?: string;
  readonly query_location?: number;
  readonly return_type?: { readonly id: string };
  readonly value?: { readonly value?: unknown };
  readonly index?: number;
  readonly name?: string;
  readonly child?: Node;
  readonly children?: readonly Node[];
  readonly expressions?: readonly Node[];
  readonly groups?: readonly Node[];
  readonly conditions?: readonly { readonly left: Node; readonly right: Node }[];
  readonly duplicate_eliminated_columns?: readonly Node[];
  readonly join_type?: string;
  readonly table_index?: number;
  readonly cte_index?: number;
  readonly column_indexes?: readonly unknown[];
  readonly chunk_types?: readonly unknown[];
  readonly parameters?: readonly { readonly value?: unknown }[];
}

/** The bounds that a value is made from, each by the number that `markerFor` was given. */
type Bounds = readonly number[];

const FIRST_MARKER = Date.UTC(1911, 0, 1, 1, 1, 1);
const INSTANT = "TIMESTAMP WITH TIME ZONE";
const MOVES_A_TIME = /^([-+]|date_?trunc|date_add)$/;
const COMPARISON = /^COMPARE_/;
/** They measure from one time to another, which compares the two. */
const DIFFERENCE = /^(-|age|date_?diff|date_?sub)$/;
/** They read a part of a time off the calendar, and for an instant that is the calendar of UTC. */
const CALENDAR_PART =
  /^((iso)?year|quarter|month(name)?|(year)?week|weekofyear|day(name|of\w+)?|weekday|isodow|last_day|strftime|date_?part)$/;

/** An instant that stands for one mention of a bound, and is found again in the plan. */
export const markerFor = (number: number): string => new Date(FIRST_MARKER + number * 1000).toISOString();

function markedBy(value: unknown): Bounds {
  const time = typeof value === "number" ? value / 1000 : /^1911-01-01T/.test(String(value)) && Date.parse(`${value}`);
  const number = (Number(time) - FIRST_MARKER) / 1000;
  return Number.isInteger(number) && number >= 0 && number < 80_000 ? [number] : [];
}

function nodesIn(part: unknown): Node[] {
  if (typeof part !== "object" || part === null) return [];
  return "expression_class" in part ? [part as Node] : Object.values(part).flatMap(nodesIn);
}

const partsOf = (node: Node): Node[] => nodesIn(Object.values(node));

/** Looks through the cast that DuckDB adds to compare unlike types. */
function uncast(node: Node): Node {
  return node.expression_class === "BOUND_CAST" && node.child ? node.child : node;
}

function kindOf(node: Node): "date" | "zoneless" | "instant" {
  const operand = uncast(node);
  const type = operand.return_type?.id ?? "";
  if (type === "DATE") return "date";
  if (!/^TIMESTAMP(_N?M?S|_SEC)?$/.test(type)) return "instant";
  // A date that is moved by an interval, or truncated, is a TIMESTAMP to DuckDB.
  const times = partsOf(operand).filter((part) => /^(DATE|TIME)/.test(part.return_type?.id ?? ""));
  const isMovedDate = MOVES_A_TIME.test(operand.name ?? "") && times.length === 1;
  return isMovedDate && kindOf(times[0] as Node) === "date" ? "date" : "zoneless";
}

/** The time of which a value is a calendar part, as `d` is in `year(d)`. */
function timeInPart(node: Node): Node | undefined {
  const call = uncast(node);
  if (!CALENDAR_PART.test(call.name ?? "")) return undefined;
  const parts = partsOf(call);
  if (parts.some(({ value }) => /^epoch$/i.test(String(value?.value)))) return undefined;
  return parts.find((part) => /^(DATE|TIMESTAMP)/.test(part.return_type?.id ?? ""));
}

/** Follows each bound through the plan's columns, and notes what it meets. */
class Follower {
  readonly uses: BoundUse[] = [];
  readonly #ctes = new Map<number | undefined, Bounds[]>();
  #correlated: Bounds[] = [];

  #compare(operands: readonly (readonly [Node, Bounds])[]): void {
    const [first] = operands;
    for (const [node, own] of operands) {
      if (own.length > 0) continue;
      // In BETWEEN and IN, the first operand is compared with each of the others.
      const bounds = node === first?.[0] ? operands.flatMap(([, each]) => each) : (first?.[1] ?? []);
      const column = uncast(node).expression_class === "BOUND_REF" ? node.query_location : undefined;
      const kind = kindOf(node);
      // A bound that was cast to a time with no zone says that UTC is meant.
      const isStated = kind === "zoneless" && node.return_type?.id !== INSTANT;
      if (bounds.length > 0) this.uses.push({ bounds, meets: isStated ? "instant" : kind, column });
    }
  }

  /** Notes a comparison such as `year(d) = year($partition_start)`, and says whether it was one. */
  #comparesPartOfDate(node: Node, columns: readonly Bounds[]): boolean {
    if (!COMPARISON.test(node.type)) return false;
    const times = partsOf(node).map(timeInPart);
    if (!times.every((time) => time !== undefined) || !times.some((time) => kindOf(time) === "date")) return false;
    for (const time of times) {
      const bounds = this.#value(time, columns);
      if (bounds.length > 0) this.uses.push({ bounds, meets: time.return_type?.id === INSTANT ? "cast" : "instant" });
    }
    return true;
  }

  #value(node: Node, columns: readonly Bounds[]): Bounds {
    if (node.expression_class === "BOUND_REF") return columns[node.index ?? 0] ?? [];
    if (node.expression_class === "BOUND_CONSTANT") return markedBy(node.value?.value);
    if (this.#comparesPartOfDate(node, columns)) return [];
    const operands = partsOf(node).map((part) => [part, this.#value(part, columns)] as const);
    const bounds = operands.flatMap(([, each]) => each);
    const type = node.return_type?.id ?? "";
    if (bounds.length === 0) return [];
    if (type.startsWith(INSTANT) || type === "LIST") return bounds;
    const keepsTime = node.expression_class === "BOUND_CAST" || MOVES_A_TIME.test(node.name ?? "");
    if (type === "TIMESTAMP" && keepsTime) return bounds;
    if (COMPARISON.test(node.type)) this.#compare(operands);
    else if (DIFFERENCE.test(node.name ?? "")) this.#compare(operands.slice(-2));
    else if (node.expression_class === "BOUND_FUNCTION" && timeInPart(node)?.return_type?.id === INSTANT)
      this.uses.push({ bounds, meets: "instant", takesUtcPart: true });
    else
      this.uses.push({ bounds, meets: node.expression_class === "BOUND_CAST" && type === "DATE" ? "cast" : "instant" });
    return [];
  }

  #join(node: Node, [leftSide, rightSide]: readonly Node[]): Bounds[] {
    const left = this.columns(leftSide as Node);
    const outer = this.#correlated;
    this.#correlated = node.duplicate_eliminated_columns?.map((each) => this.#value(each, left)) ?? outer;
    const right = this.columns(rightSide as Node);
    this.#correlated = outer;
    for (const { left: one, right: other } of node.conditions ?? []) {
      this.#compare([
        [one, this.#value(one, left)],
        [other, this.#value(other, right)],
      ]);
    }
    for (const condition of nodesIn(Object.values({ ...node, children: 0, conditions: 0 })))
      this.#value(condition, [...left, ...right]);
    if (node.join_type === "MARK") return [...left, []];
    return /^(SEMI|ANTI)$/.test(node.join_type ?? "") ? left : [...left, ...right];
  }

  /** The bounds in each column that an operator gives. */
  columns(node: Node): Bounds[] {
    const { type, children = [] } = node;
    if (/JOIN$|CROSS_PRODUCT$/.test(type)) return this.#join(node, children);
    if (type === "LOGICAL_CTE_REF") return this.#ctes.get(node.cte_index) ?? (node.chunk_types ?? []).map(() => []);
    if (type === "LOGICAL_DELIM_GET") return (node.chunk_types ?? []).map((_, index) => this.#correlated[index] ?? []);
    if (children.length === 0) {
      const series = (node.parameters ?? []).flatMap(({ value }) => markedBy(value));
      return (node.column_indexes ?? node.chunk_types ?? [0]).map(() => series);
    }
    const first = this.columns(children[0] as Node);
    if (type.endsWith("_CTE")) this.#ctes.set(node.table_index, first);
    const others = children.slice(1).map((child) => this.columns(child));
    if (type === "LOGICAL_MATERIALIZED_CTE") return others[0] ?? [];
    if (others.length > 0) return first.map((own, index) => [...own, ...others.flatMap((each) => each[index] ?? [])]);
    if (type === "LOGICAL_EXPRESSION_GET") {
      const rows = (node.expressions ?? []) as unknown as Node[][];
      return (rows[0] ?? []).map((_, index) => rows.flatMap((row) => this.#value(row[index] as Node, first)));
    }
    const computed = [...(node.groups ?? []), ...(node.expressions ?? [])].map((each) => this.#value(each, first));
    if (/PROJECTION$|GROUP_BY$/.test(type)) return computed;
    return /WINDOW$|UNNEST$/.test(type) ? [...first, ...computed] : first;
  }
}

/**
 * What the marked bounds of a query meet, by the types that DuckDB's binder gives. A use's `column` is a place in the
 * query's bytes. `givesDate` says which of the query's columns are stored as dates. Undefined if it does not bind.
 */
export async function boundsInPlan(
  session: Session,
  query: string,
  givesDate: (position: number) => boolean,
): Promise<BoundUse[] | undefined> {
  const { tree } = await session.one<{ tree: string }>(
    `SELECT json_serialize_plan(${literal(query)}, skip_default := true, skip_null := true, optimize := false) AS tree`,
  );
  const plan = (parseTree(tree) as { plans?: Node[] }).plans?.[0];
  if (!plan) return undefined;
  const follower = new Follower();
  const given = follower
    .columns(plan)
    .map((bounds, position): BoundUse => ({ bounds, meets: givesDate(position) ? "cast" : "instant" }));
  return [...follower.uses, ...given].filter(({ bounds }) => bounds.length > 0);
}
