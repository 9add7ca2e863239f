import type { CheckDefinition } from "../define/asset.js";
import { allowedValues, looksInSelf, type Reference, STAGED } from "../define/checks.js";
import { dialectOf } from "../engines/dialect.js";
import { bindParameters, type SqlScope } from "./asset-sql.js";

/** What a `references` in `self` looks in. */
export interface ParentKeys {
  /** By the check's name, a query for the keys that may be referred to. */
  readonly keys: ReadonlyMap<string, string>;
  /** The rows that are judged include a history's closed versions, which may refer to anything. */
  readonly hasVersions?: boolean;
}

/** A query for the keys that these rows offer to a `references` check. */
export function keysIn({ asset }: SqlScope, check: Reference, rows: string): string {
  return `SELECT ${dialectOf(asset).identifier(check.key)} AS __key FROM (${rows})`;
}

function oneOf({ asset }: SqlScope, check: Extract<CheckDefinition, { kind: "oneOf" }>): string {
  const { identifier, typedLiteral } = dialectOf(asset);
  const type = asset.tableColumns?.find(({ name }) => name === check.column)?.type ?? { kind: "string" };
  const values = (allowedValues(asset, check) ?? check.values).map((value) => typedLiteral(value, type));
  return `((${identifier(check.column)} IN (${values.join(", ")})) IS NOT FALSE)`;
}

/**
 * A condition, never null, that holds for a row that passes. It needs the scope's tables around it.
 * A `references` in `self` passes every row unless `parents` has its keys.
 */
export function passes(scope: SqlScope, check: CheckDefinition, parents?: ParentKeys): string {
  if (check.kind === "expect") return `(CAST((${bindParameters(scope, check.sql)}) AS BOOLEAN) IS TRUE)`;
  if (check.kind === "oneOf") return oneOf(scope, check);
  if (check.kind !== "references") return "true";
  const { identifier } = dialectOf(scope.asset);
  const column = identifier(check.column);
  const inDependency = `SELECT __known.${identifier(check.key)} FROM ${identifier(check.alias)} AS __known`;
  const keys = looksInSelf(check) ? parents?.keys.get(check.name) : inDependency;
  const isClosed = looksInSelf(check) && parents?.hasVersions ? "valid_to IS NOT NULL OR " : "";
  return keys === undefined ? "true" : `(${isClosed}${column} IS NULL OR (${column} IN (${keys})) IS TRUE)`;
}

/** A query for those of `rows` that do not meet a condition. */
export function rowsFailing({ asset, tables }: SqlScope, condition: string, rows: string): string {
  const { withTables } = dialectOf(asset);
  const judged = `SELECT *, ${condition} AS __passes FROM (${rows})`;
  const all = asset.engine === "spark" ? "* EXCEPT (__passes)" : "* EXCLUDE (__passes)";
  return withTables(tables, `SELECT ${all} FROM (${judged}) WHERE NOT __passes`);
}

/** The rows that a `sql` check gives. `staged` is a query for the partition, with its partition column. */
export function queryOfCheck(scope: SqlScope, sql: string, staged: string): string {
  return dialectOf(scope.asset).withTables([...scope.tables, [STAGED, staged]], bindParameters(scope, sql));
}
