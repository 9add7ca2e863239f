import type { Plan } from "../api/workspace.js";
import { listKeys } from "../plan/reasons.js";
import type { ExitStatus, RunFlags } from "./flags.js";
import { runOptions, withWorkspace } from "./open-workspace.js";
import { counted, isTerminal, print, printable, printJson, tableLines } from "./terminal.js";

type Step = Plan["steps"][number];

const why = ({ reasons }: Step): string =>
  printable(reasons.map(({ kind, message }) => `${kind}: ${message}`).join("; "));

/** A backfill is thousands of like steps, so a terminal gets one line for each asset and kind of reason. */
function grouped(steps: readonly Step[]): string[][] {
  const groups = new Map<string, Step[]>();
  for (const step of steps) {
    const id = `${step.asset} ${step.reasons.map(({ kind, asset }) => kind + asset).join()}`;
    const group = groups.get(id) ?? [];
    group.push(step);
    groups.set(id, group);
  }
  return [...groups.values()].map((alike) => {
    const [first] = alike as [Step];
    const keys = printable(listKeys(alike.flatMap(({ partition }) => partition ?? [])));
    return [first.asset, keys, why(first) + (alike.some((step) => why(step) !== why(first)) ? ", and the like" : "")];
  });
}

export function plan(select: string[], flags: RunFlags): ExitStatus {
  return withWorkspace(flags, async (workspace) => {
    const result = await workspace.plan(runOptions(select, flags));
    const { steps, awaitingKeys } = result;
    if (flags.json) printJson(result);
    else if (steps.length === 0) print("Nothing to do: everything is current.");
    else {
      const terminal = isTerminal(process.stdout);
      const rows = terminal
        ? grouped(steps)
        : steps.map((step) => [step.asset, printable(step.partition ?? "-"), why(step)]);
      for (const line of tableLines([{ title: "ASSET" }, { title: "PARTITIONS" }, { title: "WHY" }], rows)) print(line);
      if (terminal) print(`\n${counted(steps.length, "step")}. One whose inputs turn out unchanged is skipped.`);
      if (awaitingKeys.length > 0)
        print(`The plan may grow for ${awaitingKeys.join(", ")}, whose keys come from a table that is built first.`);
    }
    return 0;
  });
}
