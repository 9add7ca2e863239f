import type { Session } from "../engines/duckdb/engine.js";
import { type Expression, isExpression, nodesIn, parseQuery } from "./syntax.js";

interface Catalogue {
  /** The functions that DuckDB does not call consistent, and whether each changes from row to row. */
  readonly unstable: ReadonlyMap<string, { readonly isVolatile: boolean }>;
  /** Each macro's definitions, one for each overload. */
  readonly macros: ReadonlyMap<string, readonly string[]>;
  readonly aggregates: ReadonlySet<string>;
}

let builtIn: Promise<Catalogue> | undefined;

async function readCatalogue(session: Session): Promise<Catalogue> {
  const all = await session.all<{ name: string; type: string; stability: string | null; macro: string | null }>(
    `SELECT DISTINCT function_name AS name, function_type AS type, stability, macro_definition AS macro
     FROM duckdb_functions() WHERE internal AND (function_type IN ('macro', 'aggregate') OR stability <> 'CONSISTENT')`,
  );
  const unstable = new Map<string, { isVolatile: boolean }>();
  const macros = new Map<string, string[]>();
  for (const { name, stability, macro } of all) {
    if (macro !== null) macros.set(name, [...(macros.get(name) ?? []), macro]);
    else if (stability !== null && stability !== "CONSISTENT")
      unstable.set(name, { isVolatile: stability === "VOLATILE" });
  }
  const aggregates = new Set(all.filter(({ type }) => type === "aggregate").map(({ name }) => name));
  return { unstable, macros, aggregates };
}

export function catalogueOf(session: Session): Promise<Catalogue> {
  builtIn ??= readCatalogue(session);
  builtIn.catch(() => {
    builtIn = undefined;
  });
  return builtIn;
}

/** The expression, and if it calls a macro, every expression of that macro, at any depth. */
export async function throughMacros(session: Session, call: Expression): Promise<Expression[]> {
  if (call.function_name === undefined) return [call];
  const { macros } = await catalogueOf(session);
  const found = [call];
  const opened = new Set<string>();
  for (const { function_name: name } of found) {
    if (name === undefined || opened.has(name)) continue;
    opened.add(name);
    for (const definition of macros.get(name) ?? []) {
      found.push(...nodesIn(await parseQuery(session, `SELECT ${definition}`)).filter(isExpression));
    }
  }
  return found;
}
