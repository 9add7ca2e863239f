import type { Run, RunResult } from "../schedule/run.js";
import type { ExitStatus, RunFlags } from "./flags.js";
import { runOptions, withWorkspace } from "./open-workspace.js";
import { Progress } from "./progress.js";
import { onStopSignal } from "./stop-signal.js";
import { colour, formatCount, formatDuration, print, printableLines, printJson } from "./terminal.js";

function summary({ id, status, steps, error }: RunResult, milliseconds: number): string {
  if (steps.length === 0 && !error) return "Nothing to do: everything is current.";
  const counts = new Map<string, number>();
  for (const { outcome } of steps) counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  const tally = [...counts].map(([outcome, count]) => `${formatCount(count)} ${outcome}`).join(", ");
  const line = `Run ${id} ${(status === "succeeded" ? colour.green : colour.red)(status)} in ${formatDuration(milliseconds)}: ${tally}.`;
  return error ? `${line}\n[${error.code}] ${printableLines(error.message, "  ")}` : line;
}

export function materialize(select: string[], flags: RunFlags): ExitStatus {
  return withWorkspace(flags, async (workspace) => {
    let stopListening = (): void => {};
    const onCreated = (run: Run): void => {
      new Progress(run, flags.json ? process.stderr : process.stdout);
      stopListening = onStopSignal(() => run.cancel());
    };
    try {
      const { run, result: ending } = await workspace.start(runOptions(select, flags), { startedBy: "cli", onCreated });
      const result = await ending;
      if (flags.json) printJson(result);
      else print(summary(result, Date.now() - run.startedAt));
      return result.status === "succeeded" ? 0 : 1;
    } finally {
      stopListening();
    }
  });
}
