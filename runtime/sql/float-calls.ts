import type { Session } from "../engines/duckdb/engine.js";
import { literal } from "../engines/duckdb/sql-text.js";
import { type Expression, nodesIn, type Query } from "./syntax.js";

/** The aggregates whose last digits, over floating-point numbers, depend on the order of the rows. */
export const ROUNDS =
  /^(f?sum|f?avg|mean|kahan_sum|sumkahan|product|stddev\w*|var_\w+|variance|covar_\w+|corr|regr_(?!count)\w+|skewness|kurtosis\w*|sem)$/;

const TAG = "medallion-call-";

interface Bound {
  readonly expression_class?: string;
  readonly name?: string;
  readonly children?: readonly { readonly return_type?: { readonly id: string } }[];
  readonly filter?: unknown;
  readonly filter_expr?: unknown;
}

/** A plan does not say where in the text an aggregate is from, so each of the calls gets a FILTER that numbers it. */
function tagged(query: Query, calls: readonly Expression[]): string {
  return JSON.stringify({ statements: [{ node: query }] }, (key, part: unknown) => {
    const position = calls.indexOf(part as Expression);
    if (position < 0) return key === "query_location" ? undefined : part;
    const call = part as Expression;
    const value = { type: { id: "VARCHAR" }, is_null: false, value: `${TAG}${position}` };
    const tag = { class: "CONSTANT", type: "VALUE_CONSTANT", value };
    return { ...call, [call.class === "WINDOW" ? "filter_expr" : "filter"]: tag };
  });
}

/**
 * Which of these aggregates DuckDB binds to floating-point numbers. "macro" stands for any that a macro expands to.
 * If the query does not bind, that is all of them.
 */
export async function floatCalls(
  session: Session,
  query: Query,
  calls: readonly Expression[],
): Promise<Set<Expression | "macro">> {
  const { plan } = await session
    .one<{ plan: string }>(`SELECT json_serialize_plan(json_deserialize_sql(${literal(tagged(query, calls))})) AS plan`)
    .catch(() => ({ plan: '{"error":true}' }));
  // A double that JSON cannot spell is written bare.
  const tree = JSON.parse(plan.replace(/(":)-?(Infinity|NaN)(?=[,}])/g, "$1null")) as { error: boolean };
  if (tree.error) return new Set([...calls, "macro"]);
  const rounding = (nodesIn(tree) as Bound[]).filter(
    ({ expression_class: kind = "", name = "", children }) =>
      /^BOUND_(AGGREGATE|WINDOW)$/.test(kind) &&
      ROUNDS.test(name) &&
      /^(DOUBLE|FLOAT)$/.test(children?.[0]?.return_type?.id ?? ""),
  );
  const callOf = ({ filter, filter_expr }: Bound): Expression | "macro" => {
    const position = new RegExp(`${TAG}(\\d+)`).exec(JSON.stringify([filter, filter_expr]))?.[1];
    return calls[Number(position)] ?? "macro";
  };
  return new Set(rounding.map(callOf));
}
