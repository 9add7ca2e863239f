// A check across tables commits nothing, so its last verdict is kept beside the tables.
import type { AssetDefinition } from "../../define/asset.js";
import { digest } from "../../define/digest.js";
import type { Storage } from "../../delta/storage.js";
import type { Project } from "../../project/project.js";
import type { FailedRows } from "../../step/failed-rows.js";
import type { RunError } from "../records/run-record.js";
import { SharedValue } from "../shared-value.js";
import { assetKeysOf, type PinnedCheck, pinCrossChecks } from "./pin.js";

/** What a check across tables found in one run. It is stored. */
export interface Verdict {
  readonly name: string;
  readonly stamp: string;
  readonly passed: boolean;
  readonly failedRows: number;
  readonly message?: string | undefined;
  /** Its query failed. It does not pass, and each run tries it again. */
  readonly error?: RunError | undefined;
  readonly run: string;
  readonly at: string;
}

export interface CrossCheckStatus {
  /** Its name in the config's `checks`. */
  readonly name: string;
  /** The keys of the assets that it reads. */
  readonly assets: readonly string[];
  /** Whether a failure is an error or a warning. */
  readonly otherwise: "fail" | "warn";
  /** `stale`: a table or its code has changed since the verdict, or its query failed. `missing`: it has never run. */
  readonly state: "current" | "stale" | "missing";
  /** The last verdict. Null if there is none. */
  readonly passed: boolean | null;
  /** How many rows its query gave. */
  readonly failedRows: number;
  /** Why it did not pass, or which tables it waits for. */
  readonly message?: string | undefined;
  /** Set if its query failed. */
  readonly error?: RunError | undefined;
  /** The run that gave the verdict, and when. */
  readonly run: string | null;
  /** When the verdict was given. Null if there is none. */
  readonly checkedAt: string | null;
}

const FOLDER = "_medallion/checks";

const storeIn = (root: Storage): SharedValue<Verdict[]> => new SharedValue(root.child(`${FOLDER}/verdicts`));

/** A check's name may be any text, so the file is named by its digest. */
const rowsPath = (name: string): string => `${FOLDER}/failed-rows-${digest(name).slice(0, 12)}.json`;

/** Finds a check's last verdict. A branch takes main's until it has its own, and wherever main's is of the same rows. */
async function readVerdicts(
  project: Project,
): Promise<(pinned: PinnedCheck) => { verdict: Verdict; root: Storage } | undefined> {
  const roots = project.branch === undefined ? [project.lake] : [project.writeRoot, project.lake];
  const stored = await Promise.all(
    roots.map(async (root) => ({ root, all: new Map((await storeIn(root).read())?.map((each) => [each.name, each])) })),
  );
  return ({ check, stamp }) => {
    const found = stored.flatMap(({ root, all }) => {
      const verdict = all.get(check.name);
      return verdict ? { verdict, root } : [];
    });
    return found.find(({ verdict }) => verdict.stamp === stamp && !verdict.error) ?? found[0];
  };
}

export function statusOf({ check, stamp, unbuilt }: PinnedCheck, verdict: Verdict | undefined): CrossCheckStatus {
  const holds = verdict?.stamp === stamp && !verdict.error;
  const message = unbuilt.length > 0 ? `it waits for ${unbuilt.join(" and ")} to be built` : verdict?.message;
  return {
    name: check.name,
    assets: assetKeysOf(check),
    otherwise: check.otherwise,
    state: !verdict ? "missing" : holds ? "current" : "stale",
    passed: verdict?.passed ?? null,
    failedRows: verdict?.failedRows ?? 0,
    ...(message !== undefined && { message }),
    ...(verdict?.error && { error: verdict.error }),
    run: verdict?.run ?? null,
    checkedAt: verdict?.at ?? null,
  };
}

/** Each check that reads any of `only`, or every check, and how it stands. It runs none. */
export async function surveyCrossChecks(
  project: Project,
  only?: readonly AssetDefinition[],
): Promise<(PinnedCheck & { readonly status: CrossCheckStatus })[]> {
  const pinned = await pinCrossChecks(project, only);
  if (pinned.length === 0) return [];
  const find = await readVerdicts(project);
  return pinned.map((each) => ({ ...each, status: statusOf(each, find(each)?.verdict) }));
}

export async function crossCheckStatuses(
  project: Project,
  only?: readonly AssetDefinition[],
): Promise<CrossCheckStatus[]> {
  return (await surveyCrossChecks(project, only)).map(({ status }) => status);
}

/** The names of the checks that a run of `assets` may run, if it has steps for those in `built`. */
export async function plannedCrossChecks(
  project: Project,
  assets: readonly AssetDefinition[],
  built: ReadonlySet<string>,
): Promise<string[]> {
  return (await surveyCrossChecks(project, assets))
    .filter(({ unbuilt }) => unbuilt.every((key) => built.has(key)))
    .filter(({ status }) => status.state !== "current" || status.assets.some((key) => built.has(key)))
    .map(({ check }) => check.name);
}

export async function storeVerdicts({ writeRoot }: Project, verdicts: readonly Verdict[]): Promise<void> {
  if (verdicts.length === 0) return;
  const names = new Set(verdicts.map(({ name }) => name));
  await storeIn(writeRoot).update((stored = []) => [...stored.filter(({ name }) => !names.has(name)), ...verdicts]);
}

/** Replaces the rows that last failed a check. With none, it removes them. */
export function storeFailedRows({ writeRoot }: Project, name: string, rows: FailedRows | undefined): Promise<void> {
  return rows ? writeRoot.write(rowsPath(name), JSON.stringify(rows)) : writeRoot.remove(rowsPath(name));
}

/** The first rows behind a check's last verdict. Undefined if it has none, or there is no such check. */
export async function readCrossCheckRows(project: Project, name: string): Promise<FailedRows | undefined> {
  const pinned = (await pinCrossChecks(project)).find(({ check }) => check.name === name);
  const found = pinned && (await readVerdicts(project))(pinned);
  const text = found?.verdict.failedRows ? await found.root.read(rowsPath(name)) : undefined;
  return text === undefined ? undefined : JSON.parse(text);
}
