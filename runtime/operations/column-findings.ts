import { type Field, typeName } from "../define/data-type.js";
import { infersColumns } from "../define/inferred.js";
import type { ExactCast } from "../engines/duckdb/exact-cast.js";
import type { Match } from "../engines/match-columns.js";
import { MedallionError } from "../errors.js";
import { parseExpanded } from "../sql/expand-macros.js";
import { givesBareNull } from "../sql/result-shape.js";
import { sparkGivesBareNull } from "../sql/spark-shape.js";
import { bindParameters, type SqlScope } from "../step/asset-sql.js";
import { storedAsTextWarnings } from "./warnings/stored-as-text.js";

type Cast = ExactCast & { readonly column: Field; readonly given: { readonly type: unknown } | undefined };

/** A query's columns beside the declared ones, on either engine. */
export interface Comparison extends Match {
  readonly casts: readonly Cast[];
}

/** Tells the columns that the query gives as an untyped NULL, which binds as an integer and fits any nullable column. */
async function bareNulls(scope: SqlScope, text: string): Promise<(column: string) => boolean> {
  if (scope.asset.engine === "spark") return (column) => sparkGivesBareNull(text, column);
  const query = await parseExpanded(scope.session, bindParameters(scope, text));
  return (column) => query !== undefined && givesBareNull(query, column);
}

/** An error for each column that is absent, repeated, not declared, or of a type that does not fit. */
export function columnErrors(
  { differences, casts }: Comparison,
  subject: string,
  isBareNull = (_column: string): boolean => false,
): MedallionError[] {
  const misfits = casts.flatMap(({ doubt, column, given }) => {
    if (!doubt || isBareNull(column.name)) return [];
    return `column "${column.name}" is declared ${typeName(column.type)}, and ${subject} gives ${given?.type}. Cast it, or change the declared type.`;
  });
  return [...differences, ...misfits].map((message) => new MedallionError("COLUMN_MISMATCH", message));
}

/** The errors in the columns of a `sql` body. It warns of those that a `*` brings and the table does not get. */
export async function bodyColumnErrors(
  scope: SqlScope,
  text: string,
  comparison: Comparison,
  warn: (message: string) => void,
): Promise<MedallionError[]> {
  const { asset } = scope;
  storedAsTextWarnings(comparison.casts).forEach(warn);
  if (infersColumns(asset)) return [];
  const dropped = comparison.dropped.filter(({ name }) => name !== asset.partitions?.column);
  if (dropped.length > 0) {
    const listed = dropped.map(({ name, type }) => `"${name}" (${type})`).join(", ");
    const clause = asset.engine === "spark" ? "EXCEPT" : "EXCLUDE";
    const [verb, pronoun] = dropped.length === 1 ? ["is", "it"] : ["are", "them"];
    warn(
      `a * brings ${listed}, which ${verb} not declared, and so dropped. Declare ${pronoun}, or leave ${pronoun} out with ${clause}.`,
    );
  }
  return columnErrors(comparison, "the query", await bareNulls(scope, text));
}
