import { type CheckReport, checkProject } from "../operations/check.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { errorText } from "./step-text.js";
import { editLine } from "./stored-text.js";
import { colour, counted, isTerminal, print, printableLines, printJson } from "./terminal.js";

function methodLine({ asset, methods, whyFull }: NonNullable<CheckReport["incremental"]>[number]): string {
  if (whyFull !== undefined) return `${colour.dim("full")} ${asset}: ${printableLines(whyFull, "  ")}`;
  const told = Object.entries(methods).map(([alias, kinds]) =>
    kinds.length > 0 ? `${alias} by ${kinds.join(" or ")}` : `${alias} only in full`,
  );
  return `${colour.green("incremental")} ${asset}: follows ${told.join(", ")}`;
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
