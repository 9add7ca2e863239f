import type { Json } from "../../define/body.js";
import type { Field } from "../../define/data-type.js";
import type { Destination } from "../../define/destination.js";
import { partitionField } from "../../define/table-columns.js";
import { asDiskFailure } from "../../delta/storage/faults.js";
import { expectFittingStatistics } from "../../engines/duckdb/conform.js";
import { parquetScan } from "../../engines/duckdb/parquet-scan.js";
import { totalRows, writeParquet } from "../../engines/duckdb/parquet-write.js";
import { withTables } from "../../engines/duckdb/sql-text.js";
import type { Row } from "../../engines/duckdb/values.js";
import { isMedallionError, MedallionError, messageOf } from "../../errors.js";
import type { AssetFacts } from "../../plan/facts.js";
import { decodeParams } from "../../plan/params.js";
import { settledWithin, untilAborted } from "../../project/abort.js";
import { destinationContext } from "../../project/destinations.js";
import { bindParameters, bodyQuery } from "../asset-sql.js";
import { dependenciesOf } from "../dependency.js";
import { WIND_DOWN_MS } from "../run-body.js";
import { withKey } from "../stage.js";
import type { Step } from "../step-types.js";

interface Attempt {
  readonly key: string;
  /** To be awaited just before anything leaves the lake. */
  begin(): Promise<void>;
}

interface Result {
  readonly rows: number;
  readonly receipt?: Json | undefined;
}

/** Waits for work outside the lake, and gives it a moment to close what it has open if the step is stopped. */
async function outside<T>({ signal }: Step, work: () => Promise<T>): Promise<T> {
  signal.throwIfAborted();
  const working = work();
  try {
    return await untilAborted(working, signal);
  } catch (error) {
    if (signal.aborted) await settledWithin(working, WIND_DOWN_MS);
    if (isMedallionError(error)) throw error;
    throw asDiskFailure(error) ?? new MedallionError("BODY_FAILED", messageOf(error), { cause: error });
  }
}

/** Calls an output's `run`. */
export async function callOutput(step: Step, { key, begin }: Attempt): Promise<Result> {
  const { asset, request, partition, signal, log, progress } = step;
  const run = (asset.body as { run: (context: object) => unknown }).run;
  await begin();
  const { deps, release } = dependenciesOf(step);
  const context = { deps, params: decodeParams(asset, request.params), partition, key, signal, log, progress };
  await outside(step, async () => {
    const result = await run(context);
    // A generator's code would not run, and the output would turn green with nothing done.
    if (/Generator\]$/.test(Object.prototype.toString.call(result)))
      throw new MedallionError("DEFINITION_INVALID", "an output's run gives no rows, so it cannot be a generator.");
  }).finally(release);
  return { rows: 0 };
}

/** The partition column stands where the query has it, or else last. */
async function deliveredColumns(step: Step, text: string): Promise<{ columns: readonly Field[]; adds: boolean }> {
  const { columns, partitions } = step.asset;
  if (!partitions) return { columns, adds: false };
  const given = await step.session.describe(withTables(step.tables, bindParameters(step, text)));
  const position = given.findIndex(({ name }) => name === partitions.column);
  const adds = position < 0;
  return { columns: columns.toSpliced(adds ? columns.length : position, 0, partitionField(partitions)), adds };
}

/** On a connection of its own, since any other statement would end the stream. */
async function* batchesOf({ project, signal }: Step, query: string): AsyncGenerator<Row[]> {
  const session = await project.engine.acquire(signal);
  try {
    yield* (await session.stream(query, { parsesJson: true })).batches;
  } finally {
    session.close();
  }
}

/** Stages all the rows of an output's query first, so that a query which fails halfway never reaches the destination. */
export async function writeOutput(
  step: Step,
  own: AssetFacts,
  destination: Destination,
  { key, begin }: Attempt,
): Promise<Result> {
  const { project, asset, request, session, scratch, signal, log, progress } = step;
  const { text } = asset.body as { text: string };
  for (const warning of step.bounds.warnings) log.warn(warning);
  const { sql } = await bodyQuery(step, text);
  const { columns, adds } = await deliveredColumns(step, text);
  const files = await writeParquet(session, withKey(step, sql), scratch.path(), { columns, inOrder: true });
  for (const file of files) expectFittingStatistics(file, columns);
  const rows = totalRows(files);
  await begin();
  const receipt = await outside(step, () =>
    destination.write({
      ...destinationContext(project, own, request.partition, signal),
      columns,
      addsPartitionColumn: adds,
      files: files.map(({ path }) => path),
      query: parquetScan(files, columns),
      rows,
      key,
      fromScratch: request.fromScratch,
      log,
      progress,
      scratchPath: (extension) => scratch.path(extension),
      sql: (statement) => session.all(statement),
      read: (query) => batchesOf(step, query),
    }),
  );
  return { rows, receipt };
}
