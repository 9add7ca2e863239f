import { type CheckReport, checkProject } from "../operations/check.js";
import { abilitiesText } from "../step/incremental/wording.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { errorText } from "./step-text.js";
import { editLine } from "./stored-text.js";
import { colour, counted, isTerminal, print, printableLines, printJson } from "./terminal.js";

function methodLine(abilities: NonNullable<CheckReport["incremental"]>[number]): string {
  const label = abilities.whyFull === undefined ? colour.green("incremental") : colour.dim("full");
  return `${label} ${abilities.asset}: ${printableLines(abilitiesText(abilities), "  ")}`;
}

export function check(select: string[], flags: GlobalFlags): ExitStatus {
  return withWorkspace(flags, async ({ project }) => {
    const report = await checkProject(project, select);
    const { ok, assets, errors, warnings, edits = [], incremental = [] } = report;
    if (flags.json) printJson(report);
    else {
      for (const error of errors) print(`${colour.red("error")} [${error.code}] ${errorText(error, "  ")}`);
      for (const { message } of warnings) print(`${colour.yellow("warning")} ${printableLines(message, "  ")}`);
      // Scripts read the plain report of a whole project, so that has only what needs attention.
      if (select.length > 0 || isTerminal(process.stdout)) for (const each of incremental) print(methodLine(each));
      // A refused edit is among the errors.
      for (const edit of edits) if (edit.result !== "refuse") print(editLine(edit));
      print(
        `Checked ${counted(assets, "asset")}: ${counted(errors.length, "error")}, ${counted(warnings.length, "warning")}.`,
      );
    }
    return ok ? 0 : 2;
  });
}
