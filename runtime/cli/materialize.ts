import { MedallionError } from "../errors.js";
import type { Run, RunResult } from "../runs/run.js";
import type { StartedRun } from "../runs/runs.js";
import { mayDiscard } from "./confirm-discard.js";
import { checksTally } from "./cross-check-text.js";
import type { ExitStatus, GlobalFlags, RunFlags, WorkerFlag } from "./flags.js";
import { runOptions, withWorkspace } from "./open-workspace.js";
import { Progress } from "./progress.js";
import { onStopSignal } from "./stop-signal.js";
import { colour, formatCount, formatDuration, print, printableLines, printJson } from "./terminal.js";

function summary({ id, status, steps, checks = [], error }: RunResult, milliseconds: number): string {
  if (steps.length === 0 && checks.length === 0 && !error) return "Nothing to do: everything is current.";
  const counts = new Map<string, number>();
  for (const { outcome } of steps) counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  const tally = [...counts].map(([outcome, count]) => `${formatCount(count)} ${outcome}`).join(", ") || "no steps";
  const line = `Run ${id} ${(status === "succeeded" ? colour.green : colour.red)(status)} in ${formatDuration(milliseconds)}: ${tally}.${checks.length > 0 ? ` ${checksTally(checks)}` : ""}`;
  return error ? `${line}\n[${error.code}] ${printableLines(error.message, "  ")}` : line;
}

/** Shows a run from its start to its end. Ctrl-C cancels it. */
async function follow(flags: GlobalFlags, start: (onCreated: (run: Run) => void) => Promise<StartedRun>): ExitStatus {
  let stopListening = (): void => {};
  try {
    const { run, result: ending } = await start((created) => {
      new Progress(created, flags.json ? process.stderr : process.stdout);
      stopListening = onStopSignal(() => created.cancel());
    });
    const result = await ending;
    if (flags.json) printJson(result);
    else print(summary(result, Date.now() - run.startedAt));
    return result.status === "succeeded" ? 0 : 1;
  } finally {
    stopListening();
  }
}

export function materialize(select: string[], flags: RunFlags): ExitStatus {
  return withWorkspace(flags, async (workspace) => {
    const options = runOptions(select, flags);
    if (!(await mayDiscard(workspace, options))) throw new MedallionError("CANCELLED", "Nothing was discarded.");
    return follow(flags, (onCreated) => workspace.start(options, { startedBy: "cli", onCreated }));
  });
}

export function retry(id: string, flags: GlobalFlags & WorkerFlag): ExitStatus {
  return withWorkspace(flags, ({ runs }) => follow(flags, (onCreated) => runs.retry(id, "cli", { onCreated })));
}
