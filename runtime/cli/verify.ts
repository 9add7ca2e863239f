import { verify as verifyLake } from "../operations/verify/verify.js";
import type { ExitStatus, StatusFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { colour, counted, print, printableLines, printJson } from "./terminal.js";

export function verify(select: string[], flags: StatusFlags): ExitStatus {
  return withWorkspace(flags, async ({ project }) => {
    const report = await verifyLake(project, { select, params: flags.param });
    const { ok, problems, notCompared = [] } = report;
    if (flags.json) printJson(report);
    else {
      for (const { message } of problems) print(`${colour.red("problem")} ${printableLines(message, "  ")}`);
      for (const { message } of notCompared) print(`${colour.yellow("note")} ${printableLines(message, "  ")}`);
      print(`Found ${counted(problems.length, "problem")}.`);
    }
    return ok ? 0 : 1;
  });
}
