import { type Expression, folded, isQuery, nodesIn, type Query, type TableRef, textOf } from "./syntax.js";

/** A table that is no dependency. */
export type TableRead = { readonly at: TableRef } & (
  | { readonly kind: "file"; readonly path: string }
  /** `query('…')`, whose text is a query of its own. */
  | { readonly kind: "query"; readonly sql: string }
  | { readonly kind: "unseen"; readonly name: string; readonly isFile?: boolean }
);

/** Their rows follow from their arguments. */
const PURE = /^(range|generate_series|unnest|repeat(_row)?|json_(each|tree)|summary|pg_timezone_names)$/;
const TAKES_PATH = /^(read_\w+|parquet_\w+|sniff_csv|glob)$/;
const TAKES_TABLE_NAME = /^(query_table|histogram(_values)?)$/;

/** DuckDB reads a file in place of a table whose name ends so. */
const FILE_NAME = /\.(csv|tsv|json|jsonl|ndjson|parquet|xlsx|db|ddb|duckdb)(\.(gz|zst))?(\?.*)?$/i;
const URL = /^(?!file:)[a-z][a-z0-9+.-]+:\/\//i;

/** An address is left out of the name, since it may hold a secret. */
const readOf = (at: TableRef, path: string): TableRead =>
  URL.test(path) ? { at, kind: "unseen", name: "a file at a URL", isFile: true } : { at, kind: "file", path };

/** The text of a constant, a name or a list of those. DuckDB takes a bare name in a table function for its text. */
function textsOf(argument: Expression | undefined): string[] | undefined {
  const isList = argument?.function_name === "list_value" || argument?.type === "ARRAY_CONSTRUCTOR";
  const items = isList ? (argument.children ?? []) : [argument];
  const texts = items.map((item) => textOf(item) ?? item?.column_names?.join("."));
  return texts.every((text) => text !== undefined) ? texts : undefined;
}

function functionReads(at: TableRef, { function_name: name = "", children = [] }: Expression): TableRead[] {
  if (PURE.test(name)) return [];
  const isKnown = TAKES_PATH.test(name) || TAKES_TABLE_NAME.test(name) || name === "query";
  if (!isKnown) return [{ at, kind: "unseen", name: `${name}()` }];
  const texts = textsOf(children[0]);
  if (!texts) return [{ at, kind: "unseen", name: `${name}() of a computed name`, isFile: TAKES_PATH.test(name) }];
  if (name === "query") return texts.map((sql) => ({ at, kind: "query", sql }));
  if (TAKES_PATH.test(name)) return texts.map((path) => readOf(at, path));
  const names = texts.map((text) => text.replace(/^(["'])(.*)\1$/, "$2"));
  return names.filter((text) => FILE_NAME.test(text)).map((path) => readOf(at, path));
}

/** The files that a query names, and the other tables that come from outside it. */
export function tableReads(query: Query): TableRead[] {
  const nodes = nodesIn(query);
  const ctes = new Set(
    nodes.filter(isQuery).flatMap(({ cte_map }) => cte_map?.map?.map(({ key }) => folded(key)) ?? []),
  );
  return (nodes as TableRef[]).flatMap((at) => {
    if (at.type === "TABLE_FUNCTION") return functionReads(at, at.function as Expression);
    if (at.table_name === undefined) return [];
    // Without quotes, `fees.csv` parses as the table csv of the schema fees.
    const name = [at.catalog_name, at.schema_name, at.table_name].filter(Boolean).join(".");
    return FILE_NAME.test(name) && !ctes.has(folded(name)) ? readOf(at, name) : [];
  });
}
