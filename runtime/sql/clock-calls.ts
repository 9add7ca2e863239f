import type { Session } from "../engines/duckdb/engine.js";
import { catalogueOf, throughMacros } from "./catalogue.js";
import { receiverOf } from "./expressions.js";
import { type Expression, folded, isExpression, nodesIn, type Query, textOf } from "./syntax.js";

export type ClockKind = "date" | "time" | "random";

export interface ClockCall {
  readonly at: Expression;
  readonly kind: ClockKind;
  /** As a message names it: `now()`. */
  readonly name: string;
}

/** The parser leaves these as names of columns, and the binder makes calls of them. */
const KEYWORDS = /^(current_(date|time|timestamp)|localtime(stamp)?)$/;

const KEYWORD: Expression = { class: "COLUMN_REF", type: "COLUMN_REF" };

const TODAY = /^(current_date|today)$/;
const NOW = /^(now|(get_current|transaction|current)_timestamp|(current_)?localtimestamp)$/;

/** DuckDB calls these unstable, but in a step they give the same each time. */
const STEADY = /^(error|setseed|sleep_ms|write_log|in_search_path|current_(database|schemas?))$/;

const DATE_PART = /^(day|week|month|quarter|year|isoyear|decade|century|dayofweek|dow|isodow|dayofyear|doy)s?$/i;

/** The name of what is called. A table's column of the same name comes before a keyword. */
function calledBy({ function_name, column_names: path }: Expression, columns: ReadonlySet<string>): string | undefined {
  const word = path?.length === 1 ? folded(path[0] as string) : "";
  return function_name ?? (KEYWORDS.test(word) && !columns.has(word) ? word : undefined);
}

/** The argument of which an expression keeps no more than the date, as in `now()::date` or `year(now())`. */
function reducedToDate({ cast_type, child, function_name = "", children = [] }: Expression): Expression | undefined {
  if (cast_type) return cast_type.id === "DATE" ? child : undefined;
  if (children.length === 1) return DATE_PART.test(function_name) ? children[0] : undefined;
  const takesPart = /^date_?(trunc|part)$/.test(function_name) && DATE_PART.test(textOf(children[0]) ?? "");
  return takesPart ? children[1] : undefined;
}

async function kindOf(session: Session, call: Expression, name: string): Promise<ClockKind | undefined> {
  if (TODAY.test(name)) return "date";
  // The catalogue calls these consistent, though they read the clock.
  const isAgeToday = name === "age" && (call.children?.length ?? 0) + (receiverOf(call) ? 1 : 0) === 1;
  if (isAgeToday) return "date";
  if (KEYWORDS.test(name) || /^current_localtime(stamp)?$/.test(name)) return "time";
  const unstable = STEADY.test(name) ? undefined : (await catalogueOf(session)).unstable.get(name);
  return unstable && (unstable.isVolatile ? "random" : "time");
}

/** Where a query reads the clock or draws a random value. `columns` are the folded names of its tables' columns. */
export async function clockCalls(session: Session, query: Query, columns: ReadonlySet<string>): Promise<ClockCall[]> {
  const expressions = nodesIn(query).filter(isExpression);
  const dated = new Set(expressions.map(reducedToDate));
  const found: ClockCall[] = [];
  for (const at of expressions) {
    // In `current_date.year()` the keyword is no expression of its own.
    const receiver = at.function_name === undefined ? undefined : receiverOf(at);
    const calls = [
      ...(await throughMacros(session, at)),
      ...(receiver ? [{ ...KEYWORD, column_names: receiver }] : []),
    ];
    for (const call of calls) {
      const called = calledBy(call, columns);
      const kind = called && (await kindOf(session, call, called));
      if (!kind) continue;
      const name =
        at.function_name === undefined || (receiver && call.column_names === receiver) ? called : at.function_name;
      const isDated = call === at && dated.has(at) && NOW.test(called);
      found.push({ at, kind: isDated ? "date" : kind, name: KEYWORDS.test(name) ? name : `${name}()` });
    }
  }
  return found;
}
