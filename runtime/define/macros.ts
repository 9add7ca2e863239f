import type { AssetDefinition } from "./asset.js";
import { closing, type Macro, macrosIn, nameIn } from "./macro-statements.js";
import { type SqlToken, sqlTokens } from "./sql-tokens.js";
import { isRecord, refuse } from "./validation.js";

/** A name before a bracket may also be that of a CTE or an alias, with its columns. */
function isCall(tokens: readonly SqlToken[], at: number): boolean {
  if (tokens[at + 1]?.text !== "(" || nameIn(tokens[at - 1]) === "as") return false;
  const after = closing(tokens, at + 1) + 1;
  const startsQuery = /^(\(|not|materialized)$/i.test(tokens[after + 1]?.text ?? "");
  return !(nameIn(tokens[after]) === "as" && startsQuery);
}

/** The names of the functions that some SQL calls, in lower case. */
function calledIn(sql: string): string[] {
  const tokens = sqlTokens(sql);
  const called = tokens.flatMap((token, at) => (isCall(tokens, at) ? (nameIn(token) ?? []) : []));
  if (!called.includes("query")) return called;
  // The text that query() is given is SQL too, and may reach it through a parameter.
  return [...called, ...mentionedInStrings(tokens)];
}

function mentionedInStrings(tokens: readonly SqlToken[]): string[] {
  const texts = tokens.filter(({ kind }) => kind === "string").map(({ text }) => text.toLowerCase());
  return texts.flatMap((text) => text.match(/[\w\u0080-\uffff]+(?="?\s*\()/g) ?? []);
}

const textsOf = ({ overloads }: Macro): string[] =>
  overloads.flatMap(({ body, parameters }) => [body, ...parameters.flatMap(({ fallback }) => fallback ?? [])]);

/** A project's macros. */
export class Macros {
  readonly all: readonly Macro[];
  readonly #byName = new Map<string, Macro>();

  constructor(all: readonly Macro[] = []) {
    this.all = all;
    for (const macro of all) {
      const first = this.#byName.get(macro.name);
      if (first)
        refuse(`macro "${macro.name}"${macro.place} is defined already${first.place}. Rename one, or take one out.`);
      this.#byName.set(macro.name, macro);
    }
  }

  find(name: string): Macro | undefined {
    return this.#byName.get(name.toLowerCase());
  }

  /** These macros and all that they call, each after those that it calls. */
  withCallees(macros: readonly Macro[]): Macro[] {
    const ordered = new Set<Macro>();
    const visit = (macro: Macro, callers: readonly Macro[]): void => {
      if (callers.includes(macro)) {
        const cycle = [...callers.slice(callers.indexOf(macro)), macro].map(({ name }) => name).join(" > ");
        refuse(`macro "${macro.name}" calls itself (${cycle})${macro.place}. Use WITH RECURSIVE, or another name.`);
      }
      if (ordered.has(macro)) return;
      for (const callee of this.#named(textsOf(macro).flatMap(calledIn))) visit(callee, [...callers, macro]);
      ordered.add(macro);
    };
    for (const macro of macros) visit(macro, []);
    return [...ordered];
  }

  #named(names: readonly string[]): Macro[] {
    return [...new Set(names)].flatMap((name) => this.#byName.get(name) ?? []);
  }

  /** The macros that this SQL calls, directly or through others, by name. */
  calledBy(texts: readonly string[]): Macro[] {
    if (this.all.length === 0) return [];
    const direct = this.withCallees(this.#named(texts.flatMap(calledIn)));
    const runsText = direct.flatMap(textsOf).some((text) => calledIn(text).includes("query"));
    const passed = runsText
      ? [...texts, ...direct.flatMap(textsOf)].flatMap((text) => mentionedInStrings(sqlTokens(text)))
      : [];
    return this.withCallees([...direct, ...this.#named(passed)]).sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** Those of an asset's body, and those of its checks. Spark has no macros. */
  of({ body, checks, engine }: AssetDefinition): { body: Macro[]; checks: Macro[] } {
    if (engine === "spark") return { body: [], checks: [] };
    const connector = body.kind === "from" ? body.connector["~connector"] : undefined;
    // Of the connectors' SQL, only the computed columns of files() run on DuckDB.
    const computed = isRecord(connector) && isRecord(connector.computed) ? Object.values(connector.computed) : [];
    return {
      body: this.calledBy(body.kind === "sql" ? [body.text] : computed.map(String)),
      checks: this.calledBy(checks.flatMap((check) => ("sql" in check ? check.sql : []))),
    };
  }
}

/** From the config's `macros`. */
export function defineMacros(option: unknown = []): Macros {
  if (!Array.isArray(option) || option.some((text) => typeof text !== "string"))
    refuse('macros has to be an array of SQL texts, as [sqlFile("sql/macros.sql")].');
  const macros = new Macros(option.flatMap(macrosIn));
  macros.withCallees(macros.all);
  return macros;
}
