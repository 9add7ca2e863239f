import type { Field } from "../../define/data-type.js";
import { type SqlToken, sqlTokens } from "../../define/sql-tokens.js";
import { call, like, rlike } from "./functions.js";
import {
  arithmetic,
  boolean,
  columnTerm,
  compare,
  numberLiteral,
  quoted,
  sqlOf,
  type Term,
  type TimeKind,
  timeLiteral,
  toDouble,
  Untranslatable,
  unify,
} from "./terms.js";

const COMPARISONS = new Map([
  ...["=", "<>", "!=", "<", "<=", ">", ">="].map((operator) => [operator, operator] as const),
  ["==", "="],
  ["<=>", "IS NOT DISTINCT FROM"],
]);
const TIME_TYPES = new Map<string, TimeKind>([
  ["date", "date"],
  ["timestamp", "timestamp"],
  ["timestamp_ntz", "timestampNtz"],
]);
/** The parser recurses, and an operand may be repeated in the SQL that it gives. */
const MOST_DEPTH = 50;
const LONGEST_SQL = 1_000_000;

const named = (fields: readonly Field[], name: string): Field | undefined =>
  fields.find((field) => field.name.toLowerCase() === name.toLowerCase());

/** Reads a Spark expression by Spark's precedence. Only the translation reaches DuckDB, and never the table's own text. */
class Parser {
  readonly #tokens: readonly SqlToken[];
  readonly #columns: readonly Field[];
  #at = 0;
  #depth = 0;

  constructor(expression: string, columns: readonly Field[]) {
    this.#tokens = sqlTokens(expression, "spark");
    this.#columns = columns;
  }

  condition(): string {
    const term = this.#or();
    if (this.#at < this.#tokens.length) this.#refuse();
    return sqlOf(term, "boolean");
  }

  #refuse(token = this.#tokens[this.#at]): never {
    throw new Untranslatable(token ? `"${token.text}"` : "an unfinished expression");
  }

  /** Takes the next token if it is one of these, and gives it in lower case. */
  #take(...texts: string[]): string | undefined {
    const text = this.#tokens[this.#at]?.text.toLowerCase();
    if (text === undefined || !texts.includes(text)) return undefined;
    this.#at++;
    return text;
  }

  #expect(...texts: string[]): string {
    return this.#take(...texts) ?? this.#refuse();
  }

  #or(): Term {
    if (++this.#depth > MOST_DEPTH) throw new Untranslatable("an expression that is nested so deeply");
    const term = this.#joined("or", () => this.#joined("and", () => this.#not()));
    if (term.sql.length > LONGEST_SQL) throw new Untranslatable("an expression that is so long");
    this.#depth--;
    return term;
  }

  #joined(word: string, operand: () => Term): Term {
    const terms = [operand()];
    while (this.#take(word)) terms.push(operand());
    if (terms.length === 1) return terms[0] as Term;
    return boolean(terms.map((term) => sqlOf(term, "boolean")).join(` ${word} `));
  }

  #not(): Term {
    if (this.#take("not", "!")) return boolean(`NOT ${sqlOf(this.#not(), "boolean")}`);
    const left = this.#comparison();
    const isTest = this.#take("is");
    const isNegated = this.#take("not");
    const term = isTest ? this.#test(left) : this.#predicate(left);
    if (!isNegated) return term ?? left;
    return term ? boolean(`NOT ${term.sql}`) : this.#refuse();
  }

  #test(left: Term): Term {
    const word = this.#expect("null", "true", "false", "distinct");
    if (word !== "distinct") return boolean(`${word === "null" ? left.sql : sqlOf(left, "boolean")} IS ${word}`);
    this.#expect("from");
    return compare(left, "IS DISTINCT FROM", this.#comparison());
  }

  #predicate(left: Term): Term | undefined {
    if (this.#take("like")) return like(left, this.#comparison());
    if (this.#take("rlike", "regexp")) return rlike(left, this.#comparison());
    if (this.#take("between")) {
      const low = compare(left, ">=", this.#comparison());
      this.#expect("and");
      return boolean(`${low.sql} AND ${compare(left, "<=", this.#comparison()).sql}`);
    }
    if (!this.#take("in")) return undefined;
    this.#expect("(");
    const [value, ...list] = unify([left, ...this.#list()]).map(({ sql }) => sql);
    return boolean(`${value} IN (${list.join(", ")})`);
  }

  #list(): Term[] {
    const terms = [this.#or()];
    while (this.#expect(",", ")") === ",") terms.push(this.#or());
    return terms;
  }

  #comparison(): Term {
    const sum = (): Term => this.#operations(["+", "-"], () => this.#operations(["*", "/", "%"], () => this.#signed()));
    const left = sum();
    const operator = this.#take(...COMPARISONS.keys());
    return operator ? compare(left, COMPARISONS.get(operator) as string, sum()) : left;
  }

  #operations(operators: string[], operand: () => Term): Term {
    let term = operand();
    for (let operator = this.#take(...operators); operator; operator = this.#take(...operators))
      term = arithmetic(term, operator, operand());
    return term;
  }

  #signed(): Term {
    const sign = this.#take("-", "+");
    const primary = this.#primary();
    const term = this.#take("::") ? this.#cast(primary) : primary;
    return sign ? { sql: `(${sign} ${sqlOf(term, "int", "bigint", "decimal", "double")})`, type: term.type } : term;
  }

  #cast(term: Term): Term {
    const kind = TIME_TYPES.get(this.#expect("double", ...TIME_TYPES.keys()));
    return kind ? timeLiteral(term, kind) : toDouble(term);
  }

  #primary(): Term {
    const token = this.#tokens[this.#at++] ?? this.#refuse();
    if (token.kind === "number") return numberLiteral(token.text);
    if (token.kind === "string") return this.#string(token);
    const word = token.text.toLowerCase();
    if (word === "(") {
      const term = this.#or();
      this.#expect(")");
      return term;
    }
    if (word === "null") return { sql: "NULL", type: undefined };
    if (word === "true" || word === "false") return boolean(word);
    if (word === "case") return this.#case();
    const time = TIME_TYPES.get(word);
    if (time && this.#tokens[this.#at]?.kind === "string") return timeLiteral(this.#primary(), time);
    if (token.kind !== "word" || !this.#take("(")) return this.#column(token);
    if (word !== "cast") return call(word, this.#take(")") ? [] : this.#list());
    const value = this.#or();
    this.#expect("as");
    const term = this.#cast(value);
    this.#expect(")");
    return term;
  }

  #string(token: SqlToken): Term {
    const isRaw = /^r/i.test(token.text);
    const body = token.text.slice(isRaw ? 2 : 1, -1);
    // Versions of Spark differ on a doubled quote, and to delta-rs double quotes name a column.
    const isPlain = isRaw || (/^([^\\\0]|\\[\\'"])*$/.test(body) && !/''|""/.test(body));
    if (!isPlain || (token.text.startsWith('"') && named(this.#columns, body))) this.#refuse(token);
    const text = isRaw ? body : body.replace(/\\(.)/g, "$1");
    return { sql: quoted(text), type: { kind: "string" }, text };
  }

  #case(): Term {
    const conditions: string[] = [];
    const results: Term[] = [];
    this.#expect("when");
    do {
      conditions.push(sqlOf(this.#or(), "boolean"));
      this.#expect("then");
      results.push(this.#or());
    } while (this.#take("when"));
    if (this.#take("else")) results.push(this.#or());
    this.#expect("end");
    const alike = unify(results);
    const arms = alike.map(({ sql }, index) =>
      conditions[index] ? `WHEN ${conditions[index]} THEN ${sql}` : `ELSE ${sql}`,
    );
    return { sql: `(CASE ${arms.join(" ")} END)`, type: alike[0]?.type };
  }

  #column(token: SqlToken, parent?: Term): Term {
    if (token.kind !== "word" && token.kind !== "identifier") this.#refuse(token);
    const name = token.kind === "word" ? token.text : token.text.slice(1, -1).replaceAll("``", "`");
    const inner = parent?.type?.kind === "struct" ? parent.type.fields : [];
    const field = named(parent ? inner : this.#columns, name);
    if (!field) throw new Untranslatable(`"${name}", which is not among the declared columns`);
    const sql = parent
      ? `struct_extract(${parent.sql}, ${quoted(field.name)})`
      : `"${field.name.replaceAll('"', '""')}"`;
    const term = columnTerm(sql, field.type);
    return this.#take(".") ? this.#column(this.#tokens[this.#at++] ?? this.#refuse(), term) : term;
  }
}

/** A condition in Spark's SQL, as DuckDB's; or the part of it that has no faithful translation. */
export function translate(expression: string, columns: readonly Field[]): { sql: string } | { obstacle: string } {
  try {
    return { sql: new Parser(expression, columns).condition() };
  } catch (error) {
    if (error instanceof Untranslatable) return { obstacle: error.message };
    throw error;
  }
}
