import { type Asset, type AssetDefinition, expectTable, isAsset } from "../../define/asset.js";
import { splitNames } from "../../define/name-list.js";
import { suggest } from "../../define/suggest.js";
import { asCall, expectOptions, expectTexts, expectWhole, refuse } from "../../define/validation.js";
import { MedallionError } from "../../errors.js";
import { ownTables } from "../../project/branch-changes.js";
import { branchNames, MAIN } from "../../project/branch-place.js";
import type { Project } from "../../project/project.js";
import { type BranchDiff, branchSides, diffBranchTables } from "../diff/branch.js";
import { type Diff, type DiffSettings, diffTables } from "../diff/tables.js";
import { versionSides } from "../diff/versions.js";
import { type History, historyOf } from "./history.js";
import { type RestoreResult, restoreVersion } from "./restore.js";

/* History, restore and diff, as the CLI, `open()` and the server all call them. */

export interface HistoryOptions {
  /** How many of the latest versions to list. By default 100. */
  readonly limit?: number | undefined;
}

export interface RestoreOptions {
  /** The Delta version to bring back, as `history` lists it. */
  readonly version: number;
}

/** On a branch, a diff with neither `from` nor `to` compares it with main. */
export interface DiffOptions {
  /** By default the version before `to`; or, without that, before the rows last changed. */
  readonly from?: number | undefined;
  /** By default the latest version. */
  readonly to?: number | undefined;
  /** The columns that identify a row. By default the asset's merge key, or those of its first unique check. */
  readonly key?: string | readonly string[] | undefined;
  /** How many rows to show of each kind of change. By default 5, and at most 1,000. */
  readonly samples?: number | undefined;
}

export type DiffLimits = Pick<DiffSettings, "signal" | "memoryLimit">;

export const MOST_SAMPLES = 1000;

async function find(project: Project, asset: Asset | string): Promise<AssetDefinition> {
  const key = isAsset(asset) ? asset.key : asset;
  if (typeof key !== "string") throw new MedallionError("USAGE", 'Give an asset, or a key such as "silver.trips".');
  return expectTable((await project.graph()).get(key));
}

export async function history(project: Project, asset: Asset | string, options: HistoryOptions = {}): Promise<History> {
  const limit = asCall(() => {
    expectOptions(options, ["limit"], "The call");
    const { limit = 100 } = options;
    expectWhole(limit, 1, "limit");
    return limit;
  });
  return historyOf(project, await find(project, asset), limit);
}

/** `by` names who asked, and is shown in the table's history. */
export async function restore(
  project: Project,
  asset: Asset | string,
  options: RestoreOptions,
  by: string,
): Promise<RestoreResult> {
  asCall(() => {
    expectOptions(options, ["version"], "The call's second argument");
    expectWhole(options.version, 0, "version");
  });
  return restoreVersion(project, await find(project, asset), options.version, by);
}

function diffSettings(options: DiffOptions): DiffSettings {
  expectOptions(options, ["from", "to", "key", "samples"], "The call");
  for (const name of ["from", "to", "samples"] as const)
    if (options[name] !== undefined) expectWhole(options[name], 0, name);
  const { samples = 5 } = options;
  if (samples > MOST_SAMPLES) refuse(`samples can be at most ${MOST_SAMPLES}.`);
  const key = typeof options.key === "string" ? splitNames(options.key) : options.key;
  if (key !== undefined) expectTexts(key, "key");
  if (key?.length === 0) refuse("key needs at least one column.");
  return { key, samples };
}

export async function diff(
  project: Project,
  asset: Asset | string,
  options: DiffOptions = {},
  limits: DiffLimits = {},
): Promise<Diff> {
  const settings = { ...asCall(() => diffSettings(options)), ...limits };
  const { from, to } = options;
  const withMain = project.branch !== undefined && from === undefined && to === undefined;
  if (withMain) await expectBranch(project);
  // Main's code does not declare an asset that is new on the branch.
  const own = withMain ? (await ownTables(project)).find(({ key }) => key === asset) : undefined;
  if (own) return diffTables(project, own.key, await branchSides(project, own.key), settings);
  const definition = await find(project, asset);
  if (withMain && definition.body.kind === "external")
    throw new MedallionError(
      "USAGE",
      `${definition.key} is external, so a branch cannot change it. Give --from or --to.`,
    );
  const sides = withMain ? branchSides(project, definition.key) : versionSides(project, definition, from, to);
  return diffTables(project, definition.key, await sides, settings);
}

/** A misspelt branch would otherwise show no difference. */
async function expectBranch({ branch, lake }: Project): Promise<string> {
  if (branch === undefined)
    throw new MedallionError(
      "USAGE",
      "Name an asset to compare two of its versions, or a branch to compare it with main.",
    );
  const names = await branchNames(lake);
  if (names.includes(branch)) return branch;
  throw new MedallionError(
    "UNKNOWN_BRANCH",
    `There is no branch "${branch}": nothing has been run on it. ${suggest(branch, names)}`,
  );
}

/** All that the project's own branch has changed, or the one of that name. */
export async function diffBranch(
  project: Project,
  options: Pick<DiffOptions, "samples"> = {},
  limits: DiffLimits = {},
  name = project.branch ?? MAIN,
): Promise<BranchDiff> {
  asCall(() => expectOptions(options, ["samples"], "A whole branch's diff"));
  const settings = { ...asCall(() => diffSettings(options)), ...limits };
  return project.on(name, async (on) => diffBranchTables(on, await expectBranch(on), settings, on === project));
}
