import type * as DuckDB from "@duckdb/node-api";
import type { Macro } from "../../define/macro-statements.js";
import type { Macros } from "../../define/macros.js";
import { MedallionError, messageOf } from "../../errors.js";

/** The parser or the binder gives these a meaning before it looks for a function. */
const SPECIAL = /^(ifnull|if|date|try|unlist|unnest|unpack|columns|current_\w+|localtime(stamp)?|(session_)?user)$/;

let builtIn: ReadonlySet<string> | undefined;

/** A macro of such a name would change the SQL that Medallion writes, and what it knows of a query. */
export async function expectOwnNames(connection: DuckDB.DuckDBConnection, { all }: Macros): Promise<void> {
  if (all.length === 0) return;
  if (!builtIn) {
    const names = await connection.runAndReadAll(
      `SELECT lower(function_name) FROM duckdb_functions() WHERE internal
       UNION SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category <> 'unreserved'`,
    );
    builtIn = new Set(names.getRows().map(([name]) => String(name)));
  }
  const taken = all.find(({ name }) => builtIn?.has(name) || SPECIAL.test(name));
  if (!taken) return;
  const message = `macro "${taken.name}"${taken.place} has the name of a function or keyword of DuckDB's. Rename it.`;
  throw new MedallionError("CONFIG_INVALID", message);
}

export const macroStatement = ({ definition }: Macro): string => `CREATE MACRO ${definition}`;

/** DuckDB's refusal of a macro. Its cause quotes `macroStatement`. */
export class MacroError extends Error {
  readonly macro: Macro;
  /** It names a table that is not there, which in a query of the lake may well be. */
  readonly lacksTable: boolean;

  constructor(macro: Macro, cause: unknown) {
    const [, kind = "Binder", reason] =
      /^(?:.*?(\w+) Error: )?([\s\S]*?)\s*(?:\nLINE \d+:[\s\S]*)?$/.exec(messageOf(cause)) ?? [];
    const table = /^Table with name "?(.*?)"? does not exist/.exec(reason ?? "")?.[1];
    const advice = `it names the table ${table}. A macro cannot see an asset's dependencies: give it the name in a parameter, as in CREATE MACRO recent(source) AS TABLE FROM query_table(source).`;
    super(`${kind} Error: in macro "${macro.name}"${macro.place}: ${table === undefined ? reason : advice}`, { cause });
    this.macro = macro;
    this.lacksTable = table !== undefined;
  }
}

/**
 * Creates each macro in one DuckDB when a statement first mentions it. DuckDB binds a macro as it creates it, and may open
 * a file for that, so a macro that is broken or slow costs only the SQL that calls it.
 */
export class CreatedMacros {
  readonly macros: Macros;
  readonly #connect: () => Promise<DuckDB.DuckDBConnection>;
  readonly #pending: Set<Macro>;
  readonly #refusals = new Map<Macro, MacroError>();
  /** Two statements must not create one macro. */
  #creating: Promise<unknown> = Promise.resolve();

  constructor(macros: Macros, connect: () => Promise<DuckDB.DuckDBConnection>) {
    this.macros = macros;
    this.#connect = connect;
    this.#pending = new Set(macros.all);
  }

  /** It goes by the bare text, since the statement may have its SQL in a string, to be planned. */
  async provide(sql: string): Promise<void> {
    if (this.#pending.size === 0) return;
    const text = sql.toLowerCase();
    const mentioned = [...this.#pending].filter(({ name }) => text.includes(name.split(/["']/, 1)[0] as string));
    if (mentioned.length > 0) await this.create(mentioned);
  }

  /** Gives the errors of those that DuckDB refuses. They are tried again the next time, when their file may be there. */
  async create(macros: readonly Macro[]): Promise<MacroError[]> {
    const turn = this.#creating.then(() => this.#createPending(this.macros.withCallees(macros)));
    this.#creating = turn.catch(() => {});
    await turn;
    return [...new Set(macros.flatMap((macro) => this.#refusals.get(macro) ?? []))];
  }

  async #createPending(macros: readonly Macro[]): Promise<void> {
    const connection = await this.#connect();
    for (const macro of macros.filter((each) => this.#pending.has(each))) {
      try {
        await connection.run(macroStatement(macro));
        this.#pending.delete(macro);
        this.#refusals.delete(macro);
      } catch (error) {
        this.#refusals.set(macro, this.refusalBehind(error) ?? new MacroError(macro, error));
      }
    }
    connection.closeSync();
  }

  /** If a statement failed for want of a macro, why that could not be created. */
  refusalBehind(error: unknown): MacroError | undefined {
    const name = /Function with name "?(.*?)"? does not exist/.exec(messageOf(error))?.[1];
    const macro = name === undefined ? undefined : this.macros.find(name);
    return macro && this.#refusals.get(macro);
  }
}
