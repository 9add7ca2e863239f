import { type Asset, definitionOf, type RowOf } from "../define/asset.js";
import type { Config } from "../define/config.js";
import { asCall, expectOptions } from "../define/validation.js";
import type { Row } from "../engines/duckdb/values.js";
import { MedallionError } from "../errors.js";
import type { ColumnLineage } from "../lineage/column-lineage.js";
import type { BranchList, DropOptions, Dropped } from "../operations/branches/manage.js";
import type { PromoteOptions, Promotion } from "../operations/branches/promote.js";
import { type CheckReport, checkProject } from "../operations/check.js";
import type { BranchDiff } from "../operations/diff/branch.js";
import type { Diff } from "../operations/diff/tables.js";
import { type QueryOptions, runQuery, withBigintsAsText } from "../operations/query.js";
import type { OptimizeResult } from "../operations/upkeep/optimize.js";
import type { UpkeepOptions } from "../operations/upkeep/targets.js";
import type { VacuumOptions, VacuumResult } from "../operations/upkeep/vacuum.js";
import type { VerifyOptions, VerifyReport } from "../operations/verify/verify.js";
import type { History } from "../operations/versions/history.js";
import type { RestoreResult } from "../operations/versions/restore.js";
import type { DiffOptions, HistoryOptions, RestoreOptions } from "../operations/versions/time-travel.js";
import { Project } from "../project/project.js";
import type { RunResult } from "../runs/run.js";
import type { RunOptions, StatusOptions } from "../runs/run-options.js";
import type { Status } from "./with-renames.js";
import { type Plan, Workspace } from "./workspace.js";

/** What `Lake.materialize` builds, and how. */
export interface MaterializeOptions extends RunOptions {
  /** Cancels the run. What was committed stays. */
  readonly signal?: AbortSignal | undefined;
}

/** A project and its lake, from code. Each method gives what the command of the same name prints with `--json`. */
export interface Lake {
  /** Which assets are current, stale or missing, and why. It builds nothing. */
  status(options?: StatusOptions): Promise<Status>;
  /** The steps that `materialize` would take. It builds nothing. */
  plan(options?: RunOptions): Promise<Plan>;
  /** A failed step is reported in the result. Only a wrong call rejects. */
  materialize(options?: MaterializeOptions): Promise<RunResult>;
  /** Finds mistakes in the declarations and their SQL, with no body run. */
  check(options?: Pick<StatusOptions, "select">): Promise<CheckReport>;
  /** Tests what is shown as current: its files, its checks, and its rows against its query. It changes nothing. */
  verify(options?: VerifyOptions): Promise<VerifyReport>;
  /** One read-only query. Values are as the column types spell them, but a bigint is a string, and JSON is its text. */
  query(sql: string, options?: Pick<QueryOptions, "asOf">): Promise<Record<string, unknown>[]>;
  /** All the rows of an asset's table, typed by its columns. */
  read<A extends Asset>(asset: A, options?: Pick<QueryOptions, "asOf">): Promise<RowOf<A>[]>;
  /** An asset's versions, newest first, with the run and the reason for each. */
  history(asset: Asset | string, options?: HistoryOptions): Promise<History>;
  /** Brings back a version's rows, columns, quarantined rows and ledger entries, in a new commit. */
  restore(asset: Asset | string, options: RestoreOptions): Promise<RestoreResult>;
  /** Compares two versions of an asset; or on a branch, given neither, the branch's table with main's. */
  diff(asset: Asset | string, options?: DiffOptions): Promise<Diff>;
  /** On a branch: compares all that it has changed with main. */
  diffBranch(options?: Pick<DiffOptions, "samples">): Promise<BranchDiff>;
  /** Compacts small files. A table that fails is reported in the result. */
  optimize(options?: UpkeepOptions): Promise<OptimizeResult>;
  /** Removes what is past its retention, and orphaned files. A table that fails is reported in the result. */
  vacuum(options?: VacuumOptions): Promise<VacuumResult>;
  /** The lake's branches, whichever one this is. */
  branches(): Promise<BranchList>;
  /** Publishes a branch's rows in main, with no body run. Rejects with `PROMOTION_REFUSED` if something has moved. */
  promote(branch: string, options?: PromoteOptions): Promise<Promotion>;
  /** Deletes a branch, or some of its assets. Main is not touched. */
  dropBranch(branch: string, options?: DropOptions): Promise<Dropped>;
  /** Where a column, named as `silver.trips.total`, comes from and what it feeds. */
  lineage(column: string): Promise<ColumnLineage>;
  /** Releases the lake's connections, so that the process can end. */
  close(): Promise<void>;
}

export interface OpenOptions {
  /** A branch reads main's tables and never writes to them. By default `MEDALLION_BRANCH`, or else `"main"`. */
  readonly branch?: string | undefined;
}

/** A misspelt `branch` would otherwise mean main. */
function branchOf(options: OpenOptions): string | undefined {
  // As when `open` is given to `map`.
  if (typeof options === "number") return undefined;
  asCall(() => expectOptions(options, ["branch"], "The second argument of open()"));
  return options.branch;
}

/**
 * Opens a config's lake. Call `close` when you are done with it.
 *
 * @example
 * const lake = await open(defineConfig({ assets: [revenue] }));
 * try {
 *   await lake.materialize();
 *   console.log(await lake.read(revenue));
 * } finally {
 *   await lake.close();
 * }
 */
export async function open(config: Config, options: OpenOptions = {}): Promise<Lake> {
  const opened = new Workspace(new Project(config, { branch: branchOf(options) }));
  let closing: Promise<void> | undefined;
  const workspace = (): Workspace => {
    if (closing) throw new MedallionError("USAGE", "This lake has been closed. Open it again.");
    return opened;
  };
  const rowsOf = (
    sql: string,
    options: QueryOptions,
    convert: (row: Row) => Row,
    parsesJson = false,
  ): Promise<Row[]> => {
    // A misspelt `asOf` would otherwise mean now.
    asCall(() => expectOptions(options, ["asOf"], "The call"));
    return runQuery(workspace().project, sql, { ...options, parsesJson }, async ({ batches }) => {
      const rows: Row[] = [];
      for await (const batch of batches) rows.push(...batch.map(convert));
      return rows;
    });
  };
  const timeTravel = (): Promise<typeof import("../operations/versions/time-travel.js")> =>
    import("../operations/versions/time-travel.js");

  return {
    status: async (options) => workspace().status(options),
    plan: async (options) => workspace().plan(options),
    lineage: async (column) =>
      (await import("../lineage/column-lineage.js")).columnLineage(workspace().project, column),
    check: async (options) => checkProject(workspace().project, options?.select),
    verify: async (options) => (await import("../operations/verify/verify.js")).verify(workspace().project, options),
    query: async (sql, options = {}) => rowsOf(sql, options, withBigintsAsText),
    history: async (asset, options) => (await timeTravel()).history(workspace().project, asset, options),
    restore: async (asset, options) => (await timeTravel()).restore(workspace().project, asset, options, "api"),
    diffBranch: async (options) => (await timeTravel()).diffBranch(workspace().project, options),
    diff: async (asset, options) => (await timeTravel()).diff(workspace().project, asset, options),
    optimize: async (options) =>
      (await import("../operations/upkeep/optimize.js")).optimize(workspace().project, options),
    vacuum: async (options) => (await import("../operations/upkeep/vacuum.js")).vacuum(workspace().project, options),
    branches: async () => (await import("../operations/branches/manage.js")).listBranches(workspace().project),
    dropBranch: async (name, options) =>
      (await import("../operations/branches/manage.js")).dropBranch(workspace().project, name, options),
    promote: async (name, options = {}) =>
      (await import("../operations/branches/promote.js")).promote(workspace().project, name, options, "api"),

    async materialize({ signal, ...options } = {}) {
      let cancel = (): void => {};
      const onCreated = (run: { cancel(): void }): void => {
        cancel = () => run.cancel();
        if (signal?.aborted) cancel();
        signal?.addEventListener("abort", cancel);
      };
      try {
        return await (await workspace().start(options, { startedBy: "api", onCreated })).result;
      } finally {
        signal?.removeEventListener("abort", cancel);
      }
    },

    async read<A extends Asset>(asset: A, options = {}) {
      const { layer, name, tableColumns = [] } = definitionOf(asset, "What was given to read()");
      // A nullable column that was declared after the last build is not in the table yet.
      const blank = Object.fromEntries(tableColumns.map((column) => [column.name, null]));
      return (await rowsOf(
        `SELECT * FROM ${layer}."${name}"`,
        options,
        (row) => ({ ...blank, ...row }),
        true,
      )) as RowOf<A>[];
    },

    close() {
      closing ??= opened.close();
      return closing;
    },
  };
}
