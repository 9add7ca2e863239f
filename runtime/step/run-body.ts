import type { Json, WholeLoad } from "../define/body.js";
import { digest, stableJson } from "../define/digest.js";
import type { PythonFile } from "../define/python-file.js";
import { isPythonFile, pythonFileOf } from "../define/python-file.js";
import { asDiskFailure } from "../delta/storage/faults.js";
import { isMedallionError, MedallionError, messageOf } from "../errors.js";
import { decodeParams } from "../plan/params.js";
import { settledWithin, untilAborted } from "../project/abort.js";
import { lastBuildOf } from "../project/last-build.js";
import { sourceCache } from "../project/source-cache.js";
import { bodyQuery } from "./asset-sql.js";
import { Checkpoints } from "./checkpoints.js";
import { Collector } from "./collector.js";
import { dependenciesOf } from "./dependency.js";
import { landingOf } from "./landing.js";
import { callPython } from "./python/call-python.js";
import type { Step } from "./step-types.js";

/** How long a body that has been told to stop is given to close what it has open. */
export const WIND_DOWN_MS = 2000;

export interface BodyOutput {
  /** The declared columns; and `MISFIT_COLUMNS` after them, where those rows are quarantined. */
  readonly query: string;
  /** Parquet files that hold the same rows, and may be fit to commit as they are. */
  readonly written?: readonly string[] | undefined;
  readonly memory: Json | undefined;
  readonly whole?: WholeLoad | undefined;
  /** The source's token, where it was taken from the rows. */
  readonly token?: string | undefined;
  readonly checkpoints?: Checkpoints;
  /** Gives a query to try if the first one fails. */
  readonly fallback?: (() => Promise<string>) | undefined;
  /** Throws if the rows that the query gave cannot be trusted. */
  readonly confirm?: (() => Promise<void>) | undefined;
}

async function runPython(step: Step, file: PythonFile, since: unknown): Promise<BodyOutput> {
  const { paths } = step.pythonResult ?? (await callPython(step, file, since));
  const collector = new Collector(step);
  for (const path of paths) await collector.takeFile(path, "the result");
  return { query: await collector.query(), written: paths, memory: undefined };
}

/** Runs the asset's body, and gives its rows as a query. A `sql` body is only bound here: it runs as it is staged. */
export async function runBody(step: Step, since: unknown): Promise<BodyOutput> {
  const { asset, project, request, partition, signal, log, progress, scratch, session } = step;
  const { body } = asset;
  if (body.kind === "sql") return { query: (await bodyQuery(step, body.text)).sql, memory: undefined };

  if (step.record?.entry?.memoryLost && !request.fromScratch) {
    throw new MedallionError(
      "ROWS_AT_RISK",
      "the record of the files that it has loaded went when another writer cleaned up its log, so it could load them twice. " +
        `Put back any archived files, and run ${asset.key} with --from-scratch.`,
    );
  }
  const python = pythonFileOf(asset);
  if (python) return runPython(step, python, since);
  let memory = request.fromScratch ? undefined : step.record?.entry?.memory;
  const checkpoints = new Checkpoints(step);
  const resume = await checkpoints.resume();
  const params = decodeParams(asset, request.params);
  const context = { params, partition, resume, signal, log, progress, landing: landingOf(step) };
  const { deps, release } = dependenciesOf(step);
  let token: string | undefined;
  const reportToken = (answer: unknown): void => {
    token = digest(stableJson(answer));
  };
  let fallback: BodyOutput["fallback"];
  let whole: BodyOutput["whole"];
  let confirm: BodyOutput["confirm"];
  const start = async (): Promise<unknown> => {
    if (body.kind === "run" && !isPythonFile(body.run)) return body.run({ ...context, deps, since });
    if (body.kind !== "from") return [];
    return body.connector.read({
      ...context,
      asset,
      root: project.root,
      cache: sourceCache(project, asset, partition),
      lastBuild: lastBuildOf(asset, request.fromScratch ? undefined : step.record?.entry),
      run: request.run,
      memory,
      remember: (value) => {
        memory = value;
      },
      givesEveryRow: (given) => {
        whole = given;
      },
      reportToken: body.connector["~probe"] && step.basis.token === undefined ? reportToken : undefined,
      scratchPath: (extension) => scratch.path(extension),
      sql: (statement) => session.all(statement),
      fallBackOn: (queries) => {
        fallback = async () => {
          const second = new Collector(step, checkpoints);
          await second.collect(queries());
          return second.query();
        };
      },
      afterQueries: (given) => {
        confirm = given;
      },
    });
  };
  const collector = new Collector(step, checkpoints);
  const running = start().then((output) => collector.collect(output));
  try {
    await untilAborted(running, signal);
    return { query: await collector.query(), memory, whole, token, checkpoints, fallback, confirm };
  } catch (error) {
    if (signal.aborted) await settledWithin(running, WIND_DOWN_MS);
    if (isMedallionError(error)) throw error;
    throw asDiskFailure(error) ?? new MedallionError("BODY_FAILED", messageOf(error), { cause: error });
  } finally {
    release();
  }
}
