import type { Duration } from "../../define/duration.js";
import { DEFAULT_RETENTION, GRACE_MS, type Retention, retentionMs } from "../../define/retention.js";
import { asCall } from "../../define/validation.js";
import { RetainedTable } from "../../delta/retained-table.js";
import { MedallionError } from "../../errors.js";
import { selectionTerms } from "../../plan/selection.js";
import { branchFolder, branchNames } from "../../project/branch-place.js";
import type { Project } from "../../project/project.js";
import { isLost, LiveRuns } from "../../runs/records/live-runs.js";
import { SYSTEM_TABLES } from "../../runs/records/system-tables.js";
import { type Leftover, oldLanding, oldStaging, trimRecords } from "./old-runs.js";
import { vacuumRenamed } from "./renamed-tables.js";
import {
  expectKnownFormats,
  forEachTable,
  type TableOutcome,
  targetsOf,
  totalSize,
  type UpkeepOptions,
  validateUpkeepOptions,
} from "./targets.js";
import { type TableTally, vacuumTable } from "./vacuum-table.js";

export interface VacuumOptions extends UpkeepOptions {
  /** For this call, in place of the config's `retention.versions`. */
  readonly retention?: Duration | undefined;
  /** Allows one under an hour, which can delete files that a query is reading. */
  readonly force?: boolean | undefined;
}

interface RemovedFiles {
  /** How many were removed. */
  readonly files: number;
  /** Their size. */
  readonly bytes: number;
  /** The folders of the lake that they were in. */
  readonly folders: readonly string[];
}

export interface VacuumResult {
  /** True if nothing was changed, and this is what would have been. */
  readonly dryRun: boolean;
  /** As it was applied. */
  readonly retention: Required<Retention>;
  /** What became of each table. */
  readonly tables: readonly (TableOutcome & Readonly<TableTally>)[];
  /** How many runs had their records removed. */
  readonly runs: number;
  /** Landing files and artifacts. */
  readonly landing: RemovedFiles;
  /** What killed processes had staged. */
  readonly staging: RemovedFiles;
}

/** A commit bears the time at which it was begun, by its writer's clock. */
const CLOCK_MARGIN_MS = 60_000;

function retentionFor({ config }: Project, { retention: versions, force }: VacuumOptions): Required<Retention> {
  const given = Object.entries({ ...config.retention, ...(versions !== undefined && { versions }) });
  const retention = { ...DEFAULT_RETENTION, ...Object.fromEntries(given.filter(([, kept]) => kept !== undefined)) };
  if (asCall(() => retentionMs(retention.versions, "The retention")) >= GRACE_MS || force === true) return retention;
  throw new MedallionError(
    "USAGE",
    `A retention of ${versions} can take files from under a query that is reading them. Give at least 1h, or add --force if nothing else is reading the lake.`,
  );
}

/** Whatever a run that is going on has read or written is no older than this. A branch's runs read main too. */
async function earliestLiveRun({ writeRoot }: Project): Promise<number> {
  const places = [writeRoot, ...(await branchNames(writeRoot)).map((name) => branchFolder(writeRoot, name))];
  const snapshots = await Promise.all(places.map((place) => new LiveRuns({ writeRoot: place }).list()));
  const live = snapshots.flat().filter((snapshot) => !isLost(snapshot));
  return Math.min(...live.map(({ record }) => Date.parse(record.startedAt) - CLOCK_MARGIN_MS));
}

async function sweep(
  { writeRoot }: Project,
  leftovers: AsyncIterable<Leftover> | readonly Leftover[],
  { dryRun, signal }: VacuumOptions,
): Promise<RemovedFiles> {
  const swept = { files: 0, bytes: 0, folders: [] as string[] };
  for await (const { folder, files, isWhole } of leftovers) {
    signal?.throwIfAborted();
    if (!dryRun) await (isWhole ? writeRoot.remove(folder) : writeRoot.removeFiles(files.map(({ name }) => name)));
    swept.files += files.length;
    swept.bytes += totalSize(files);
    if (files.length > 0) swept.folders.push(folder);
  }
  return swept;
}

/** Removes the versions, runs and landing files that are past their retention, and files that nothing names. */
export async function vacuum(project: Project, options: VacuumOptions = {}): Promise<VacuumResult> {
  validateUpkeepOptions(options, ["retention", "force"]);
  const retention = retentionFor(project, options);
  const dryRun = options.dryRun ?? false;
  const targets = await targetsOf(project, options.select, { withLedgers: project.branch === undefined });
  await expectKnownFormats(project, targets);

  const now = Date.now();
  const inUseFrom = await earliestLiveRun(project);
  const cutoff = (kind: keyof Retention): number =>
    Math.max(0, Math.min(now - retentionMs(retention[kind], kind), inUseFrom));
  const cutoffs = { versions: cutoff("versions"), orphans: Math.min(cutoff("versions"), now - GRACE_MS) };

  let runs = 0;
  const visited = await forEachTable<TableTally>(
    project,
    targets,
    options,
    () => ({ oldestVersion: null, heldBy: [], dataFiles: 0, logFiles: 0, bytes: 0, removed: [] }),
    async (target, state, tally) => {
      await vacuumTable(project, target, state, tally, { cutoffs, dryRun });
      const table = project.table(target.key);
      if (!dryRun && table instanceof RetainedTable) await table.publishRetention();
      if (!target.key.startsWith("system.")) return;
      const trimmed = await trimRecords(project, target.key, cutoff("runs"), dryRun);
      if (target.key === SYSTEM_TABLES.runs.key) runs = trimmed;
    },
  );
  await project.settle();
  // An output's ledger is trimmed as a table's log is, and is listed only if that did something.
  const isListed = ({ key, logFiles, error }: (typeof visited)[number]): boolean =>
    !key.startsWith("output.") || logFiles > 0 || error !== undefined;
  const tables = visited.filter(isListed);

  const isEverything = selectionTerms(options.select).length === 0;
  if (isEverything) tables.push(...(await vacuumRenamed(project, cutoffs.versions, dryRun)));
  const assets = isEverything ? undefined : targets.map(({ key }) => key);
  const landed = oldLanding(project, assets, { landing: cutoff("landing"), artifacts: cutoff("artifacts") });
  const landing = await sweep(project, landed, options);
  const staging = await sweep(project, isEverything ? oldStaging(project, cutoffs.orphans) : [], options);
  return { dryRun, retention, tables, runs, landing, staging };
}
