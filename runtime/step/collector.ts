import type { QueryRows } from "../define/body.js";
import { type Checkpoint, isCheckpoint } from "../define/checkpoint.js";
import type { Field } from "../define/data-type.js";
import { infersColumns } from "../define/inferred.js";
import { showValue } from "../define/value-encoding.js";
import { isArrow, scanArrow } from "../engines/duckdb/arrow.js";
import { conform, MISFIT_COLUMNS } from "../engines/duckdb/conform.js";
import { parquetScan, plainScan } from "../engines/duckdb/parquet-scan.js";
import { writeParquet } from "../engines/duckdb/parquet-write.js";
import { RowSpool, spoolScan } from "../engines/duckdb/row-spool.js";
import { unionAll } from "../engines/duckdb/sql-text.js";
import { MedallionError } from "../errors.js";
import type { Checkpoints } from "./checkpoints.js";
import { explainSqlError } from "./sql-errors.js";
import type { Step } from "./step-types.js";
import { UndeclaredFields } from "./undeclared-fields.js";

const isQuery = (value: unknown): value is QueryRows => typeof (value as QueryRows | null)?.["~query"] === "string";

/** Gathers whatever a body gives, as one query. */
export class Collector {
  readonly #step: Step;
  readonly #checkpoints: Checkpoints | undefined;
  readonly #keepMisfits: boolean;
  /** Undefined where an undeclared field is an error. */
  readonly #undeclared: UndeclaredFields | undefined;
  readonly #spool: RowSpool;
  readonly #queries: string[] = [];

  constructor(step: Step, checkpoints?: Checkpoints) {
    const { asset, scratch } = step;
    this.#step = step;
    this.#checkpoints = checkpoints;
    this.#keepMisfits = asset.onInvalid === "quarantine";
    this.#undeclared = asset.layer === "bronze" && asset.body.kind === "run" ? new UndeclaredFields() : undefined;
    this.#spool = new RowSpool(scratch.path(".jsonl"), asset.columns, {
      spare: asset.partitions?.column,
      keepMisfits: this.#keepMisfits,
      leaveOut: this.#undeclared?.add,
    });
  }

  get #columns(): readonly Field[] {
    return [...this.#step.asset.columns, ...(this.#keepMisfits ? MISFIT_COLUMNS : [])];
  }

  async collect(output: unknown): Promise<void> {
    if (isArrow(output)) return this.#take(output);
    if (
      typeof output !== "object" ||
      output === null ||
      !(Symbol.asyncIterator in output || Symbol.iterator in output)
    ) {
      throw new MedallionError(
        "BODY_FAILED",
        `run gave ${showValue(output)}. It has to return an array of rows, or yield them.`,
      );
    }
    if (Array.isArray(output) && !Array.isArray(output[0]) && !isArrow(output[0])) return this.#take(output);
    for await (const piece of output as AsyncIterable<unknown>) {
      this.#step.signal.throwIfAborted();
      if (isCheckpoint(piece)) await this.#save(piece);
      else if (Array.isArray(piece) || isArrow(piece) || isQuery(piece)) await this.#take(piece);
      else if (this.#spool.add(piece)) await this.#spool.flush();
    }
  }

  async #take(piece: object): Promise<void> {
    if (Array.isArray(piece)) {
      for (const row of piece) if (this.#spool.add(row)) await this.#spool.flush();
      return;
    }
    if (!isArrow(piece)) return this.#takeQuery((piece as QueryRows)["~query"], "the source", () => true);
    if (piece.schema.fields.length === 0) return;
    const query = await scanArrow(piece, this.#step.scratch.path(".parquet"));
    await this.#takeQuery(query, "the Arrow table", this.#isSpare);
  }

  /** Takes the rows of a Parquet file. `subject` names it in messages. */
  takeFile(path: string, subject: string): Promise<void> {
    return this.#takeQuery(plainScan(path), subject, this.#isSpare);
  }

  async #takeQuery(query: string, subject: string, isSpare: (name: string) => boolean): Promise<void> {
    const { asset, session } = this.#step;
    const options = { subject, isSpare, mayOmitNullable: true, keepMisfits: this.#keepMisfits };
    this.#queries.push(conform(query, await session.describe(query), asset.columns, options).sql);
  }

  /** Where the columns are inferred, only one that has no value and no type is not among them. */
  readonly #isSpare = (name: string): boolean => {
    const { asset } = this.#step;
    return name === asset.partitions?.column || infersColumns(asset) || this.#leavesOut(name);
  };

  #leavesOut(name: string): boolean {
    if (!this.#step.asset.columns.some((column) => column.name === name)) this.#undeclared?.add(name);
    return this.#undeclared !== undefined;
  }

  async #save(checkpoint: Checkpoint): Promise<void> {
    const { session, scratch } = this.#step;
    const queries = this.#queries.splice(0);
    const write = async (): Promise<{ path: string }[]> =>
      queries.length === 0 ? [] : writeParquet(session, unionAll(queries), scratch.path(), { columns: this.#columns });
    const files = await write().catch((error: unknown) => Promise.reject(explainSqlError(error)));
    await this.#checkpoints?.save(
      checkpoint["~checkpoint"],
      await this.#spool.finish(),
      files.map(({ path }) => path),
    );
  }

  async query(): Promise<string> {
    this.#undeclared?.warn(this.#step.log);
    const { spools, parquets } = (await this.#checkpoints?.files()) ?? { spools: [], parquets: [] };
    const last = await this.#spool.finish();
    if (last) spools.push(last);
    const stored =
      parquets.length > 0
        ? [
            parquetScan(
              parquets.map((path) => ({ path, partitionValues: {} })),
              this.#columns,
            ),
          ]
        : [];
    const queries = [...stored, ...this.#queries];
    if (spools.length > 0 || queries.length === 0)
      queries.unshift(spoolScan(spools, this.#step.asset.columns, this.#keepMisfits));
    return unionAll(queries);
  }
}
