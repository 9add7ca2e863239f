import type { Json, QueryRows } from "../define/body.js";
import { showValue } from "../define/value-encoding.js";
import { isArrow, scanArrow } from "../engines/arrow.js";
import { conform } from "../engines/conform.js";
import { RowSpool, spoolScan } from "../engines/row-spool.js";
import { unionAll } from "../engines/sql-text.js";
import { isMedallionError, MedallionError, messageOf } from "../errors.js";
import { decodeParams } from "../plan/params.js";
import { untilAborted } from "../project/abort.js";
import { sourceCache } from "../project/source-cache.js";
import { bodyQuery } from "./asset-sql.js";
import { dependenciesOf } from "./dependency.js";
import { landingOf } from "./landing.js";
import type { Step } from "./step-types.js";

export interface BodyOutput {
  /** The declared columns; and `MISFIT_COLUMNS` after them, where those rows are quarantined. */
  readonly query: string;
  readonly memory: Json | undefined;
  /** Gives a query to try if the first one fails. */
  readonly fallback?: (() => Promise<string>) | undefined;
  /** Throws if the rows that the query gave cannot be trusted. */
  readonly confirm?: (() => Promise<void>) | undefined;
}

const isQuery = (value: unknown): value is QueryRows => typeof (value as QueryRows | null)?.["~query"] === "string";

/** Gathers whatever a body gives, as queries. */
class Collector {
  readonly #step: Step;
  readonly #keepMisfits: boolean;
  readonly #spool: RowSpool;
  readonly #queries: string[] = [];

  constructor(step: Step) {
    const { asset, scratch } = step;
    this.#step = step;
    this.#keepMisfits = asset.onInvalid === "quarantine";
    this.#spool = new RowSpool(scratch.path(".jsonl"), asset.columns, {
      spare: asset.partitions?.column,
      keepMisfits: this.#keepMisfits,
    });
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
      if (Array.isArray(piece) || isArrow(piece) || isQuery(piece)) await this.#take(piece);
      else if (this.#spool.add(piece)) await this.#spool.flush();
    }
  }

  async #take(piece: object): Promise<void> {
    if (Array.isArray(piece)) {
      for (const row of piece) if (this.#spool.add(row)) await this.#spool.flush();
      return;
    }
    const { asset, scratch, session } = this.#step;
    if (isArrow(piece) && piece.schema.fields.length === 0) return;
    const query = isArrow(piece) ? await scanArrow(piece, scratch.path(".parquet")) : (piece as QueryRows)["~query"];
    const options = {
      subject: isArrow(piece) ? "the Arrow table" : "the source",
      isSpare: (name: string) => !isArrow(piece) || name === asset.partitions?.column,
      mayOmitNullable: true,
      keepMisfits: this.#keepMisfits,
    };
    this.#queries.push(conform(query, await session.describe(query), asset.columns, options).sql);
  }

  async query(): Promise<string> {
    const file = await this.#spool.finish();
    const spooled =
      file || this.#queries.length === 0
        ? [spoolScan(file ? [file] : [], this.#step.asset.columns, this.#keepMisfits)]
        : [];
    return unionAll([...spooled, ...this.#queries]);
  }
}

/** Runs the asset's body, and gives its rows as a query. A `sql` body is only bound here: it runs as it is staged. */
export async function runBody(step: Step): Promise<BodyOutput> {
  const { asset, project, request, partition, signal, log, scratch, session } = step;
  const { body } = asset;
  if (body.kind === "sql") return { query: (await bodyQuery(step, body.text)).sql, memory: undefined };

  let memory = request.fromScratch ? undefined : step.record?.entry?.memory;
  const context = { params: decodeParams(asset, request.params), partition, signal, log, landing: landingOf(step) };
  const { deps, release } = dependenciesOf(step);
  let fallback: BodyOutput["fallback"];
  let confirm: BodyOutput["confirm"];
  const start = async (): Promise<unknown> => {
    if (body.kind === "run") return body.run({ ...context, deps });
    if (body.kind !== "from") return [];
    return body.connector.read({
      ...context,
      asset,
      root: project.root,
      cache: sourceCache(project, asset, partition),
      run: request.run,
      memory,
      remember: (value) => {
        memory = value;
      },
      scratchPath: (extension) => scratch.path(extension),
      sql: (statement) => session.all(statement),
      fallBackOn: (queries) => {
        fallback = async () => {
          const second = new Collector(step);
          await second.collect(queries());
          return second.query();
        };
      },
      afterQueries: (given) => {
        confirm = given;
      },
    });
  };
  const collector = new Collector(step);
  try {
    await untilAborted(
      start().then((output) => collector.collect(output)),
      signal,
    );
    return { query: await collector.query(), memory, fallback, confirm };
  } catch (error) {
    if (isMedallionError(error)) throw error;
    if (error instanceof Error && error.stack) log.debug(error.stack);
    throw new MedallionError("BODY_FAILED", messageOf(error), { cause: error });
  } finally {
    release();
  }
}
