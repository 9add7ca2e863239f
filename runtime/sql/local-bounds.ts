import type { Field } from "../define/data-type.js";
import { type Edge, edgeOf } from "../define/period-bounds.js";
import { type EngineName, type SqlToken, sqlTokens } from "../define/sql-tokens.js";
import type { Session } from "../engines/duckdb/engine.js";
import { emptyScan } from "../engines/duckdb/parquet-scan.js";
import { identifier, literal, withTables } from "../engines/duckdb/sql-text.js";
import { boundsInPlan, markerFor } from "./bounds-in-plan.js";
import { type BoundUse, Comparisons } from "./bounds-in-text.js";

/** SQL in which a period's plain bounds may meet dates. */
export interface BoundedSql {
  readonly text: string;
  readonly engine: EngineName;
  readonly zone: string;
  readonly tables: readonly (readonly [name: string, columns: readonly Field[]])[];
  /** The columns that a query gives; or for a condition, those of the row that it is asked of. */
  readonly columns: readonly Field[];
  readonly isCondition: boolean;
  /** A null of any other parameter's type, in DuckDB's dialect. */
  nullFor(parameter: string): string;
}

export interface LocalBounds {
  /** The same SQL, in which each bound that meets a date is the parameter that `wallParameter` names. */
  readonly text: string;
  /** How the bounds that were changed meet their dates. */
  readonly changes: readonly ("date" | "cast")[];
  readonly meetsZoneless: boolean;
  readonly takesUtcPart: boolean;
  /** One mention serves both dates and instants, in a way that could not be told apart. */
  readonly isAmbiguous: boolean;
}

/** A local bound with the type of a plain one, so that the types of the query stay. No user's parameter starts with `_`. */
export const wallParameter = (edge: Edge): string => `__wall_${edge}`;

const edgeIn = ({ kind, text }: SqlToken): Edge | undefined =>
  kind === "parameter" ? edgeOf(text.slice(1)) : undefined;

function forDuckDb({ kind, text }: SqlToken): string {
  if (kind === "identifier") return identifier(text.slice(1, -1).replaceAll("``", "`"));
  if (kind === "string") return literal(text.replace(/^r?.|.$/gi, ""));
  return { timestamp: "TIMESTAMPTZ", timestamp_ntz: "TIMESTAMP" }[text.toLowerCase() as string] ?? text;
}

/** Asks DuckDB's binder, which also reads most of Spark's SQL. A use's `column` is the position of a token. */
async function usesByTypes(
  session: Session,
  sql: BoundedSql,
  tokens: readonly SqlToken[],
): Promise<BoundUse[] | undefined> {
  const scans = sql.tables.map(([name, columns]) => [name, emptyScan(columns)] as const);
  const around = sql.isCondition ? `SELECT (\0) FROM (${emptyScan(sql.columns)})` : "\0";
  const [before = "", after = ""] = withTables(scans, around).split("\0");
  const places = new Map<number, number>();
  let [query, bytes, copied] = [before, Buffer.byteLength(before), 0];
  for (const [position, token] of tokens.entries()) {
    let text = sql.engine === "spark" ? forDuckDb(token) : token.text;
    if (token.kind === "parameter")
      text = edgeIn(token) ? `CAST('${markerFor(position)}' AS TIMESTAMPTZ)` : sql.nullFor(token.text.slice(1));
    const gap = token.start > copied ? "\n" : "";
    places.set(bytes + gap.length, position);
    query += gap + text;
    bytes += Buffer.byteLength(gap + text);
    copied = token.start + token.text.length;
  }
  const given = await session.describe(query + after).catch(() => undefined);
  const dates = sql.columns.filter(({ type }) => type.kind === "date").map(({ name }) => name.toLowerCase());
  const givesDate = (position: number): boolean => dates.includes(given?.[position]?.name.toLowerCase() ?? "");
  const uses = given && (await boundsInPlan(session, query + after, givesDate));
  return uses?.map((use) => ({ ...use, column: places.get(use.column ?? -1) }));
}

function usesByText({ tables, columns, isCondition }: BoundedSql, tokens: readonly SqlToken[]): BoundUse[] {
  const read = tables.flatMap(([, each]) => each);
  const known = isCondition ? [...columns, ...read] : [...read, ...columns];
  const comparisons = new Comparisons(tokens, (word) => known.find(({ name }) => name.toLowerCase() === word)?.type);
  return tokens.flatMap((token, position) => (edgeIn(token) ? comparisons.useOf(position) : []));
}

/** The mentions that have to stay instants: those that meet a time, and those that share a date with one of them. */
function instantsAmong(uses: readonly BoundUse[]): Set<number> {
  const instants = new Set(uses.flatMap(({ bounds, meets }) => (meets === "date" || meets === "cast" ? [] : bounds)));
  for (const instant of instants) {
    for (const { bounds } of uses) if (bounds.includes(instant)) for (const bound of bounds) instants.add(bound);
  }
  return instants;
}

/** Makes the plain bounds mean the local ones wherever they meet a date. */
export async function withLocalBounds(session: Session, sql: BoundedSql): Promise<LocalBounds> {
  const tokens = sqlTokens(sql.text, sql.engine);
  const uses = (await usesByTypes(session, sql, tokens)) ?? usesByText(sql, tokens);
  const instants = instantsAmong(uses);
  const texts = tokens.map(({ text }) => text);
  const changes: ("date" | "cast")[] = [];
  const moved = new Set<number>();
  let isAmbiguous = false;
  for (const { bounds, meets, column } of uses) {
    if (meets !== "date" && meets !== "cast") continue;
    if (!bounds.some((bound) => instants.has(bound))) {
      for (const bound of bounds) {
        const edge = tokens[bound] && edgeIn(tokens[bound]);
        if (edge) texts[bound] = `$${wallParameter(edge)}`;
      }
    } else if (column !== undefined && /^(word|identifier)$/.test(tokens[column]?.kind ?? "")) moved.add(column);
    else {
      isAmbiguous = true;
      continue;
    }
    changes.push(meets);
  }
  // Where the bound is also needed as an instant, the date is made the instant of its local midnight instead.
  for (const first of moved) {
    let last = first;
    while (tokens[last + 1]?.text === ".") last += 2;
    const zone = literal(sql.zone);
    texts[first] = `${sql.engine === "spark" ? "to_utc_timestamp(" : `timezone(${zone}, `}CAST(${texts[first]}`;
    texts[last] += ` AS TIMESTAMP)${sql.engine === "spark" ? `, ${zone}` : ""})`;
  }
  let [text, copied] = ["", 0];
  for (const [position, token] of tokens.entries()) {
    text += sql.text.slice(copied, token.start) + texts[position];
    copied = token.start + token.text.length;
  }
  const meetsZoneless = uses.some(({ meets }) => meets === "zoneless");
  return { text, changes, meetsZoneless, takesUtcPart: uses.some((use) => use.takesUtcPart), isAmbiguous };
}
