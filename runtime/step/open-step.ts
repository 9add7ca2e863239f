import type { Log, LogLevel } from "../define/body.js";
import { BranchTable } from "../delta/branch-table.js";
import { MedallionError } from "../errors.js";
import { readBounds } from "../project/period-bounds.js";
import { refusalFor } from "../project/write-limits.js";
import { DuckDbRows } from "./duckdb-rows.js";
import type { RowEngine } from "./row-engine.js";
import { StartAgain } from "./start-again.js";
import type { Step, StepHooks } from "./step-types.js";
import type { Survey } from "./survey.js";

export function logTo(hooks: Pick<StepHooks, "log">): Log {
  const at =
    (level: LogLevel) =>
    (message: string): void =>
      hooks.log(level, String(message));
  return Object.assign(at("info"), { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") });
}

async function rowEngineFor(step: Step): Promise<RowEngine> {
  if (step.asset.engine !== "spark") return new DuckDbRows(step);
  const { SparkRows } = await import("./spark/spark-rows.js");
  return new SparkRows(step);
}

/** Gives `work` a connection, a scratch folder and an engine for the surveyed partition, and clears them away afterwards. */
export async function withStep<T>(
  { project, asset, request, own, state, record }: Survey,
  pinned: Pick<Step, "tables" | "preludes" | "plainDatasets" | "basis" | "checks">,
  hooks: StepHooks,
  work: (step: Step, engine: RowEngine, releaseSession: () => void) => Promise<T>,
): Promise<T> {
  const { signal, progress } = hooks;
  const partition = own.partitions.describe(request.partition);
  const bounds = await readBounds(project, asset);
  const scratch = project.staging.child();
  const session = await project.engine.acquire(signal);
  let isReleased = false;
  const releaseSession = (): void => {
    if (!isReleased) project.engine.release(session);
    isReleased = true;
  };
  const step: Step = {
    project,
    asset,
    request,
    partition,
    bounds,
    state,
    record,
    ...pinned,
    session,
    scratch,
    signal,
    log: logTo(hooks),
    progress,
  };
  let engine: RowEngine | undefined;
  try {
    engine = await rowEngineFor(step);
    return await work(step, engine, releaseSession);
  } finally {
    releaseSession();
    await engine?.close?.().catch(() => {});
    await scratch.remove();
  }
}

/** Refuses a table that cannot be written, before work that may take hours, and gives a branch a table of its own. */
export async function openForWriting({ project, asset, state }: Survey): Promise<void> {
  const table = project.table(asset.key);
  const refusal = refusalFor(project, asset, state);
  if (refusal) throw new MedallionError("TABLE_UNSUPPORTED", refusal.message);
  // That leaves what holds for any state, such as a missing binding.
  table.expectWritable(undefined);
  await project.writeRoot.expectConditionalWrites();
  if (table instanceof BranchTable && (await table.fork(state)))
    throw new StartAgain("the branch now has a table of its own");
}
