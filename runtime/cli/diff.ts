import { MedallionError } from "../errors.js";
import type { BranchDiff } from "../operations/diff/branch.js";
import { diffMarkdown } from "../operations/diff/markdown.js";
import type { Diff } from "../operations/diff/tables.js";
import {
  type Cell,
  columnChange,
  grouped,
  isSame,
  notesOn,
  rowCount,
  sampleTables,
  sidesOf,
  warningsOn,
} from "../operations/diff/wording.js";
import * as timeTravel from "../operations/versions/time-travel.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { colour, print, printable, printJson, tableLines, truncate } from "./terminal.js";

const WIDEST_CELL = 40;

interface DiffFlags extends GlobalFlags, timeTravel.DiffOptions {
  readonly format?: "text" | "markdown" | "json";
}

const cell = (value: Cell): string => (value === null ? colour.dim("NULL") : truncate(printable(value), WIDEST_CELL));

function diffLines(found: Diff): string[] {
  const { asset, from, to, added, removed, changed, key, columns, changedColumns } = found;
  const [earlier, later] = sidesOf(found, printable);
  const counts = [
    colour.green(`${grouped(added)} added`),
    colour.red(`${grouped(removed)} removed`),
    ...(key ? [colour.yellow(`${grouped(changed)} changed`)] : []),
  ];
  const details = [
    isSame(found) ? "No difference." : `Rows: ${counts.join(", ")}`,
    ...columns.map((column) => `Column ${printable(column.name)}: ${columnChange(column, printable)}`),
    ...changedColumns.map(({ name, rows }) => `Column ${printable(name)}: differs in ${rowCount(rows)}`),
    ...notesOn(found, printable).map(colour.dim),
  ];
  const samples = sampleTables(found).flatMap(({ title, header, rows }) => {
    const titles = header.map((name) => ({ title: printable(name) }));
    const cells = rows.map((row) => row.map(cell));
    return ["", `  ${title}`, ...tableLines(titles, cells, true).map((line) => `    ${line}`)];
  });
  return [
    `${colour.bold(asset)}: ${earlier} (${rowCount(from.rows)}) → ${later} (${rowCount(to.rows)})`,
    ...details.map((line) => `  ${line}`),
    ...samples,
  ];
}

function branchLines(found: BranchDiff): string[] {
  const assets = found.assets.map((each) => diffLines(each).join("\n"));
  return [
    ...(assets.length > 0 ? assets : [`Branch ${found.branch} has changed no table.`]),
    ...warningsOn(found, printable).map(colour.yellow),
  ];
}

export function diff(asset: string | undefined, flags: DiffFlags): ExitStatus {
  const { json, format = json ? "json" : "text", from, to, key, samples } = flags;
  if (json && format !== "json")
    throw new MedallionError("USAGE", `--json and --format ${format} contradict each other. Give one.`);
  if (asset === undefined && (from ?? to ?? key) !== undefined)
    throw new MedallionError("USAGE", "--from, --to and --key are for one asset. Name it.");
  return withWorkspace(flags, async ({ project }) => {
    const found = await (asset === undefined
      ? timeTravel.diffBranch(project, { samples })
      : timeTravel.diff(project, asset, { from, to, key, samples }));
    if (format === "json") printJson(found);
    else if (format === "markdown") process.stdout.write(diffMarkdown(found));
    else print("assets" in found ? branchLines(found).join("\n\n") : diffLines(found).join("\n"));
    return 0;
  });
}
