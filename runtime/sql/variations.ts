import type { Session } from "../engines/duckdb/engine.js";
import { type NamedQueries, withTables } from "../engines/duckdb/sql-text.js";
import { throughMacros } from "./catalogue.js";
import { parseExpanded } from "./expand-macros.js";
import { type Feeds, feedsOf, type QueryShape } from "./feeds.js";
import { floatCalls, ROUNDS } from "./float-calls.js";
import { type Expression, isExpression, isQuery, nodesIn, type Query, type TableRef } from "./syntax.js";

/** A part of a query whose result can differ between two runs on the same rows. */
export interface Variation {
  /** `ties` differs only where its order leaves rows tied, which the query does not show. */
  readonly kind: "rounding" | "order" | "approximate" | "limit" | "distinct" | "window" | "sample" | "ties";
  /** The function or the clause. */
  readonly name: string;
  readonly feeds: Feeds;
}

type Found = Omit<Variation, "feeds">;

const TAKES_ORDER = /^(list|array_agg|string_agg|group_concat|listagg|first|last|any_value|arbitrary)$/;
const PICKS_AMONG_TIES = /^(arg_?(min|max)\w*|(min|max)_by|mode)$/;
const APPROXIMATES = /^(approx_quantile|reservoir_quantile|approx_top_k)$/;
const COUNTS_POSITIONS = /^(row_number|ntile|lag|lead|(first|last|nth)_value|fill)$/;
const HIDES_ORDER = /^(list_sort|array_sort|list_reverse_sort|array_reverse_sort|len|length|list_unique)$/;

function kindOfCall(call: Expression, isFloat: boolean): Variation["kind"] | undefined {
  const { function_name: name = "", order_bys, orders, arg_orders, start, end } = call;
  const isOrdered = Boolean(order_bys?.orders ?? orders ?? arg_orders);
  if (APPROXIMATES.test(name)) return "approximate";
  if (PICKS_AMONG_TIES.test(name)) return "ties";
  if (ROUNDS.test(name) && isFloat) return isOrdered ? "ties" : "rounding";
  if (call.class !== "WINDOW") return TAKES_ORDER.test(name) ? (isOrdered ? "ties" : "order") : undefined;
  const takesOrder = TAKES_ORDER.test(name) || COUNTS_POSITIONS.test(name) || /_ROWS$/.test(`${start} ${end}`);
  return takesOrder ? (isOrdered ? "ties" : "window") : undefined;
}

function clausesOf({ modifiers = [] }: Query): Found[] {
  const isOrdered = modifiers.some(({ type }) => type === "ORDER_MODIFIER");
  return modifiers.flatMap(({ type, distinct_on_targets }): Found[] => {
    if (distinct_on_targets) return [{ kind: isOrdered ? "ties" : "distinct", name: "distinct on" }];
    return type.startsWith("LIMIT") ? [{ kind: isOrdered ? "ties" : "limit", name: "limit" }] : [];
  });
}

/** What can make a query give other rows from the same tables. The clock and random values are among its reads. */
export async function variationsOf(
  session: Session,
  tables: NamedQueries,
  text: string,
  columns: QueryShape["columns"],
): Promise<Variation[]> {
  const query = await parseExpanded(session, withTables(tables, text));
  if (!query) return [];
  const nodes = nodesIn(query);
  const expressions = nodes.filter(isExpression);
  const calls = expressions.filter(({ function_name }) => function_name !== undefined);
  const sorted = new Set(
    calls.filter((call) => HIDES_ORDER.test(call.function_name ?? "")).map((call) => call.children?.[0]),
  );
  const rounding = calls.filter(({ function_name = "" }) => ROUNDS.test(function_name));
  let floats: ReturnType<typeof floatCalls> | undefined;
  const isFloat = async (at: Expression, call: Expression): Promise<boolean> => {
    if (!ROUNDS.test(call.function_name ?? "")) return false;
    floats ??= floatCalls(session, query, rounding);
    return (await floats).has(call === at ? at : "macro");
  };

  const found: (Found & { at: object })[] = [];
  for (const at of calls) {
    for (const call of await throughMacros(session, at)) {
      // The list macros aggregate one list's elements, which have an order.
      const kind =
        call !== at && /^(list|array)_/.test(at.function_name ?? "")
          ? undefined
          : kindOfCall(call, await isFloat(at, call));
      if (!kind || (sorted.has(at) && kind !== "rounding")) continue;
      found.push({ at, kind, name: `${at.function_name}()` });
    }
  }
  // Which rows a subquery of EXISTS has does not count.
  const tested = new Set(
    expressions.filter(({ subquery_type }) => subquery_type === "EXISTS").map(({ subquery }) => subquery?.node),
  );
  for (const at of nodes) {
    if (isQuery(at) && !tested.has(at)) found.push(...clausesOf(at).map((clause) => ({ ...clause, at })));
    if ((at as TableRef).sample) found.push({ at, kind: "sample", name: "a sample" });
  }
  const parts = found.map(({ at }) => at);
  const feeds = await feedsOf(session, query, { tables: [], columns }, parts);
  return found.map(({ kind, name }, index) => ({ kind, name, feeds: feeds[index] as Feeds }));
}
