import { columnLineage } from "../lineage/column-lineage.js";
import { type Direction, givesValue, idOf, type OutlineLine, outline } from "../lineage/outline.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { colour, print, printable, printJson } from "./terminal.js";

const WORDS = {
  upstream: { title: "Comes from", none: "no column: it is a constant, a parameter, a key or a count of rows" },
  downstream: { title: "Feeds", none: "no column of any asset" },
} as const;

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

function printSide([own, ...lines]: readonly OutlineLine[], direction: Direction): void {
  const { title, none } = WORDS[direction];
  print(`\n${colour.bold(title)}`);
  for (const reason of own?.unknown ?? []) print(`  ${colour.yellow(`unknown: ${printable(reason)}`)}`);
  const isEmpty = direction === "upstream" ? lines[0]?.depth !== 1 : lines.length === 0;
  if (isEmpty && own?.unknown.length === 0) print(`  ${colour.dim(none)}`);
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
