import { sqlTokens } from "../define/sql-tokens.js";
import { isRecord } from "../define/validation.js";
import type { Session } from "../engines/duckdb/engine.js";
import { literal } from "../engines/duckdb/sql-text.js";
import { MedallionError } from "../errors.js";
import { expandMacros } from "../sql/expand-macros.js";
import { parseTree } from "../sql/syntax.js";

/** Table functions that make rows out of nothing, or list the tables. The rest can touch files or settings. */
const HARMLESS_FUNCTIONS =
  /^(range|generate_series|unnest|repeat|json_each|json_tree|duckdb_(columns|views|tables|schemas))$/i;

export interface QueryReach {
  /** Every table named, as written, less the query's own. */
  readonly tables: readonly string[];
  /** It asks which tables there are. */
  readonly listsTables: boolean;
  /** It shows columns of no more than this many rows, from the start of its one table. */
  readonly firstRows: number | undefined;
}

/** DuckDB has a catalog of its own named `system`, so our schema of that name has to be spelt out. */
export function qualifySystemSchema(sql: string): string {
  const starts = sqlTokens(sql).filter(
    ({ text }, index, tokens) =>
      /^"?system"?$/i.test(text) &&
      tokens[index - 1]?.text !== "." &&
      tokens[index + 1]?.text === "." &&
      /^"?(runs|steps|checks|logs)"?$/i.test(tokens[index + 2]?.text ?? ""),
  );
  return starts.reduceRight((text, { start }) => `${text.slice(0, start)}memory.${text.slice(start)}`, sql);
}

function* nodesIn(value: unknown): Generator<Record<string, unknown>> {
  if (isRecord(value)) yield value;
  if (typeof value === "object" && value !== null) for (const member of Object.values(value)) yield* nodesIn(member);
}

interface Modifier {
  readonly type: string;
  readonly limit?: { readonly value?: { readonly type: { readonly id: string }; readonly value?: number } } | null;
  readonly offset?: unknown;
}

/** Only for `SELECT columns FROM table LIMIT n`, with nothing else that could need another row. */
function firstRowsOf(statement: unknown): number | undefined {
  const { node } = statement as { node: Record<string, unknown> };
  const parts = [...nodesIn(node)];
  const [limit, ...others] = node.modifiers as Modifier[];
  const isPlain =
    node.type === "SELECT_NODE" &&
    (node.from_table as { type: string }).type === "BASE_TABLE" &&
    node.aggregate_handling === "STANDARD_HANDLING" &&
    (node.group_sets as unknown[]).length + (node.cte_map as { map: unknown[] }).map.length + others.length === 0 &&
    !parts.some((part) => part.where_clause || part.having || part.qualify || part.sample) &&
    parts.every((part) => !part.class || /^(STAR|COLUMN_REF|CONSTANT)$/.test(part.class as string));
  const rows = limit?.type === "LIMIT_MODIFIER" && !limit.offset ? limit.limit?.value : undefined;
  return isPlain && rows?.type.id === "INTEGER" ? rows.value : undefined;
}

/** Has DuckDB's own parser confirm that this is one query that only reads, and says what it reads. */
export async function inspectQuery(session: Session, sql: string): Promise<QueryReach> {
  const { tree } = await session.one<{ tree: string }>(
    `SELECT CAST(json_serialize_sql(${literal(sql)}) AS VARCHAR) AS tree`,
  );
  const parsed = parseTree(tree) as {
    error: boolean;
    error_type?: string;
    error_message?: string;
    statements?: unknown[];
  };
  if (parsed.error_type === "parser") throw new MedallionError("QUERY_FAILED", `Parser Error: ${parsed.error_message}`);
  if (parsed.error || parsed.statements?.length !== 1) {
    throw new MedallionError(
      "QUERY_FAILED",
      "Queries are read-only: give one SELECT, DESCRIBE, SHOW or SUMMARIZE. A PIVOT needs its IN list.",
    );
  }

  const nodes = [...nodesIn(await expandMacros(session, parsed.statements, sql))];
  const own = new Set(
    nodes.flatMap(
      ({ cte_map }) => (cte_map as { map?: { key: string }[] })?.map?.map(({ key }) => key.toLowerCase()) ?? [],
    ),
  );
  const tables = new Set<string>();
  let listsTables = false;
  for (const node of nodes) {
    if (node.type === "TABLE_FUNCTION") {
      const name = (node.function as { function_name: string }).function_name;
      if (!HARMLESS_FUNCTIONS.test(name))
        throw new MedallionError("QUERY_FAILED", `A query reads only the lake's tables, so it cannot call ${name}().`);
      listsTables ||= /^duckdb_/i.test(name);
    } else if (node.type === "SHOW_REF") {
      listsTables ||= !node.query;
    } else if (node.type === "BASE_TABLE") {
      const [schema, name] = [(node.schema_name ?? "") as string, node.table_name as string];
      if (schema.toLowerCase() === "information_schema") listsTables = true;
      else if (schema !== "" || !own.has(name.toLowerCase())) tables.add(schema ? `${schema}.${name}` : name);
    }
  }
  return { tables: [...tables], listsTables, firstRows: firstRowsOf(parsed.statements[0]) };
}
