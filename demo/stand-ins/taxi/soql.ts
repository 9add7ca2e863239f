// The part of SoQL that reads the same in DuckDB. Every token is checked, so nothing else reaches the database.
import type { DataSet } from "./data-sets.js";

const MOST_ROWS = 50_000;
const CLAUSES = ["$select", "$where", "$order", "$limit", "$offset", "$$app_token"];
const SYSTEM_FIELDS = [":id", ":created_at", ":updated_at"];
const WORDS = "and or not is null between in as asc desc true false count min max sum avg".split(" ");
const TOKEN = /'(?:[^']|'')*'|\d+(?:\.\d+)?|:?[a-z_]\w*|<=|>=|!=|<>|\S/gi;

function translate(clause: string, { fields }: DataSet): string {
  const tokens = clause.match(TOKEN) ?? [];
  const translated = tokens.map((token, index) => {
    const word = token.toLowerCase();
    if (Object.hasOwn(fields, word) || SYSTEM_FIELDS.includes(word)) return `"${word}"`;
    if (WORDS.includes(word) || /^('.*'|\d.*|[<>!]=|<>|[-+*/<>=(),])$/s.test(token)) return token;
    if (tokens[index - 1]?.toLowerCase() === "as" && /^\w+$/.test(word)) return `"${word}"`;
    throw new Error(`No such column: ${token}`);
  });
  return translated.join(" ");
}

function whole(query: URLSearchParams, name: string, fallback: number): number {
  const text = query.get(name) ?? String(fallback);
  if (!/^\d{1,15}$/.test(text)) throw new Error(`${name} must be a whole number.`);
  return Number(text);
}

/** Socrata names an aggregate after its function and its field. */
function withAliases(select: string): string {
  return select.replace(
    /(?<=^|,)\s*(count|min|max|sum|avg)\(\s*(\*|:?\w+)\s*\)\s*(?=,|$)/gi,
    (call, name: string, field: string) => `${call} as ${field === "*" ? name : `${name}_${field.replace(":", "")}`}`,
  );
}

/** Throws for a query that Socrata would answer with 400. */
export function toSql(query: URLSearchParams, set: DataSet): string {
  const unknown = [...query.keys()].find((name) => !CLAUSES.includes(name));
  if (unknown) throw new Error(`Unrecognized argument: ${unknown}`);
  const limit = whole(query, "$limit", 1000);
  const offset = whole(query, "$offset", 0);
  if (limit > MOST_ROWS) throw new Error(`$limit must be at most ${MOST_ROWS}.`);

  const asked = query.get("$select") ?? "*";
  const select = translate(asked.trim() === "*" ? Object.keys(set.fields).join() : withAliases(asked), set);
  // Rows have no order of their own: those that $order does not tell apart come in another for each offset.
  const shuffle = /\b(count|min|max|sum|avg) \(/i.test(select) ? [] : [`hash(":id", ${offset})`];
  const order = [translate(query.get("$order") ?? "", set), ...shuffle].filter(Boolean).join();
  const where = translate(query.get("$where") ?? "true", set);
  return `select ${select} from ${set.colour} where ${where} ${order && `order by ${order}`} limit ${limit} offset ${offset}`;
}
