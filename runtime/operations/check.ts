import type { AssetDefinition } from "../define/asset.js";
import type { Field } from "../define/data-type.js";
import { EARLIER, readsEarlier } from "../define/earlier.js";
import { expectKeyColumn } from "../define/partitions.js";
import { takesColumnsFromRows } from "../define/python-file.js";
import { withWideNumbers } from "../define/widening.js";
import { readableColumnsOf } from "../delta/table-state.js";
import { conform } from "../engines/duckdb/conform.js";
import type { Session } from "../engines/duckdb/engine.js";
import { emptyScan } from "../engines/duckdb/parquet-scan.js";
import { type Diagnosis, type ErrorCode, isMedallionError, messageOf, toMedallionError } from "../errors.js";
import type { Edit } from "../plan/edits/table-edit.js";
import { factsOf } from "../plan/facts.js";
import { type Selection, select, selectionTerms } from "../plan/selection.js";
import { limitMessage } from "../plan/write-limit.js";
import { readState } from "../project/partition-keys.js";
import type { Project } from "../project/project.js";
import { plannedRenames } from "../project/rename-edits.js";
import { undeclaredTables } from "../project/undeclared-tables.js";
import { bodyQuery, type SqlScope } from "../step/asset-sql.js";
import { diagnose } from "../step/failure/diagnose.js";
import type { Abilities } from "../step/incremental/abilities.js";
import { bindChecks } from "./bind-checks.js";
import { bindCrossChecks } from "./bind-cross-checks.js";
import { editsOf, factsForCheck } from "./check-edits.js";
import { checkIncremental, unmetRequirement } from "./check-incremental.js";
import { macroErrors } from "./check-macros.js";
import { bodyColumnErrors, type Comparison, columnErrors } from "./column-findings.js";
import { checkReports } from "./reports.js";
import { partitionWarnings } from "./warnings/partitions.js";
import { supplierWarnings } from "./warnings/suppliers.js";
import { importWarnings } from "./warnings/unfollowed-imports.js";
import { unseenReadWarnings } from "./warnings/unseen-reads.js";
import { varyingResultWarnings } from "./warnings/varying-results.js";

export interface CheckReport {
  /** True if there are no errors. */
  readonly ok: boolean;
  /** How many were checked. */
  readonly assets: number;
  /** Mistakes that would fail a run. */
  readonly errors: readonly ({
    /** The asset's key, as `silver.orders`. */
    readonly asset: string;
    /** The stable name of the failure. */
    readonly code: ErrorCode;
    /** Names the cause, and says what to do. */
    readonly message: string;
  } & Diagnosis)[];
  /** Likely mistakes, which stop nothing. */
  readonly warnings: readonly {
    /** The asset's key, as `silver.orders`. */
    readonly asset: string;
    /** Names the cause, and says what to do. */
    readonly message: string;
  }[];
  /** What comes of each edit to a table whose rows cannot be made again. Absent if there is none. */
  readonly edits?: readonly (Edit & {
    /** The asset's key, as `silver.orders`. */
    readonly asset: string;
  })[];
  /** How each `sql` overwrite can follow a change of its inputs. Absent if there is none. */
  readonly incremental?: readonly (Abilities & {
    /** The asset's key, as `silver.orders`. */
    readonly asset: string;
  })[];
}

/** An external table's columns come from its log. Undefined if that cannot be read. */
async function storedColumns(
  project: Project,
  asset: AssetDefinition,
): Promise<{ columns?: readonly Field[]; problem?: string | undefined }> {
  const { state, problem } = await readState(project, asset);
  return state ? { columns: withWideNumbers(readableColumnsOf(state)) } : { problem };
}

/** The engine whose dialect an asset's SQL is in. */
interface Binder {
  emptyScan(columns: readonly Field[]): string;
  body(scope: SqlScope, text: string): Promise<Comparison>;
  describe(query: string): Promise<unknown>;
  close?(): Promise<void>;
}

const OUT_OF_REACH: readonly ErrorCode[] = ["SPARK_UNREACHABLE", "CONFIG_INVALID", "DRIVER_MISSING"];

function duckDbBinder(session: Session): Binder {
  return { emptyScan, body: bodyQuery, describe: (query) => session.describe(query) };
}

async function sparkBinder(): Promise<Binder> {
  return (await import("../step/spark/body-query.js")).sparkBinder();
}

async function bindSql(scope: SqlScope, binder: Binder, warn: (message: string) => void): Promise<unknown[]> {
  const { asset } = scope;
  const { body } = asset;
  const errors: unknown[] = [];
  if (body.kind === "sql") {
    await binder.body(scope, body.text).then(
      async (conformed) => errors.push(...(await bodyColumnErrors(scope, body.text, conformed, warn))),
      (error: unknown) => errors.push(error),
    );
  }
  errors.push(...(await bindChecks(scope, (query) => binder.describe(query), warn)));
  return errors;
}

async function bind(
  project: Project,
  session: Session,
  asset: AssetDefinition,
  warn: (message: string) => void,
): Promise<unknown[]> {
  const { body, tableColumns, columnsProblem, partitions } = asset;
  if (columnsProblem?.code === "TABLE_NOT_FOUND") {
    warn(`it was not checked, since ${columnsProblem.message}`);
    return [];
  }
  if (columnsProblem) return [columnsProblem];
  // The asset that gives the keys may have had no columns yet when this one was declared.
  if (partitions?.kind === "fromTable") expectKeyColumn(partitions.asset as AssetDefinition, partitions.key);
  if (body.kind === "external") {
    const { columns, problem } = await storedColumns(project, asset);
    if (problem) warn(problem);
    if (!columns || !tableColumns) return [];
    const [scan, subject] = [emptyScan(columns), "the table"];
    return columnErrors(
      conform(scan, await session.describe(scan), tableColumns, {
        subject,
        isSpare: () => true,
        listsDifferences: true,
      }),
      subject,
    );
  }

  if (takesColumnsFromRows(asset) && !tableColumns) {
    if (asset.checks.length > 0) warn("its checks were not bound, since its columns are unknown until it has run.");
    return [];
  }
  const shapes: [string, readonly Field[]][] = [["self", tableColumns ?? []]];
  if (readsEarlier(asset)) shapes.push([EARLIER, tableColumns ?? []]);
  for (const { alias, asset: input } of asset.inputs) {
    const columns = input.tableColumns ?? (await storedColumns(project, input)).columns;
    if (columns === undefined) {
      warn(`it was not checked, since the columns of ${input.key} are unknown.`);
      return [];
    }
    shapes.push([alias, columns]);
  }
  const binder = asset.engine === "spark" ? await sparkBinder() : duckDbBinder(session);
  const tables = shapes.map(([name, columns]) => [name, binder.emptyScan(columns)] as const);
  const scope: SqlScope = {
    project,
    asset,
    partition: undefined,
    request: { params: {} },
    tables,
    session,
    isOnlyChecked: true,
  };
  const errors = await bindSql(scope, binder, warn).finally(binder.close);
  if (errors.length === 0) (await varyingResultWarnings(scope)).forEach(warn);
  const outOfReach = errors.find((error) => isMedallionError(error) && OUT_OF_REACH.includes(error.code));
  if (!outOfReach) return errors;
  warn(`its SQL was not checked, since only Spark can bind it: ${messageOf(outOfReach)}`);
  return [];
}

/** Binds every query and check to the declared columns. It reads no rows, and calls no body. */
export async function checkProject(project: Project, selection: Selection): Promise<CheckReport> {
  const assets = select(await project.graph(), selection);
  const errors: CheckReport["errors"][number][] = [];
  const warnings: CheckReport["warnings"][number][] = [];
  const incremental: (Abilities & { asset: string })[] = [];
  await project.engine.use(async (session) => {
    if (selectionTerms(selection).length === 0) errors.push(...(await macroErrors(session)));
    for (const asset of assets) {
      const warn = (message: string): void =>
        void warnings.push({ asset: asset.key, message: `${asset.key}: ${message}` });
      (await partitionWarnings(project, asset)).forEach(warn);
      (await unseenReadWarnings(project, asset)).forEach(warn);
      importWarnings(project, asset).forEach(warn);
      const faults = await bind(project, session, asset, warn).catch((thrown: unknown) => [thrown]);
      if (faults.length === 0 && !asset.columnsProblem) {
        // A query may bind only with its parameters' values, or with files that are not there yet.
        const abilities = await checkIncremental(project, session, asset).catch(() => undefined);
        if (abilities) incremental.push({ asset: asset.key, ...abilities });
        faults.push(...unmetRequirement(asset, abilities));
      }
      for (const error of faults) {
        const failure = toMedallionError(error, "SQL_INVALID", asset.key);
        const diagnosis = diagnose(failure, { asset, root: project.root, ranCode: false });
        errors.push({ asset: asset.key, code: failure.code, message: failure.message, ...diagnosis });
      }
    }
  });
  for (const { asset, result, message } of await plannedRenames(project, assets)) {
    if (result === "refuse") errors.push({ asset, code: "ROWS_AT_RISK", message: `${asset}: ${message}` });
    else warnings.push({ asset, message: `${asset}: ${message}` });
  }
  for (const { key, message } of await undeclaredTables(project)) warnings.push({ asset: key, message });
  warnings.push(...(await supplierWarnings(project, selectionTerms(selection).length > 0 ? assets : undefined)));
  const facts = await factsForCheck(project, assets);
  for (const { key } of assets) {
    const own = factsOf(facts, { key });
    const message = limitMessage(own);
    if (!message) continue;
    const finding = { asset: key, message: `${key}: ${message}` };
    if (own.writeLimit?.kind === "append-only") warnings.push(finding);
    else errors.push({ ...finding, code: "TABLE_UNSUPPORTED" });
  }
  const edited = editsOf(facts, assets);
  for (const { asset, edit, refusal } of edited)
    if (refusal) errors.push({ asset, code: refusal, message: `${asset}: ${edit.message}.` });
  const edits = edited.map(({ asset, edit }) => ({ asset, ...edit }));
  const reports = await checkReports(project, selectionTerms(selection).length > 0 ? assets : undefined);
  for (const found of [await bindCrossChecks(project, assets), reports]) {
    errors.push(...found.errors);
    warnings.push(...found.warnings);
  }
  return {
    ok: errors.length === 0,
    assets: assets.length,
    errors,
    warnings,
    ...(edits.length > 0 && { edits }),
    ...(incremental.length > 0 && { incremental }),
  };
}
