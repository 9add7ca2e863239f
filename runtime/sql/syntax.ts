import type { Session } from "../engines/duckdb/engine.js";
import { literal } from "../engines/duckdb/sql-text.js";

/** The parts of DuckDB's parse tree that are read. Members that have their defaults are left out of it. */

export interface Expression {
  readonly class: string;
  readonly type: string;
  readonly alias?: string;
  /** In bytes from the start of the text. */
  readonly query_location?: number;
  readonly cast_type?: { readonly id: string };
  /** An aggregate's own ORDER BY. */
  readonly order_bys?: { readonly orders?: readonly unknown[] };
  /** A window's ORDER BY, and that among its function's arguments. */
  readonly orders?: readonly unknown[];
  readonly arg_orders?: readonly unknown[];
  /** The bounds of a window's frame. */
  readonly start?: string;
  readonly end?: string;
  readonly children?: readonly Expression[];
  readonly column_names?: readonly string[];
  readonly value?: Constant;
  /** Of `#1`. */
  readonly index?: number;
  readonly function_name?: string;
  /** In `a.b.f()`: where the function is, or else the column that is its first argument. */
  readonly catalog?: string;
  readonly schema?: string;
  readonly filter?: Expression;
  readonly filter_expr?: Expression;
  /** A lambda's parameters. */
  readonly lhs?: Expression;
  /** A lambda's body, or what `COLUMNS` picks by. */
  readonly expr?: Expression;
  readonly child?: Expression;
  readonly subquery?: { readonly node: Query };
  readonly subquery_type?: string;
  /** The rest are a star's. This one is set for `COLUMNS`. */
  readonly columns?: boolean;
  readonly relation_name?: string;
  readonly exclude_list?: readonly string[];
  readonly qualified_exclude_list?: readonly QualifiedName[];
  readonly replace_list?: readonly { readonly key: string; readonly value: Expression }[];
  readonly rename_list?: readonly { readonly key: QualifiedName; readonly value: string }[];
}

export interface Constant {
  readonly type: { readonly id: string };
  readonly value?: unknown;
}

export interface QualifiedName {
  readonly table?: string;
  readonly column: string;
}

export interface PivotEntry {
  readonly values?: readonly Constant[];
  readonly star_expr?: Expression;
  readonly alias?: string;
}

export interface TableRef {
  readonly type: string;
  readonly alias?: string;
  readonly column_name_alias?: readonly string[];
  readonly sample?: unknown;
  readonly catalog_name?: string;
  readonly schema_name?: string;
  readonly table_name?: string;
  readonly subquery?: { readonly node: Query };
  readonly function?: Expression;
  readonly with_ordinality?: string;
  readonly values?: readonly (readonly Expression[])[];
  readonly left?: TableRef;
  readonly right?: TableRef;
  readonly condition?: Expression;
  readonly join_type?: string;
  readonly ref_type?: string;
  readonly using_columns?: readonly string[];
  readonly source?: TableRef;
  readonly aggregates?: readonly Expression[];
  readonly groups?: readonly string[];
  readonly unpivot_names?: readonly string[];
  readonly include_nulls?: boolean;
  readonly pivots?: readonly {
    readonly pivot_expressions?: readonly Expression[];
    readonly unpivot_names?: readonly string[];
    readonly entries?: readonly PivotEntry[];
  }[];
}

export interface Query {
  readonly type: string;
  readonly modifiers?: readonly { readonly type: string; readonly distinct_on_targets?: readonly Expression[] }[];
  readonly cte_map?: {
    readonly map?: readonly {
      readonly key: string;
      readonly value: { readonly aliases?: readonly string[]; readonly query: { readonly node: Query } };
    }[];
  };
  readonly sample?: unknown;
  readonly select_list?: readonly Expression[];
  readonly from_table?: TableRef;
  readonly where_clause?: Expression;
  readonly group_expressions?: readonly Expression[];
  readonly aggregate_handling?: string;
  readonly having?: Expression;
  readonly qualify?: Expression;
  readonly left?: Query;
  readonly right?: Query;
  readonly setop_type?: string;
  /** True by default. */
  readonly setop_all?: boolean;
  readonly cte_name?: string;
  readonly union_all?: boolean;
  readonly aliases?: readonly string[];
  readonly key_targets?: readonly Expression[];
}

/** Undefined for text that is not one plain query. */
export async function parseQuery(session: Session, sql: string): Promise<Query | undefined> {
  const { tree } = await session.one<{ tree: string }>(
    `SELECT json_serialize_sql(${literal(sql)}, skip_default := true) AS tree`,
  );
  return (parseTree(tree) as { statements?: { node: Query }[] }).statements?.[0]?.node;
}

/** Reads a parse or a plan that DuckDB gave as JSON. It writes bare a double that JSON cannot spell, which becomes null. */
export function parseTree(json: string): unknown {
  if (!/Infinity|NaN/.test(json)) return JSON.parse(json);
  return JSON.parse(
    json.replace(/"(?:[^"\\]+|\\.)*"|-?Infinity|NaN/g, (text) => (text.startsWith('"') ? text : "null")),
  );
}

/** Every object in the tree, at any depth, each before those inside it. */
export function nodesIn(part: unknown, found: object[] = []): object[] {
  if (typeof part !== "object" || part === null) return found;
  if (!Array.isArray(part)) found.push(part);
  for (const member of Object.values(part)) nodesIn(member, found);
  return found;
}

export const isQuery = (part: object): part is Query => "cte_map" in part;

export const isExpression = (part: object): part is Expression => "class" in part;

/** The outermost expressions in any part of the tree. */
export function expressionsIn(part: unknown): Expression[] {
  if (typeof part !== "object" || part === null) return [];
  return isExpression(part) ? [part] : Object.values(part).flatMap(expressionsIn);
}

/** What an expression is made of, whatever its kind, short of entering a subquery. */
export const partsOf = ({ subquery: _, ...members }: Expression): Expression[] => expressionsIn(Object.values(members));

export const withParts = (expression: Expression): Expression[] => [
  expression,
  ...partsOf(expression).flatMap(withParts),
];

export function textOf(expression: Expression | undefined): string | undefined {
  const { type, value } = (expression?.class === "CONSTANT" && expression.value) || {};
  return type?.id === "VARCHAR" && typeof value === "string" ? value : undefined;
}

/** DuckDB folds the case of ASCII letters alone. */
export const folded = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

export const sameName = (a: string | undefined, b: string | undefined): boolean =>
  a !== undefined && b !== undefined && a.length === b.length && (a === b || folded(a) === folded(b));
