import { type SqlToken, sqlTokens } from "../define/sql-tokens.js";
import type { Session } from "../engines/duckdb/engine.js";
import { identifier, literal } from "../engines/duckdb/sql-text.js";
import type { QueryShape } from "./feeds.js";
import { type Found, type Read, withFeeds } from "./reads.js";
import { isExpression, nodesIn, parseQuery } from "./syntax.js";

const KEYWORDS = /^(current_(date|time|timestamp)|localtimestamp)$/;
const CLOCK_CALLS = /^(now|curdate|getdate)$/;
const RANDOM_CALLS = /^(rand|randn|random|randstr|uniform|uuid|shuffle)$/;
const FILE_FORMATS = /^(parquet|csv|json|orc|text|avro|delta|binaryfile)$/;

/** What the token at this position reads, if it starts a call or names a file as in parquet.`path`. */
function readAt(tokens: readonly SqlToken[], index: number): Omit<Read, "feeds"> | undefined {
  const [token, next, third] = tokens.slice(index, index + 3);
  if (token?.kind !== "word" || tokens[index - 1]?.text === ".") return undefined;
  const word = token.text.toLowerCase();
  if (KEYWORDS.test(word)) return { kind: "time", name: word };
  if (FILE_FORMATS.test(word) && next?.text === "." && third?.kind === "identifier")
    return { kind: "unseen", name: "a file on Spark" };
  if (next?.text !== "(") return undefined;
  if (CLOCK_CALLS.test(word) || (word === "unix_timestamp" && third?.text === ")"))
    return { kind: "time", name: `${word}()` };
  return RANDOM_CALLS.test(word) ? { kind: "random", name: `${word}()` } : undefined;
}

/** Only the query's structure matters, so a string's escapes are left as they are. */
export function inDuckDbSpelling({ kind, text }: SqlToken): string {
  if (kind === "identifier") return identifier(text.slice(1, -1).replaceAll("``", "`"));
  if (kind === "number") return "1";
  return kind === "string" ? literal(text.slice(1, -1).replaceAll("\0", "")) : text;
}

/**
 * What a query in Spark's dialect reads. Status cannot ask Spark, so the calls are found among its tokens. Where DuckDB
 * can parse the query too, that tells what they feed; otherwise they may feed anything.
 */
export async function sparkReadsOf(session: Session, sql: string, shape: QueryShape): Promise<Read[]> {
  const tokens = sqlTokens(sql, "spark");
  const located = new Map<number, Omit<Read, "feeds">>();
  let text = "";
  for (const [index, token] of tokens.entries()) {
    const read = readAt(tokens, index);
    if (read) located.set(Buffer.byteLength(text), read);
    text += `${inDuckDbSpelling(token)} `;
  }
  const query = located.size > 0 ? await parseQuery(session, text) : undefined;
  if (!query) return [...located.values()].map((read) => ({ ...read, feeds: "rows" }));
  const expressions = nodesIn(query).filter(isExpression);
  const found = [...located].map(
    ([location, read]): Found => ({
      ...read,
      at: expressions.findLast((each) => each.query_location === location) ?? {},
    }),
  );
  return withFeeds(session, query, shape, found);
}
