import type { Field } from "../define/data-type.js";
import { QUARANTINE_COLUMNS } from "../define/table-columns.js";
import type { DataFile } from "../delta/actions.js";
import { storedColumnsOf } from "../delta/stored-columns.js";
import type { Table } from "../delta/table.js";
import type { TableState } from "../delta/table-state.js";
import { columnsOf } from "../delta/table-state.js";
import { conform } from "../engines/duckdb/conform.js";
import type { LocalFile } from "../engines/duckdb/parquet-scan.js";
import { parquetScan } from "../engines/duckdb/parquet-scan.js";
import { type StagedFile, totalRows, writeParquet } from "../engines/duckdb/parquet-write.js";
import { columnList, unionAll } from "../engines/duckdb/sql-text.js";
import { localFiles } from "../project/table-scan.js";
import type { ParentKeys } from "./check-sql.js";
import { stageAsWritten } from "./python/as-written.js";
import type { BodyRows, NewRows, RowEngine, StoredScan } from "./row-engine.js";
import { runBody } from "./run-body.js";
import {
  keyValues,
  quarantineQuery,
  quarantiningChecks,
  SMALL_FILE_BYTES,
  type Staged,
  scanFiles,
  stage,
  writeFiles,
} from "./stage.js";
import type { Step } from "./step-types.js";
import type { StoredPartition } from "./stored-partition.js";

/** A step's rows on DuckDB, in this process. */
export class DuckDbRows implements RowEngine {
  readonly #step: Step;

  constructor(step: Step) {
    this.#step = step;
  }

  all<Row>(query: string): Promise<Row[]> {
    return this.#step.session.all<Row>(query);
  }

  describe(query: string): ReturnType<RowEngine["describe"]> {
    return this.#step.session.describe(query);
  }

  #newRows(staged: Staged): NewRows {
    const { columns, good, rejected, misfits } = staged;
    return {
      columns,
      good,
      fitting: () => this.scan([...good, ...rejected], columns),
      failures: quarantiningChecks(this.#step).map((_, index) =>
        totalRows(rejected.filter((file) => file.split?.[index] === "1")),
      ),
      misfits: totalRows(misfits),
      quarantined: totalRows(rejected) + totalRows(misfits),
      quarantineQuery: () => quarantineQuery(this.#step, staged),
      quarantineFiles: async () => {
        const query = quarantineQuery(this.#step, staged);
        return query ? this.writeQuarantine(query, columns) : [];
      },
    };
  }

  /** Stages rows that already have the declared columns; with `hasMisfits`, `MISFIT_COLUMNS` too. */
  async stageConformed(query: string, hasMisfits: boolean): Promise<NewRows> {
    return this.#newRows(await stage(this.#step, query, this.#step.asset.columns, hasMisfits));
  }

  async runBody(since: unknown): Promise<BodyRows> {
    const step = this.#step;
    const { query, written, fallback, confirm, memory, whole, token, checkpoints } = await runBody(step, since);
    const stageRows = (rows: string): Promise<Staged> =>
      stage(step, rows, step.asset.columns, step.asset.onInvalid === "quarantine");
    return {
      memory,
      whole,
      token,
      checkpoints,
      stage: async () => {
        const asWritten = written && (await stageAsWritten(step, written));
        if (asWritten) return this.#newRows(asWritten);
        const staged = await stageRows(query).catch(async (error: unknown) => {
          if (!fallback || step.signal.aborted) throw error;
          return stageRows(await fallback());
        });
        await confirm?.();
        return this.#newRows(staged);
      },
    };
  }

  async stageRows(
    query: string,
    columns: readonly Field[],
    mayMisfit: boolean,
    parents?: ParentKeys,
  ): Promise<NewRows> {
    const options = { subject: "the stored table", isSpare: () => false, keepMisfits: true };
    const rows = mayMisfit ? conform(query, await this.#step.session.describe(query), columns, options).sql : query;
    return this.#newRows(await stage(this.#step, rows, columns, mayMisfit, parents));
  }

  writeQuarantine(query: string, columns: readonly Field[]): Promise<StagedFile[]> {
    const options = { columns: [...columns, ...QUARANTINE_COLUMNS], constants: keyValues(this.#step) };
    return writeParquet(this.#step.session, query, this.#step.scratch.path(), options);
  }

  async scanTable(
    table: Table,
    state: TableState,
    files: readonly DataFile[],
    columns = columnsOf(state),
  ): Promise<string> {
    const options = { fileNumbers: true, stored: storedColumnsOf(state) };
    return parquetScan(await localFiles(table, files), columns, state.metaData.partitionColumns, options);
  }

  write(query: string, columns: readonly Field[]): Promise<StagedFile[]> {
    return writeFiles(this.#step, query, columns);
  }

  writeSmaller(query: string, columns: readonly Field[]): Promise<StagedFile[]> {
    return writeFiles(this.#step, query, columns, undefined, SMALL_FILE_BYTES / 4);
  }

  scan(files: readonly StagedFile[], columns: readonly Field[]): string {
    return scanFiles(this.#step, files, columns);
  }

  protected localFiles(stored: StoredPartition): Promise<readonly LocalFile[]> {
    return localFiles(this.#step.project.table(this.#step.asset.key), stored.files);
  }

  async scanStored(stored: StoredPartition, columns: readonly Field[], options: StoredScan = {}): Promise<string> {
    const wanted = (await this.localFiles(stored)).filter((_, position) => options.only?.(position) ?? true);
    return scanFiles(this.#step, wanted, columns, options.fileNumbers);
  }

  async surelyDiffer(one: string, other: string, columns: readonly Field[]): Promise<boolean> {
    const sums = [one, other].map((rows) => `SELECT sum(hash(${columnList(columns)})) FROM (${rows})`);
    return (await this.all(`SELECT DISTINCT * FROM (${unionAll(sums)})`)).length > 1;
  }

  /** DuckDB's `hash` is too weak for this. */
  hashSums(query: string, columns: readonly Field[]): string {
    const hashes = `SELECT md5_number(CAST(row(${columnList(columns)}) AS VARCHAR)) AS h FROM (${query})`;
    return `SELECT sum(CAST(h >> 64 AS UBIGINT)) AS high, sum(CAST(h & CAST(18446744073709551615 AS UHUGEINT) AS UBIGINT)) AS low FROM (${hashes})`;
  }
}
