import type { Session } from "../engines/duckdb/engine.js";
import { identifier, literal } from "../engines/duckdb/sql-text.js";
import type { Expression } from "./syntax.js";
import type { Trace } from "./trace.js";

interface Functions {
  readonly aggregates: ReadonlySet<string>;
  readonly takingLambdas: ReadonlySet<string>;
  /** Those that make a row of each element of a list. */
  readonly unnesting: ReadonlySet<string>;
}

/** For each column that a pattern picks: the name that it is given, and its position among the candidates. */
type Picks = readonly (readonly [name: string, position: number])[];

let builtIn: Promise<Functions> | undefined;

async function listFunctions(session: Session): Promise<Functions> {
  const all = await session.all<{ name: string; kind: string; macro: string | null; lambda: boolean }>(
    `SELECT DISTINCT function_name AS name, function_type AS kind, macro_definition AS macro,
       list_contains(parameter_types, 'LAMBDA') AS lambda
     FROM duckdb_functions() WHERE internal AND (kind IN ('aggregate', 'macro') OR "lambda")`,
  );
  const withMacros = (names: readonly string[]): Set<string> => {
    const found = new Set(names);
    for (const called of found) {
      const call = new RegExp(String.raw`\b${called}"?\(`);
      for (const { name, macro } of all) if (macro && call.test(macro) && !/\bSELECT\b/.test(macro)) found.add(name);
    }
    return found;
  };
  return {
    aggregates: withMacros(all.filter(({ kind }) => kind === "aggregate").map(({ name }) => name)),
    takingLambdas: new Set(all.filter(({ lambda }) => lambda).map(({ name }) => name)),
    unnesting: withMacros(["unnest", "unlist"]),
  };
}

/** Thrown to stop a trace until DuckDB has said which columns a pattern picks. */
class UnboundPattern {
  readonly selector: Expression;
  readonly names: readonly string[];

  constructor(selector: Expression, names: readonly string[]) {
    this.selector = selector;
    this.names = names;
  }

  get key(): string {
    return JSON.stringify(this);
  }

  /** Runs the selector on one row in which each column holds its own position. */
  async answer(session: Session): Promise<Picks> {
    const node = { type: "SELECT_NODE", select_list: [this.selector], from_table: { type: "EMPTY" } };
    const statement = { node: { ...node, cte_map: {}, aggregate_handling: "STANDARD_HANDLING" } };
    const tree = JSON.stringify({ statements: [statement] }, (key, value: unknown) =>
      key === "query_location" ? undefined : value,
    );
    const { sql } = await session.one(`SELECT json_deserialize_sql(${literal(tree)}) AS sql`);
    const row = this.names.map((name, position) => `${position} AS ${identifier(name)}`).join(", ");
    const result = await session.connection.runAndReadAll(`${sql} FROM (SELECT ${row})`);
    return result.columnNames().map((name, index) => [name, Number(result.value(index, 0))]);
  }
}

/** What only DuckDB's binder knows: the kinds of its functions, and which names a pattern or a lambda picks. */
export class Binder {
  readonly functions: Functions;
  /** What a part of the tree adds to its own trace, so that the part can be followed to the columns that it feeds. */
  markOf: (part: object) => Trace | undefined = () => undefined;
  readonly #answers = new Map<string, Picks>();

  private constructor(functions: Functions) {
    this.functions = functions;
  }

  /** Few queries have a pattern, so `work` is synchronous, and starts over when it meets one that is new. */
  static async use<T>(session: Session, work: (binder: Binder) => T): Promise<T> {
    builtIn ??= listFunctions(session);
    builtIn.catch(() => {
      builtIn = undefined;
    });
    const binder = new Binder(await builtIn);
    for (;;) {
      try {
        return work(binder);
      } catch (thrown) {
        if (!(thrown instanceof UnboundPattern)) throw thrown;
        binder.#answers.set(thrown.key, await thrown.answer(session));
      }
    }
  }

  pick(selector: Expression, names: readonly string[]): Picks {
    const pattern = new UnboundPattern(selector, names);
    const answer = this.#answers.get(pattern.key);
    if (answer) return answer;
    throw pattern;
  }
}
