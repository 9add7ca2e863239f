import type { Field } from "../define/data-type.js";
import type { LocalFile } from "../engines/duckdb/parquet-scan.js";
import { type StagedFile, totalRows } from "../engines/duckdb/parquet-write.js";
import { columnList, unionAll } from "../engines/duckdb/sql-text.js";
import { localFiles, scanQuarantine } from "../project/table-scan.js";
import type { BodyRows, NewRows, RowEngine, StoredScan } from "./row-engine.js";
import { runBody } from "./run-body.js";
import { quarantiningChecks, type Staged, scanFiles, stage, writeFiles, writeQuarantine } from "./stage.js";
import type { Step } from "./step-types.js";
import { type StoredPartition, storedColumns } from "./stored-partition.js";

/** A step's rows on DuckDB, in this process. */
export class DuckDbRows implements RowEngine {
  readonly #step: Step;

  constructor(step: Step) {
    this.#step = step;
  }

  all<Row>(query: string): Promise<Row[]> {
    return this.#step.session.all<Row>(query);
  }

  #newRows(staged: Staged, carried?: string): NewRows {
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
      quarantineFiles: () => writeQuarantine(this.#step, staged, carried),
    };
  }

  async runBody(): Promise<BodyRows> {
    const step = this.#step;
    const { query, fallback, confirm, memory, checkpoints } = await runBody(step);
    const stageRows = (rows: string): Promise<Staged> =>
      stage(step, rows, step.asset.columns, step.asset.onInvalid === "quarantine");
    return {
      memory,
      checkpoints,
      stage: async () => {
        const staged = await stageRows(query).catch(async (error: unknown) => {
          if (!fallback || step.signal.aborted) throw error;
          return stageRows(await fallback());
        });
        await confirm?.();
        return this.#newRows(staged);
      },
    };
  }

  async restage(stored: StoredPartition, readmits: boolean): Promise<NewRows> {
    const { project, asset, state, request } = this.#step;
    const columns = storedColumns(asset);
    const held = readmits ? (await scanQuarantine(project, asset, state, request.partition)).sql : undefined;
    const candidates = [
      await this.scanStored(stored, columns),
      ...(held ? [`SELECT ${columnList(columns)} FROM (${held}) WHERE _raw IS NULL`] : []),
    ];
    const staged = await stage(this.#step, unionAll(candidates), columns, false);
    return this.#newRows(staged, held && `SELECT * FROM (${held}) WHERE _raw IS NOT NULL`);
  }

  write(query: string, columns: readonly Field[]): Promise<StagedFile[]> {
    return writeFiles(this.#step, query, columns);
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

  /** DuckDB's `hash` is too weak for this. */
  hashSums(query: string, columns: readonly Field[]): string {
    const hashes = `SELECT md5_number(CAST(row(${columnList(columns)}) AS VARCHAR)) AS h FROM (${query})`;
    return `SELECT sum(CAST(h >> 64 AS UBIGINT)) AS high, sum(CAST(h & CAST(18446744073709551615 AS UHUGEINT) AS UBIGINT)) AS low FROM (${hashes})`;
  }
}
