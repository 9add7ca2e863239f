import type { Session } from "../engines/duckdb/engine.js";
import { catalogueOf, throughMacros } from "./catalogue.js";
import { parseExpanded } from "./expand-macros.js";
import { folded, isQuery, nodesIn, type TableRef, withParts } from "./syntax.js";

/** The tables that a query names, less its own CTEs. Undefined if it does not parse. */
export async function tablesNamed(session: Session, sql: string): Promise<Set<string> | undefined> {
  const query = await parseExpanded(session, sql);
  if (!query) return undefined;
  const nodes = nodesIn(query);
  const tables = (nodes as TableRef[]).filter(({ type, schema_name }) => type === "BASE_TABLE" && !schema_name);
  const names = new Set(tables.map(({ table_name = "" }) => folded(table_name)));
  for (const { key } of nodes.filter(isQuery).flatMap(({ cte_map }) => cte_map?.map ?? [])) names.delete(folded(key));
  return names;
}

/** The first call in a condition that looks at other rows than the one it is asked of. Its subqueries do not count. */
export async function callOverRows(
  session: Session,
  condition: string,
): Promise<{ readonly kind: "aggregate" | "window"; readonly name: string } | undefined> {
  const query = await parseExpanded(session, `SELECT (${condition})`);
  const calls = (query?.select_list ?? []).flatMap(withParts).filter(({ function_name }) => function_name);
  let window: string | undefined;
  for (const call of calls) {
    const name = call.function_name === "count_star" ? "count" : (call.function_name as string);
    if (call.class === "WINDOW") {
      window ??= name;
      continue;
    }
    const { aggregates } = await catalogueOf(session);
    const expanded = await throughMacros(session, call);
    // A macro's subquery may aggregate rows of its own.
    if (expanded.slice(1).some((each) => each.subquery)) continue;
    if (expanded.some((each) => each.class === "FUNCTION" && aggregates.has(each.function_name ?? ""))) {
      return { kind: "aggregate", name };
    }
  }
  return window === undefined ? undefined : { kind: "window", name: window };
}
