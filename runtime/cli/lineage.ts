import { columnLineage } from "../lineage/column-lineage.js";
import {
  type Direction,
  givesValue,
  idOf,
  isBare,
  NOTHING_THERE,
  type OutlineLine,
  outline,
  TITLES,
} from "../lineage/outline.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { colour, print, printable, printJson } from "./terminal.js";

function textOf(line: OutlineLine): string {
  const { column, roles, unknown } = line;
  const name = printable(column === null ? `the rows of ${line.asset}` : idOf(line));
  const isFaint = roles.length > 0 && !roles.some(givesValue);
  const notes = [
    colour.dim(roles.join(", ")),
    ...unknown.map((reason) => colour.yellow(`unknown: ${printable(reason)}`)),
  ];
  return [isFaint ? colour.dim(name) : name, ...notes.slice(roles.length > 0 ? 0 : 1)].join("  ");
}

function printSide(all: readonly OutlineLine[], direction: Direction): void {
  const [own, ...lines] = all;
  print(`\n${colour.bold(TITLES[direction])}`);
  for (const reason of own?.unknown ?? []) print(`  ${colour.yellow(`unknown: ${printable(reason)}`)}`);
  if (isBare(all, direction)) print(`  ${colour.dim(NOTHING_THERE[direction])}`);
  let indent = 0;
  for (const line of lines) {
    if (line.depth === 0) indent = 1;
    print("  ".repeat(line.depth + indent) + textOf(line));
  }
}

export function lineage(column: string, flags: GlobalFlags): ExitStatus {
  return withWorkspace(flags, async ({ project }) => {
    const found = await columnLineage(project, column);
    if (flags.json) printJson(found);
    else {
      print(printable(idOf(found)));
      for (const direction of ["upstream", "downstream"] as const) printSide(outline(found, direction), direction);
    }
    return 0;
  });
}
