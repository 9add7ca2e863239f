import { bodyQuery, passes, type SqlScope } from "../build/asset-sql.js";
import type { AssetDefinition, Input } from "../define/asset.js";
import { isRowCheck } from "../define/checks.js";
import { typeName } from "../define/data-type.js";
import { isPeriods } from "../define/partitions.js";
import { sqlParameters, sqlTokens } from "../define/sql-tokens.js";
import { columnsOf } from "../delta/table-state.js";
import { type Conformed, conform } from "../engines/conform.js";
import { type Session, sqlMessage } from "../engines/duckdb.js";
import { emptyScan } from "../engines/parquet-scan.js";
import { withTables } from "../engines/sql-text.js";
import { type ErrorCode, MedallionError, toMedallionError } from "../errors.js";
import { type Selection, select, selectionTerms } from "../plan/selection.js";
import { readState } from "../project/partition-keys.js";
import type { Project } from "../project/project.js";
import { checkReports } from "./reports.js";

export interface CheckReport {
  readonly ok: boolean;
  /** How many were checked. */
  readonly assets: number;
  readonly errors: readonly { readonly asset: string; readonly code: ErrorCode; readonly message: string }[];
  readonly warnings: readonly { readonly asset: string; readonly message: string }[];
}

const COARSENESS = { hourly: 0, daily: 1, monthly: 2 } as const;

/** Whether several of the asset's partitions see the same rows of this input. */
function isCoarser({ asset: { partitions: theirs } }: Input, { partitions: own }: AssetDefinition): boolean {
  if (!theirs || !own) return true;
  if (isPeriods(theirs) && isPeriods(own)) return COARSENESS[theirs.kind] > COARSENESS[own.kind];
  return isPeriods(theirs) !== isPeriods(own) && theirs.column !== own.column;
}

function warningsFor(asset: AssetDefinition): string[] {
  const { body, partitions, inputs } = asset;
  if (body.kind !== "sql" || !partitions || inputs.length === 0 || !inputs.every((input) => isCoarser(input, asset)))
    return [];
  if (sqlParameters(body.text).some((name) => /^partition(_start|_end)?$/.test(name))) return [];
  const advice = isPeriods(partitions) ? "$partition_start and $partition_end" : "$partition";
  return [
    `the query reads only coarser inputs and never mentions its partition, so it copies their rows into each one. Filter on ${advice}.`,
  ];
}

/** An untyped NULL binds as an integer, and fits any nullable column. */
function isBareNull(sql: string, column: string): boolean {
  const words = sqlTokens(sql)
    .map(({ text }) => text.toLowerCase().replaceAll('"', ""))
    .filter((word) => word !== "as");
  return words.some(
    (word, index) =>
      (word === "null" || (word === "]" && words[index - 1] === "[")) && words[index + 1] === column.toLowerCase(),
  );
}

function typeErrors({ casts }: Conformed, subject: string, sql = ""): MedallionError[] {
  return casts.flatMap(({ doubt, column, given }) => {
    if (!doubt || isBareNull(sql, column.name)) return [];
    const message = `column "${column.name}" is declared ${typeName(column.type)}, and ${subject} gives ${given?.type}. Cast it, or change the declared type.`;
    return new MedallionError("COLUMN_MISMATCH", message);
  });
}

/** An external table's columns come from its log. Undefined if that cannot be read. */
async function storedScan(
  project: Project,
  asset: AssetDefinition,
): Promise<{ scan?: string; problem?: string | undefined }> {
  const { state, problem } = await readState(project, asset);
  return state ? { scan: emptyScan(columnsOf(state)) } : { problem };
}

async function bind(
  project: Project,
  session: Session,
  asset: AssetDefinition,
  warn: (message: string) => void,
): Promise<unknown[]> {
  const { body, tableColumns } = asset;
  if (body.kind === "external") {
    const { scan, problem } = await storedScan(project, asset);
    if (problem) warn(problem);
    if (!scan || !tableColumns) return [];
    const subject = "the table";
    return typeErrors(
      conform(scan, await session.describe(scan), tableColumns, { subject, isSpare: () => true }),
      subject,
    );
  }

  const tables: [string, string][] = [["self", emptyScan(tableColumns ?? [])]];
  for (const { alias, asset: input } of asset.inputs) {
    const scan = input.tableColumns ? emptyScan(input.tableColumns) : (await storedScan(project, input)).scan;
    if (scan === undefined) {
      warn(`it was not checked, since the columns of ${input.key} are unknown.`);
      return [];
    }
    tables.push([alias, scan]);
  }
  const scope: SqlScope = { project, asset, partition: undefined, request: { params: {} }, tables, session };
  const errors: unknown[] = [];
  if (body.kind === "sql") {
    await bodyQuery(scope, body.text).then(
      (conformed) => errors.push(...typeErrors(conformed, "the query", body.text)),
      (error: unknown) => errors.push(error),
    );
  }
  for (const check of asset.checks.filter(isRowCheck)) {
    await session
      .describe(withTables(tables, `SELECT ${passes(scope, check)} FROM (SELECT * FROM self)`))
      .catch((error: unknown) => {
        errors.push(new MedallionError("SQL_INVALID", `check "${check.name}": ${sqlMessage(error)}`));
      });
  }
  return errors;
}

/** Binds every query and check to the declared columns. It reads no rows, and calls no body. */
export async function checkProject(project: Project, selection: Selection): Promise<CheckReport> {
  const assets = select(await project.graph(), selection);
  const errors: CheckReport["errors"][number][] = [];
  const warnings: CheckReport["warnings"][number][] = [];
  await project.engine.use(async (session) => {
    for (const asset of assets) {
      const warn = (message: string): void =>
        void warnings.push({ asset: asset.key, message: `${asset.key}: ${message}` });
      warningsFor(asset).forEach(warn);
      for (const error of await bind(project, session, asset, warn).catch((thrown: unknown) => [thrown])) {
        const { code, message } = toMedallionError(error, "SQL_INVALID", asset.key);
        errors.push({ asset: asset.key, code, message });
      }
    }
  });
  const reports = await checkReports(project, selectionTerms(selection).length > 0 ? assets : undefined);
  errors.push(...reports.errors);
  warnings.push(...reports.warnings);
  return { ok: errors.length === 0, assets: assets.length, errors, warnings };
}
