/*
 * Macros such as dbt_utils.star() query the database while dbt compiles. dbt's own database is not built here, so dbt
 * is given a mirror: every table of the project, empty unless a macro asks for its rows. A compile is true when the
 * mirror of what it gave would answer as the database that it saw.
 */
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { digest, stableJson } from "../../define/digest.js";
import { Engine, type Session } from "../../engines/duckdb/engine.js";
import { emptyScan } from "../../engines/duckdb/parquet-scan.js";
import { identifier, literal, withTables } from "../../engines/duckdb/sql-text.js";
import type { Project } from "../../project/project.js";
import { stampOfFiles } from "../../project/sql-files.js";
import { scanTable } from "../../project/table-scan.js";
import { aliasesFor } from "../assets/render.js";
import { snapshotAsDbtShowsIt } from "../assets/snapshots.js";
import type { Tables } from "../assets/tables.js";
import type { Asks, DbtProject, TableNode } from "../manifest/nodes.js";
import { stampOf } from "./content.js";

/** What is asked about each table, by its id. */
export type Questions = ReadonlyMap<string, Asks>;

/** A digest of each answer, by the table's id. A table that is not there has none. */
export type Answers = Readonly<Record<string, string>>;

export function questionsOf({ tables, tests }: DbtProject): Questions {
  const questions = new Map<string, Asks>();
  for (const { asks, parents } of [...tables, ...tests])
    if (asks) for (const id of parents) if (questions.get(id) !== "rows") questions.set(id, asks);
  return questions;
}

function neededFor(tables: Tables, questions: Questions, asks?: Asks): Set<TableNode> {
  const asked = [...questions].flatMap(([id, each]) => (asks === undefined || each === asks ? id : []));
  return tables.withUpstream(tables.holders(asked));
}

/** Stands for all the data that the answers rest on. While it stays the same, so do they. */
export async function basisOf(project: Project, tables: Tables, questions: Questions): Promise<string> {
  const { folder } = tables.setting;
  const withRows = neededFor(tables, questions, "rows");
  const parts: unknown[] = [];
  for (const node of neededFor(tables, questions)) {
    const mapped = tables.mapped(node);
    const paths = tables
      .templateOf(node)
      ?.parts.flatMap((part) => (typeof part !== "string" && "path" in part ? resolve(folder, part.path) : []));
    if (mapped) parts.push([mapped.key, mapped.tableColumns, (await project.tableOf(mapped).refresh())?.version]);
    else if (node.kind === "seed")
      parts.push(withRows.has(node) ? stampOf(join(folder, node.file)) : tables.seedShape(node)?.columns);
    else if (paths?.length) parts.push(await stampOfFiles(paths, folder));
  }
  return digest(stableJson(parts));
}

async function rowsOf(
  project: Project,
  tables: Tables,
  node: TableNode,
  stored: (node: TableNode) => string,
): Promise<string | undefined> {
  const mapped = tables.mapped(node);
  if (mapped) {
    const table = project.tableOf(mapped);
    const state = await table.refresh();
    if (state) return (await scanTable(project, table, state, mapped.tableColumns)).sql;
    return mapped.tableColumns && emptyScan(mapped.tableColumns);
  }
  const parents = tables.parentsOf(node);
  const aliases = aliasesFor(parents, [tables.templateOf(node) ?? []].flat());
  const sql = tables.sqlOf(node, aliases);
  if (sql === undefined) return undefined;
  const query = withTables(
    parents.map((parent) => [aliases.get(parent.id) as string, `FROM ${stored(parent)}`]),
    sql,
  );
  return node.kind === "snapshot"
    ? `SELECT *, now() AS valid_from, CAST(NULL AS TIMESTAMPTZ) AS valid_to FROM (${query})`
    : query;
}

/** Where a database of dbt's lies in a session, by its name in the manifest. */
type Attached = (database: string) => string;

async function answersIn(session: Session, tables: Tables, questions: Questions, attached: Attached): Promise<Answers> {
  const answers: Record<string, string> = {};
  for (const [id, asks] of questions) {
    const node = tables.get(id);
    // dbt reads such a source from its file, and not from the database.
    if (node.kind === "source" && node.external) continue;
    const { database, schema, name } = node.relation;
    const table = [attached(database), schema, name].map(identifier).join(".");
    const columns = await session.describe(`FROM ${table}`).catch(() => undefined);
    if (!columns) continue;
    const values = tables.holder(id).kind === "snapshot" ? "0" : `sum(hash(__row))`;
    const rows =
      asks === "rows"
        ? await session
            .one(`SELECT count(*) || ' ' || ${values} AS all_rows FROM ${table} AS __row`)
            .catch(() => undefined)
        : undefined;
    answers[id] = digest(JSON.stringify([columns.map((column) => `${column.name} ${column.type}`), rows]));
  }
  return answers;
}

async function inEngine<T>(project: Project, root: string, work: (session: Session) => Promise<T>): Promise<T> {
  const engine = new Engine({
    ...project.engineOptions,
    root,
    spillFolder: `${project.engineOptions.spillFolder}-dbt`,
  });
  return engine.use(work).finally(() => engine.close());
}

export const databasesOf = (tables: Tables): string[] => [
  ...new Set(tables.nodes.map(({ relation }) => relation.database)),
];

/** Builds the mirror and gives its answers. With a `folder` it has every table, and stays there in a file for each database. */
export function buildMirror(project: Project, tables: Tables, questions: Questions, folder?: string): Promise<Answers> {
  const databases = databasesOf(tables);
  const attached: Attached = (database) => `mirror_${databases.indexOf(database)}`;
  const stored = (node: TableNode): string => `medallion.t${tables.nodes.indexOf(node)}`;
  const place = (node: TableNode): string => `${attached(node.relation.database)}.${stored(node)}`;
  const withRows = neededFor(tables, questions, "rows");
  const needed = neededFor(tables, questions);
  return inEngine(project, project.root, async (session) => {
    for (const database of databases) {
      const file = folder ? join(folder, `${database}.duckdb`) : ":memory:";
      await session.all(
        `ATTACH ${literal(file)} AS ${attached(database)}; CREATE SCHEMA ${attached(database)}.medallion`,
      );
    }
    for (const node of tables.nodes) {
      if (tables.holder(node.id) !== node || !(folder || needed.has(node))) continue;
      const rows = await rowsOf(project, tables, node, place);
      if (rows === undefined) continue;
      const schema = `${attached(node.relation.database)}.${identifier(node.relation.schema)}`;
      const shown = node.kind === "snapshot" ? snapshotAsDbtShowsIt(node, stored(node)) : `FROM ${stored(node)}`;
      // A query that fails leaves its table out, as it would in dbt's database. Its own step reports the failure.
      // dbt sees views, so is_incremental() is false even for a model that refuses a full refresh.
      await session
        .all(`CREATE TABLE ${place(node)} AS FROM (\n${rows}\n) ${withRows.has(node) ? "" : "LIMIT 0"};
          CREATE SCHEMA IF NOT EXISTS ${schema}; CREATE OR REPLACE VIEW ${schema}.${identifier(node.relation.name)} AS ${shown}`)
        .catch(() => {});
    }
    return answersIn(session, tables, questions, attached);
  });
}

/** The answers of dbt's own database. Undefined if it is not there, or cannot be opened. */
export async function answersOfDatabase(
  project: Project,
  tables: Tables,
  questions: Questions,
  file: string,
  name: string,
): Promise<Answers | undefined> {
  if (!existsSync(file)) return undefined;
  const ask = async (session: Session): Promise<Answers> => {
    await session.all(`ATTACH ${literal(file)} AS ${identifier(name)} (READ_ONLY)`);
    return answersIn(session, tables, questions, (database) => database);
  };
  return inEngine(project, tables.setting.folder, ask).catch(() => undefined);
}
