import type { Plan } from "../api/workspace.js";
import { listKeys } from "../plan/reasons.js";
import type { ExitStatus, RunFlags } from "./flags.js";
import { runOptions, withWorkspace } from "./open-workspace.js";
import { editLine, storedText } from "./stored-text.js";
import { counted, isTerminal, print, printable, printJson, tableLines } from "./terminal.js";

type Step = Plan["steps"][number];

const why = ({ reasons }: Step): string =>
  printable(reasons.map(({ kind, message }) => `${kind}: ${message}`).join("; "));

/** A backfill is thousands of like steps, so a terminal gets one line for each asset and kind of reason. */
function grouped(steps: readonly Step[]): string[][] {
  const groups = new Map<string, Step[]>();
  for (const step of steps) {
    const id = `${step.asset} ${step.stored.action} ${step.reasons.map(({ kind, asset }) => kind + asset).join()}`;
    const group = groups.get(id) ?? [];
    group.push(step);
    groups.set(id, group);
  }
  return [...groups.values()].map((alike) => {
    const [first] = alike as [Step];
    const keys = printable(listKeys(alike.flatMap(({ partition }) => partition ?? [])));
    return [
      first.asset,
      keys,
      storedText(alike as [Step]),
      why(first) + (alike.some((step) => why(step) !== why(first)) ? ", and the like" : ""),
    ];
  });
}

export function plan(select: string[], flags: RunFlags): ExitStatus {
  return withWorkspace(flags, async (workspace) => {
    const result = await workspace.plan(runOptions(select, flags));
    const { steps, awaitingKeys, checks = [], edits = [], writeLimits = [] } = result;
    if (flags.json) {
      printJson(result);
      return 0;
    }
    if (steps.length === 0) {
      const isPending = edits.some(({ pending }) => pending);
      if (isPending) print("No body runs. A run only records the edits below.");
      else if (checks.length === 0) print("Nothing to do: everything is current.");
    } else {
      const terminal = isTerminal(process.stdout);
      const rows = terminal
        ? grouped(steps)
        : steps.map((step) => [step.asset, printable(step.partition ?? "-"), why(step), storedText([step])]);
      const columns = ["ASSET", "PARTITIONS", "STORED ROWS", "WHY"].map((title) => ({ title }));
      for (const line of tableLines(columns, rows)) print(line);
      if (terminal) print(`\n${counted(steps.length, "step")}. One whose inputs turn out unchanged is skipped.`);
      if (awaitingKeys.length > 0)
        print(`The plan may grow for ${awaitingKeys.join(", ")}, whose keys come from a table that is built first.`);
    }
    if (checks.length > 0) print(`Checks across tables to run: ${printable(checks.join(", "))}.`);
    for (const { asset, message } of writeLimits) print(`${asset}: ${printable(message)}`);
    for (const edit of edits) {
      const isTold = ({ asset, reasons }: Step): boolean =>
        asset === edit.asset && reasons.some(({ message }) => message === edit.message);
      if (!steps.some(isTold)) print(editLine(edit));
    }
    return 0;
  });
}
