import { MedallionError } from "../errors.js";
import { MOST_LINES } from "../runs/records/archive.js";
import type { RunSearch } from "../runs/records/run-filter.js";
import type { FoundRun, LogLine, RunRecord, RunStatus, RunSummary } from "../runs/records/run-record.js";
import type { Runs } from "../runs/runs.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { logText, stepLine, stepName } from "./step-text.js";
import {
  colour,
  formatCount,
  formatDuration,
  isTerminal,
  print,
  printable,
  printJson,
  tableLines,
} from "./terminal.js";

const PAINTS: Readonly<Record<RunStatus, (text: string) => string>> = {
  queued: colour.yellow,
  running: colour.cyan,
  succeeded: colour.green,
  failed: colour.red,
  cancelled: colour.yellow,
};

const took = ({ startedAt, endedAt }: RunSummary): string =>
  formatDuration((endedAt ? Date.parse(endedAt) : Date.now()) - Date.parse(startedAt));

function note({ waiting, etaMs, error, counts, failure }: FoundRun): string {
  if (waiting) return `waiting: ${waiting}`;
  if (error) return `[${error.code}] ${printable(error.message)}`;
  if (etaMs !== undefined) return `about ${formatDuration(etaMs)} left`;
  if (counts.failed === 0) return "";
  const tally = `${formatCount(counts.failed)} failed`;
  if (!failure) return tally;
  const [firstLine = ""] = failure.message.split("\n", 1);
  const subject = firstLine.startsWith(failure.asset) ? "" : `${stepName(failure)}: `;
  return printable(`${tally}: [${failure.code}] ${subject}${firstLine.slice(0, 200)}`);
}

function printList(list: readonly FoundRun[], whenEmpty: string): void {
  const titles = ["RUN", "STATUS", "STARTED BY", "TOOK", "STEPS", ""].map((title) => ({
    title,
    alignRight: title === "TOOK" || title === "STEPS",
  }));
  const rows = list.map((run) => [
    run.id,
    PAINTS[run.status](run.status),
    printable(run.startedBy),
    took(run),
    `${run.counts.ended}/${run.counts.total}`,
    note(run),
  ]);
  for (const line of list.length > 0 ? tableLines(titles, rows) : [whenEmpty]) print(line);
}

function printRun(run: RunRecord, retries: readonly RunSummary[], logs: readonly LogLine[]): void {
  print(
    `Run ${run.id} ${PAINTS[run.status](run.status)}, ${took(run)}. Started by ${printable(run.startedBy)} at ${run.startedAt}.`,
  );
  if (run.schedule !== undefined) print(`It ran for the schedule ${printable(run.schedule)}.`);
  if (run.retryOf !== undefined) print(`It is a retry of ${run.retryOf}.`);
  for (const retry of retries) print(`Retried as ${retry.id}: ${PAINTS[retry.status](retry.status)}.`);
  if (note(run)) print(note(run));
  print();
  const width = run.steps.reduce((widest, step) => Math.max(widest, stepName(step).length), 0);
  for (const step of run.steps) print(stepLine(step, isTerminal(process.stdout) ? width : undefined));
  if (logs.length > 0) print();
  for (const line of logs) print(`${colour.dim(line.time)} ${logText(line)}`);
}

async function wholeLog(store: Runs, id: string): Promise<LogLine[]> {
  const lines: LogLine[] = [];
  for (let more = await store.logs(id); more.length > 0; ) {
    lines.push(...more);
    more = more.length < MOST_LINES ? [] : await store.logs(id, lines.at(-1)?.sequence);
  }
  return lines;
}

export function runs(id: string | undefined, flags: GlobalFlags & RunSearch): ExitStatus {
  const { asset, schedule, status, since, until, before, limit } = flags;
  const filters = { asset, schedule, status, since, until, before };
  const [filter] = Object.entries(filters).find(([, value]) => value !== undefined) ?? [];
  return withWorkspace(flags, async ({ runs: store }) => {
    if (id === undefined) {
      const list = await store.search({ ...filters, limit });
      if (flags.json) printJson({ runs: list });
      else printList(list, filter ? "No run matches." : "No run has built anything yet.");
      return 0;
    }
    if (filter)
      throw new MedallionError("USAGE", `--${filter} filters the list of runs. Leave out either it or the id.`);
    const run = await store.get(id);
    const logs = await wholeLog(store, id);
    if (flags.json) printJson({ ...run, logs });
    else printRun(run, await store.search({ retryOf: id }), logs);
    return 0;
  });
}

export function cancel(id: string, flags: GlobalFlags): ExitStatus {
  return withWorkspace(flags, async ({ runs: store }) => {
    const { status, endedAt } = await store.get(id);
    await store.cancel(id);
    if (flags.json) printJson({ id, status });
    else
      print(
        endedAt
          ? `Run ${id} is over already: it ${status === "cancelled" ? "was cancelled" : status}.`
          : `Run ${id} has been told to stop.`,
      );
    return 0;
  });
}
