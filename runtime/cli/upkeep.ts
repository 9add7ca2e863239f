import type { Duration } from "../define/duration.js";
import { optimize as optimizeLake } from "../operations/upkeep/optimize.js";
import type { TableOutcome } from "../operations/upkeep/targets.js";
import { type VacuumResult, vacuum as vacuumLake } from "../operations/upkeep/vacuum.js";
import { summarizeOptimize, summarizeVacuum, type UpkeepSummary } from "../operations/upkeep/wording.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { colour, print, printable, printJson, tableLines } from "./terminal.js";

interface UpkeepFlags extends GlobalFlags {
  readonly dryRun?: boolean;
}

interface VacuumFlags extends UpkeepFlags {
  readonly retention?: Duration;
  readonly force?: boolean;
}

const MOST_PATHS_SHOWN = 50;
const PAINT = { info: String, warn: colour.yellow, error: colour.red };

function show(
  result: { readonly tables: readonly TableOutcome[] },
  { lines, total }: UpkeepSummary,
  json = false,
): number {
  const rows = lines.map(({ level, subject, text }) => [subject, PAINT[level](printable(text))]);
  if (json) printJson(result);
  else
    for (const line of [...(rows.length > 0 ? tableLines([{ title: "WHERE" }, { title: "WHAT" }], rows) : []), total])
      print(line);
  return result.tables.some(({ error }) => error) ? 1 : 0;
}

function showPaths({ tables, landing, staging }: VacuumResult): void {
  const paths = [
    ...tables.flatMap(({ key, removed }) => removed.map((name) => `${key.replace(".", "/")}/${name}`)),
    ...[...landing.folders, ...staging.folders].map((folder) => `${folder}/`),
  ];
  for (const path of paths.slice(0, MOST_PATHS_SHOWN)) print(colour.dim(printable(path)));
  if (paths.length > MOST_PATHS_SHOWN)
    print(colour.dim(`and ${paths.length - MOST_PATHS_SHOWN} more, which --json lists`));
}

export function optimize(select: string[], flags: UpkeepFlags): ExitStatus {
  return withWorkspace(flags, async ({ project }) => {
    const result = await optimizeLake(project, { select, dryRun: flags.dryRun });
    return show(result, summarizeOptimize(result), flags.json);
  });
}

export function vacuum(select: string[], flags: VacuumFlags): ExitStatus {
  const { dryRun, retention, force, json } = flags;
  return withWorkspace(flags, async ({ project }) => {
    const result = await vacuumLake(project, { select, dryRun, retention, force });
    if (dryRun && !json) showPaths(result);
    return show(result, summarizeVacuum(result), json);
  });
}
