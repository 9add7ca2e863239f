import { canQuarantine, quarantineKey } from "../../define/asset.js";
import type { Field } from "../../define/data-type.js";
import { QUARANTINE_COLUMNS } from "../../define/table-columns.js";
import type { DataFile } from "../../delta/actions.js";
import type { Table } from "../../delta/table.js";
import type { TableState } from "../../delta/table-state.js";
import { columnsOf } from "../../delta/table-state.js";
import { FILE_NUMBER } from "../../engines/duckdb/parquet-scan.js";
import { type StagedFile, totalRows } from "../../engines/duckdb/parquet-write.js";
import { unionAll } from "../../engines/duckdb/sql-text.js";
import { conform, labelsWhere } from "../../engines/spark/conform.js";
import { type SparkFile, type WriteOptions, writeParquet, writtenScans } from "../../engines/spark/parquet-write.js";
import type { SparkScan } from "../../engines/spark/scans.js";
import { SparkSession } from "../../engines/spark/session.js";
import {
  columnList,
  comparable,
  emptyScan,
  identifier,
  literal,
  toJson,
  withTables,
} from "../../engines/spark/sql-text.js";
import { keyFilter } from "../../project/table-scan.js";
import type { ParentKeys } from "../check-sql.js";
import { passes } from "../check-sql.js";
import type { BodyRows, NewRows, RowEngine, StoredScan } from "../row-engine.js";
import { expectStorableLayout, keyValues, quarantiningChecks, withKey } from "../stage.js";
import type { Step } from "../step-types.js";
import type { StoredPartition } from "../stored-partition.js";
import { bodyQueryOnSpark } from "./body-query.js";
import { scanTableOnSpark } from "./scan-asset.js";
import { Staging } from "./staging.js";

const FILE_NUMBER_COLUMN: Field = { name: FILE_NUMBER, type: { kind: "int" }, nullable: false };

const allFit = (query: string): string =>
  `SELECT *, CAST(NULL AS array<string>) AS __invalid, CAST(NULL AS string) AS __raw FROM (${query})`;

/** A step's rows on Spark, which reads the pinned versions and writes the staged files. None comes to this process. */
export class SparkRows implements RowEngine {
  readonly #step: Step;
  readonly #session: SparkSession;
  readonly #staging: Staging;

  constructor(step: Step) {
    this.#step = step;
    this.#session = new SparkSession(step.signal);
    this.#staging = new Staging(step.project.writeRoot);
  }

  all<Row>(query: string): Promise<Row[]> {
    return this.#session.all<Row>(query);
  }

  async describe(query: string): ReturnType<RowEngine["describe"]> {
    return (await this.#session.describe(query)).map(({ name, type }) => ({ name, type: type.text }));
  }

  async #prepared(scan: Promise<SparkScan>): Promise<string> {
    const { sql, prelude } = await scan;
    for (const statement of prelude ?? []) await this.#session.run(statement);
    return sql;
  }

  #write(table: string, query: string, options: Omit<WriteOptions, "constants">): Promise<SparkFile[]> {
    return this.#staging.filesFor(this.#step.project.table(table).storage, (folder) =>
      writeParquet(this.#session, query, folder, { ...options, constants: keyValues(this.#step) }),
    );
  }

  write(
    query: string,
    columns: readonly Field[],
    more?: Pick<WriteOptions, "splitBy" | "counted">,
  ): Promise<SparkFile[]> {
    const { key, partitionBy } = this.#step.asset;
    return this.#write(key, query, { columns, layout: partitionBy, ...more });
  }

  async #quarantineFiles(held: SparkFile[], own: readonly Field[]): Promise<SparkFile[]> {
    if (held.length === 0 || this.#staging.movesFiles()) return held;
    return this.writeQuarantine(this.scan(held, [...own, ...QUARANTINE_COLUMNS]), own);
  }

  writeQuarantine(query: string, own: readonly Field[]): Promise<SparkFile[]> {
    return this.#write(quarantineKey(this.#step.asset), query, {
      columns: [...own, ...QUARANTINE_COLUMNS],
      layout: [],
    });
  }

  /**
   * Writes good and bad rows in one pass, as the quarantine table has them, so the good files have its two columns too,
   * empty. `rows` ends in `MISFIT_COLUMNS`.
   */
  #writeJudged(rows: string, columns: readonly Field[], parents?: ParentKeys): Promise<SparkFile[]> {
    const step = this.#step;
    const checks = quarantiningChecks(step);
    const verdicts = checks.map(
      (check, index) => `CASE WHEN __raw IS NULL THEN NOT ${passes(step, check, parents)} END AS __fails${index}`,
    );
    const failed = labelsWhere(checks.map(({ name }, index) => [name, `__fails${index}`]));
    const judged = `SELECT ${columnList(columns)}, coalesce(__invalid, ${failed}) AS _failed_checks, __raw AS _raw
      FROM (SELECT ${["*", ...verdicts].join(", ")} FROM (${withKey(step, rows)}))`;
    return this.write(withTables(step.tables, judged), [...columns, ...QUARANTINE_COLUMNS], {
      splitBy: "CASE WHEN _raw IS NOT NULL THEN 'misfit' WHEN _failed_checks IS NOT NULL THEN 'rejected' END",
      counted: checks.map(({ name }) => `array_contains(_failed_checks, ${literal(name)})`),
    });
  }

  /** With `hasMisfits`, `rows` ends in `MISFIT_COLUMNS`. */
  async #stage(rows: string, columns: readonly Field[], hasMisfits: boolean, parents?: ParentKeys): Promise<NewRows> {
    const files = await (hasMisfits || canQuarantine(this.#step.asset)
      ? this.#writeJudged(hasMisfits ? rows : allFit(rows), columns, parents)
      : this.write(rows, columns));
    const [good, rejected] = [files.filter(({ split }) => !split), files.filter(({ split }) => split === "rejected")];
    const misfits = totalRows(files.filter(({ split }) => split === "misfit"));
    const held = files.filter(({ split }) => split);
    expectStorableLayout(good);
    return {
      columns,
      good,
      fitting: () => this.scan([...good, ...rejected], columns),
      failures: quarantiningChecks(this.#step).map((_, index) =>
        rejected.reduce((sum, { counts }) => sum + (counts[index] ?? 0), 0),
      ),
      misfits,
      quarantined: totalRows(rejected) + misfits,
      quarantineFiles: () => this.#quarantineFiles(held, columns),
      quarantineQuery: () => (held.length > 0 ? this.scan(held, [...columns, ...QUARANTINE_COLUMNS]) : undefined),
    };
  }

  async runBody(): Promise<BodyRows> {
    const { body, columns, onInvalid } = this.#step.asset;
    if (body.kind !== "sql") throw new Error("Spark runs only SQL");
    for (const prelude of this.#step.preludes ?? []) await this.#session.run(prelude);
    const { sql } = await bodyQueryOnSpark(this.#step, this.#session, body.text);
    return {
      memory: undefined,
      stage: () => this.#stage(sql, columns, onInvalid === "quarantine"),
    };
  }

  async stageRows(
    query: string,
    columns: readonly Field[],
    mayMisfit: boolean,
    parents?: ParentKeys,
  ): Promise<NewRows> {
    for (const prelude of this.#step.preludes ?? []) await this.#session.run(prelude);
    if (!mayMisfit) return this.#stage(query, columns, false, parents);
    const options = { subject: "the stored table", isSpare: () => false, keepMisfits: true };
    return this.#stage(conform(query, await this.#session.describe(query), columns, options).sql, columns, true);
  }

  async scanTable(
    table: Table,
    state: TableState,
    files: readonly DataFile[],
    columns = columnsOf(state),
  ): Promise<string> {
    if (files.length === 0) return emptyScan([...columns, FILE_NUMBER_COLUMN]);
    return this.#prepared(scanTableOnSpark(this.#step.project, table, state, { columns, files, numberedBy: files }));
  }

  scan(files: readonly StagedFile[], columns: readonly Field[]): string {
    return files.length === 0 ? emptyScan(columns) : unionAll(writtenScans(files as SparkFile[], columns));
  }

  async scanStored({ files }: StoredPartition, columns: readonly Field[], options: StoredScan = {}): Promise<string> {
    const { project, asset, state, request } = this.#step;
    const wanted = [...files.keys()].filter((position) => options.only?.(position) ?? true);
    if (!state || wanted.length === 0) {
      return emptyScan(options.fileNumbers ? [...columns, FILE_NUMBER_COLUMN] : columns);
    }
    const isPart = wanted.length < files.length;
    const isSmallPart = wanted.length <= files.length / 2;
    const scan = await this.#prepared(
      scanTableOnSpark(project, project.table(asset.key), state, {
        columns,
        only: keyFilter(asset, [request.partition]),
        files: isSmallPart ? wanted.map((position) => files[position] as DataFile) : undefined,
        numberedBy: (isPart && !isSmallPart) || options.fileNumbers ? files : undefined,
      }),
    );
    if (!isPart || isSmallPart) return scan;
    return `SELECT ${columnList(columns)} FROM (${scan}) WHERE ${FILE_NUMBER} IN (${wanted})`;
  }

  hashSums(query: string, columns: readonly Field[]): string {
    const values = columns.map(({ name, type }, index) => `${comparable(identifier(name), type)} AS c${index}`);
    const sumFrom = (digit: number): string =>
      `CAST(sum(CAST(conv(substr(h, ${digit}, 16), 16, 10) AS decimal(28, 0))) AS string)`;
    const hashes = `SELECT md5(${toJson(`struct(${values.join(", ")})`)}) AS h FROM (${query})`;
    return `SELECT ${sumFrom(1)} AS high, ${sumFrom(17)} AS low FROM (${hashes})`;
  }

  async close(): Promise<void> {
    await this.#session.close();
    await this.#staging.clear();
  }
}
