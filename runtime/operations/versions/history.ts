import type { AssetDefinition } from "../../define/asset.js";
import { type Commit, changedFiles, toDataFile } from "../../delta/actions.js";
import type { CommitNote } from "../../delta/ledger-format.js";
import { horizonOf, pinnedVersions } from "../../delta/pins.js";
import { commitBatches, commitClock, extentOf, type Timeline } from "../../delta/versions.js";
import { literal } from "../../engines/duckdb/sql-text.js";
import { WHOLE } from "../../ledger/ledger.js";
import type { Reason } from "../../ledger/reason.js";
import type { Project } from "../../project/project.js";
import { timelineOf } from "../../project/timeline.js";
import { Catalog } from "../catalog.js";

export interface AssetVersion {
  /** The table's Delta version. */
  readonly version: number;
  /** The commit's own time. `asOf` this reads the version. */
  readonly at: string;
  /** `unchanged`: a run renewed the ledger alone. `compacted`: the same rows in other files. `foreign`: another writer's commit. */
  readonly kind: "written" | "unchanged" | "restored" | "compacted" | "foreign";
  /** The run that committed it. */
  readonly run: string | null;
  /** Why, in one line. */
  readonly reason: string;
  /** For a restore: the version that it brought back. */
  readonly restored: number | null;
  /** The partitions that it built or restored. */
  readonly partitions: readonly string[];
  /** In the whole table. Null where the log does not say. */
  readonly rows: number | null;
  /** Held for the partitions that it built or restored. */
  readonly quarantined: number | null;
  /** Null once the run's record has expired. */
  readonly durationMs: number | null;
  /** Past its retention, so it can no longer be read or restored. */
  readonly expired: boolean;
}

/** What `Lake.history` gives. */
export interface History {
  /** The asset's key, as `silver.orders`. */
  readonly asset: string;
  /** Newest first. */
  readonly versions: readonly AssetVersion[];
  /** The log has older ones than these. */
  readonly more: boolean;
}

interface StepsOfVersion {
  readonly version: number;
  readonly run: string;
  readonly reasons: readonly string[];
  readonly durationMs: number | null;
}

/** What the run records add: durations, and the reasons for commits that do not hold their own. */
async function recordedSteps(project: Project, key: string, from: number): Promise<Map<string, StepsOfVersion>> {
  if (!(await project.table("system.steps").refresh())) return new Map();
  const steps = await (await Catalog.of(project)).scan("system.steps");
  const sql = `
    SELECT version::DOUBLE AS version, run_id AS run, list_sort(list_distinct(flatten(list(reasons))))[1:5] AS reasons,
           (epoch_ms(max(ended_at)) - epoch_ms(min(started_at)))::DOUBLE AS "durationMs"
    FROM (${steps.sql}) WHERE asset = ${literal(key)} AND version >= ${from} GROUP BY version, run_id`;
  const found = await project.engine.use((session) => session.all<StepsOfVersion>(sql));
  return new Map(found.map((each) => [`${each.run}@${each.version}`, each]));
}

/** Follows the number of rows from commit to commit, by the statistics of the files. */
class RowCounter {
  readonly #files = new Map<string, number | null>();
  #sum = 0;
  #unknown = 0;

  get rows(): number | null {
    return this.#unknown > 0 ? null : this.#sum;
  }

  /** Undefined removes the file. */
  set(path: string, rows: number | null | undefined): void {
    const old = this.#files.get(path);
    this.#sum += (rows ?? 0) - (old ?? 0);
    this.#unknown += Number(rows === null) - Number(old === null);
    if (rows === undefined) this.#files.delete(path);
    else this.#files.set(path, rows);
  }

  apply({ adds, removes }: Commit): void {
    for (const { path } of removes) this.set(path, undefined);
    for (const add of adds) this.set(add.path, toDataFile(add).rows);
  }
}

async function counterAt({ table }: Timeline, version: number): Promise<RowCounter> {
  const counter = new RowCounter();
  for (const { path, rows } of await table.log.files(version)) counter.set(path, rows);
  return counter;
}

const told = (reasons: readonly Reason[]): string[] =>
  reasons.map(({ kind, message }) => (kind === message ? kind : `${kind}: ${message}`));

type Cause = Pick<AssetVersion, "kind" | "run" | "reason" | "durationMs">;

function causeOf(commit: Commit, steps: ReadonlyMap<string, StepsOfVersion>): Cause {
  const { version, info, adds, removes } = commit;
  const note = info.medallion as CommitNote | undefined;
  const writer = (info as { engineInfo?: string }).engineInfo ?? "another writer";
  const noRun = { run: null, durationMs: null };
  if (note?.restore) {
    return { ...noRun, kind: "restored", reason: `version ${note.restore.version} was restored by ${note.restore.by}` };
  }
  if (note?.branch) {
    const { base } = note.branch;
    const reason = base
      ? `rows were taken from main's version ${base.version}`
      : "the branch went back to main's table";
    return { ...noRun, kind: "written", reason };
  }
  if (removes.length > 0 && changedFiles(commit).length === 0) {
    const reason = `${removes.length} ${removes.length === 1 ? "file" : "files"} became ${adds.length}, with the same rows`;
    return { ...noRun, kind: "compacted", reason: note ? reason : `${reason}, by ${writer}` };
  }
  if (!note) return { ...noRun, kind: "foreign", reason: `${info.operation ?? "a commit"} by ${writer}` };
  const entries = (note.entries ?? []).map(([, entry]) => entry);
  const run = entries[0]?.carried?.run ?? entries[0]?.run ?? null;
  const recorded = steps.get(`${run}@${version}`);
  const reasons = note.reasons ? told(note.reasons) : (recorded?.reasons ?? []);
  const promoted = note.promotedFrom === undefined ? [] : [`promoted from ${note.promotedFrom}`];
  const wrote = changedFiles(commit).length > 0 || entries.some(({ dataVersion }) => dataVersion === version);
  return {
    kind: wrote ? "written" : "unchanged",
    run,
    reason: [...promoted, ...reasons].join("; ") || (run ? "not on record" : (info.operation ?? "not on record")),
    durationMs: recorded?.durationMs ?? null,
  };
}

/** An asset's latest versions, from its table's own log. */
export async function historyOf(project: Project, asset: AssetDefinition, limit: number): Promise<History> {
  if (!(await project.tableOf(asset).refresh())) return { asset: asset.key, versions: [], more: false };
  const timeline = await timelineOf(project, asset);
  const { key, root, table, latest } = timeline;
  const { firstCommit, firstReadable } = await extentOf(timeline);
  const from = Math.max(firstCommit, latest.version - limit + 1);
  const [steps, horizon, pins] = await Promise.all([
    recordedSteps(project, key, from),
    horizonOf(table.storage, latest.table),
    pinnedVersions(root, key),
  ]);
  const pinned = new Set(pins.filter((pin) => pin.table === latest.table).map(({ version }) => version));
  const clock = commitClock(table.log);
  const versions: AssetVersion[] = [];
  let counter = from === 0 ? new RowCounter() : undefined;
  for await (const batch of commitBatches(table.log, from, latest.version)) {
    for (const commit of batch.map((each) => each.parse())) {
      const { version } = commit;
      if (counter) counter.apply(commit);
      else if (version >= firstReadable) counter = await counterAt(timeline, version);
      const { entries, restore } = (commit.info.medallion ?? {}) as Partial<CommitNote>;
      const { kind, run, reason, durationMs } = causeOf(commit, steps);
      versions.push({
        version,
        at: new Date(await clock(commit)).toISOString(),
        kind,
        run,
        reason,
        restored: restore?.version ?? null,
        partitions: (entries ?? []).flatMap(([partition]) => (partition === WHOLE ? [] : partition)).sort(),
        rows: counter?.rows ?? null,
        quarantined: entries?.reduce((sum, [, entry]) => sum + entry.quarantined, 0) ?? null,
        durationMs,
        expired: version < firstReadable || (version < horizon && !pinned.has(version)),
      });
    }
  }
  return { asset: key, versions: versions.reverse(), more: from > firstCommit };
}
