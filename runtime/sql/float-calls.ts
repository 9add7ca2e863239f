import type { Session } from "../engines/duckdb/engine.js";
import { literal } from "../engines/duckdb/sql-text.js";
import { type Constant, type Expression, nodesIn, parseTree, type Query } from "./syntax.js";

/** The aggregates whose last digits, over floating-point numbers, depend on the order of the rows. */
export const ROUNDS =
  /^(f?sum|f?avg|mean|kahan_sum|sumkahan|product|stddev\w*|var_\w+|variance|covar_\w+|corr|regr_(?!count)\w+|skewness|kurtosis\w*|sem)$/;

const TAG = "medallion-call-";

interface Bound {
  readonly expression_class?: string;
  readonly name?: string;
  readonly children?: readonly { readonly return_type?: { readonly id: string } }[];
  readonly filter?: unknown;
  /** A window's filter. */
  readonly filters?: unknown;
}

/** JSON keeps neither a large integer nor that 1.0 is a double. Only the types matter here, so other values stand in. */
function readable(part: unknown): unknown {
  if (typeof part === "number") return Math.abs(part) > Number.MAX_SAFE_INTEGER ? 1 : part;
  const constant = part as Partial<Constant> | null | undefined;
  const isWhole = constant?.value === null || Number.isInteger(constant?.value);
  return isWhole && constant?.type?.id === "DOUBLE" ? { ...constant, value: 1.5 } : part;
}

/** A plan does not say where in the text an aggregate is from, so each of the calls gets a FILTER that numbers it. */
function tagged(query: Query, calls: readonly Expression[]): string {
  return JSON.stringify({ statements: [{ node: query }] }, (key, part: unknown) => {
    const position = calls.indexOf(part as Expression);
    if (key === "query_location") return undefined;
    if (position < 0) return readable(part);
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
  const tree = parseTree(plan) as { error: boolean };
  if (tree.error) return new Set([...calls, "macro"]);
  const rounding = (nodesIn(tree) as Bound[]).filter(
    ({ expression_class: kind = "", name = "", children }) =>
      /^BOUND_(AGGREGATE|WINDOW)$/.test(kind) &&
      ROUNDS.test(name) &&
      /^(DOUBLE|FLOAT)$/.test(children?.[0]?.return_type?.id ?? ""),
  );
  const callOf = ({ filter, filters }: Bound): Expression | "macro" => {
    const position = new RegExp(`${TAG}(\\d+)`).exec(JSON.stringify([filter, filters]))?.[1];
    return calls[Number(position)] ?? "macro";
  };
  return new Set(rounding.map(callOf));
}
