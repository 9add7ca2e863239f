import type { Session } from "../../engines/duckdb/engine.js";
import { literal } from "../../engines/duckdb/sql-text.js";
import { parseTree } from "../syntax.js";

/*
 * The parts of DuckDB's bound plan that are read. In it names, stars, macros and subqueries are already resolved, so
 * nothing here has to repeat DuckDB's rules for them. Members that have their defaults are left out.
 */

export interface BoundType {
  readonly id: string;
  readonly type_info?: { readonly alias?: string; readonly width?: number; readonly scale?: number } | null;
}

export interface BoundExpression {
  readonly expression_class: string;
  readonly type: string;
  readonly alias?: string;
  readonly return_type?: BoundType;
  /** Of a reference: a position among the columns of the operator's children. */
  readonly index?: number;
  readonly value?: { readonly type: BoundType; readonly is_null: boolean; readonly value?: unknown };
  readonly name?: string;
  readonly child?: BoundExpression;
  readonly children?: readonly BoundExpression[];
  readonly left?: BoundExpression;
  readonly right?: BoundExpression;
  readonly try_cast?: boolean;
  readonly aggregate_type?: string;
  /** The rest are a window's. */
  readonly partitions?: readonly BoundExpression[];
  readonly start?: string;
  readonly end?: string;
}

export interface Comparison {
  readonly left: BoundExpression;
  readonly right: BoundExpression;
  readonly comparison: string;
}

export interface Operator {
  readonly type: string;
  readonly children?: readonly Operator[];
  readonly expressions?: readonly BoundExpression[];
  readonly table_index?: number;
  readonly cte_index?: number;
  readonly ctename?: string;
  readonly chunk_types?: readonly unknown[];
  readonly expr_types?: readonly unknown[];
  readonly column_indexes?: readonly unknown[];
  readonly projected_input?: readonly unknown[];
  readonly groups?: readonly BoundExpression[];
  readonly grouping_sets?: readonly (readonly number[])[];
  readonly grouping_functions?: readonly unknown[];
  readonly groupings_index?: number;
  readonly distinct_targets?: readonly BoundExpression[];
  readonly orders?: unknown;
  readonly order_by?: unknown;
  readonly limit_val?: unknown;
  readonly offset_val?: unknown;
  readonly join_type?: string;
  /** Each side counts positions in its own child. */
  readonly conditions?: readonly Comparison[];
  /** These two count positions in both children together. */
  readonly condition?: BoundExpression;
  readonly predicate?: BoundExpression;
  readonly duplicate_eliminated_columns?: readonly BoundExpression[];
  /** True by default. */
  readonly setop_all?: boolean;
}

/** A query has a part that is not understood. The message completes "its query …". */
export class NotUnderstood extends Error {}

export async function bindPlan(session: Session, sql: string): Promise<Operator> {
  // With skip_empty, the empty set among grouping sets would be dropped.
  const { plan } = await session.one<{ plan: string }>(
    `SELECT json_serialize_plan(${literal(sql)}, skip_default := true) AS plan`,
  );
  // Text that compares as equal can then differ, so a key would not name one value.
  if (/"collation":"[^"]/.test(plan)) throw new NotUnderstood("uses a collation");
  const { plans } = parseTree(plan) as { plans?: Operator[] };
  if (plans?.length !== 1) throw new NotUnderstood("has a plan that DuckDB cannot describe");
  return plans[0] as Operator;
}

/** The outermost expressions in any part of a plan. */
export function boundExpressionsIn(part: unknown): BoundExpression[] {
  if (typeof part !== "object" || part === null) return [];
  return "expression_class" in part ? [part as BoundExpression] : Object.values(part).flatMap(boundExpressionsIn);
}

/** What an expression is made of. A lambda's body is left out, since the columns that it uses are arguments too. */
export function argumentsOf(expression: BoundExpression): BoundExpression[] {
  return Object.entries(expression).flatMap(([name, part]) =>
    name === "function_data" ? [] : boundExpressionsIn(part),
  );
}

export function conjunctsOf(condition: BoundExpression | undefined): BoundExpression[] {
  if (!condition) return [];
  return condition.type === "CONJUNCTION_AND" ? argumentsOf(condition).flatMap(conjunctsOf) : [condition];
}

export const isEquality = (comparison: string): boolean => /^COMPARE_(EQUAL|NOT_DISTINCT_FROM)$/.test(comparison);

/** As `sqlType` spells it, for a type that holds no others. */
export function typeText({ id, type_info }: BoundType): string {
  if (type_info?.alias) return type_info.alias;
  if (id === "DECIMAL") return `DECIMAL(${type_info?.width},${type_info?.scale ?? 0})`;
  return id.replace("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ");
}
