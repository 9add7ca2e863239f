import type { Session } from "../../engines/duckdb/engine.js";
import { folded, isQuery, nodesIn, parseQuery, type TableRef } from "../../sql/syntax.js";
import type { Note, TableNode, Test } from "../manifest/nodes.js";
import { aliasesFor } from "./render.js";
import type { Tables } from "./tables.js";

/** DuckDB's own catalogue, and a file in place of a table. */
const NO_TABLE = /^(information_schema|pg_catalog)\.|^duckdb_|[\\/]|\.(csv|tsv|parquet|json|jsonl|ndjson|gz|zst)$/;

/** A note for each table that a query names by itself, and so not as a dependency. */
export async function bypassesIn(session: Session, tables: Tables, node: TableNode | Test): Promise<Note[]> {
  const template = "sql" in node ? node.sql : undefined;
  if (!template) return [];
  const aliases = aliasesFor(tables.holders(node.parents), [template]);
  const parts = nodesIn(await parseQuery(session, tables.render(template, aliases)));
  const ctes = parts.filter(isQuery).flatMap(({ cte_map }) => cte_map?.map?.map(({ key }) => key) ?? []);
  const known = new Set([...aliases.values(), ...ctes].map(folded));
  const names = (parts as TableRef[]).flatMap(({ type, catalog_name, schema_name, table_name }) =>
    type === "BASE_TABLE" ? [catalog_name, schema_name, table_name].filter(Boolean).join(".") : [],
  );
  return [...new Set(names)]
    .filter((name) => !known.has(folded(name)) && !NO_TABLE.test(folded(name)))
    .map((name) => ({
      file: node.file,
      node: node.id,
      message: `${node.kind} ${node.name} names the table ${name} without ref() or source(), so it cannot read it. Use one of them.`,
    }));
}
