import type { AssetDefinition } from "../define/asset.js";
import { sqlParameters, substituteParameters } from "../define/sql-tokens.js";
import type { ResultColumn, Session } from "../engines/duckdb/engine.js";
import { emptyScan } from "../engines/duckdb/parquet-scan.js";
import { withTables } from "../engines/duckdb/sql-text.js";
import type { Project } from "../project/project.js";
import { parseExpanded } from "../sql/expand-macros.js";
import { hasFixedColumns } from "../sql/result-shape.js";

type Columns = readonly ResultColumn[] | undefined;

const answers = new WeakMap<AssetDefinition, { readonly text: string; readonly columns: Promise<Columns> }>();

/** Whether the query's columns follow from declarations alone, and so are the same for every partition and run. */
export async function isAlwaysDescribedAlike(session: Session, asset: AssetDefinition, text: string): Promise<boolean> {
  const query = asset.inputs.every((input) => input.asset.tableColumns) && (await parseExpanded(session, text));
  return query ? hasFixedColumns(query) : false;
}

async function describeOverEmptyTables(session: Session, asset: AssetDefinition, text: string): Promise<Columns> {
  if (!(await isAlwaysDescribedAlike(session, asset, text))) return undefined;
  const tables = asset.inputs.map((input) => [input.alias, emptyScan(input.asset.tableColumns ?? [])] as const);
  // It has no parameters, so this only takes off a closing semicolon or comment.
  return session.describe(withTables(tables, substituteParameters(text, String)));
}

/**
 * Finds the columns of an asset's query before its inputs are built, so that its step need not wait for that.
 * Never rejects: a query that cannot be described here is described by its step, which reports the error.
 */
export async function describeAhead(project: Project, asset: AssetDefinition): Promise<void> {
  const { body } = asset;
  if (body.kind !== "sql" || asset.engine === "spark" || answers.has(asset)) return;
  // A parameter's value is not known yet, and a null in its place can change a column's type.
  if (sqlParameters(body.text).length > 0) return;
  const { text } = body;
  const columns = project.engine.use((session) => describeOverEmptyTables(session, asset, text)).catch(() => undefined);
  answers.set(asset, { text, columns });
  await columns;
}

/** What `describeAhead` found for this text, if anything. */
export async function describedAhead(asset: AssetDefinition, text: string): Promise<Columns> {
  const answer = answers.get(asset);
  return answer?.text === text ? answer.columns : undefined;
}
