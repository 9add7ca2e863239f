import { isOutput, quarantineKey } from "../../define/asset.js";
import { suggest } from "../../define/suggest.js";
import { asCall, expectOptions, expectType, refuse } from "../../define/validation.js";
import type { TableState } from "../../delta/table-state.js";
import { unhonouredFeatures } from "../../delta/writer-features.js";
import { type ErrorCode, MedallionError, toMedallionError } from "../../errors.js";
import { matchesPattern, type Selection, select, selectionTerms } from "../../plan/selection.js";
import type { Project } from "../../project/project.js";
import { SYSTEM_TABLES } from "../../runs/records/system-tables.js";

export interface UpkeepOptions {
  /** Assets, each with its quarantine; or `system.*` and `control.*`. By default everything. */
  readonly select?: Selection;
  /** Says what would be done, and changes nothing. */
  readonly dryRun?: boolean | undefined;
  /** Stops it early. What was done stays. */
  readonly signal?: AbortSignal | undefined;
}

/** What became of one table. A failure is reported here, and the other tables are still seen to. */
export interface TableOutcome {
  /** The table's name, as `silver.orders`. */
  readonly key: string;
  /** Why it was left untouched. */
  readonly skipped?: string;
  /** Set if it failed. */
  readonly error?: {
    /** The stable name of the failure. */
    readonly code: ErrorCode;
    /** Names the cause, and says what to do. */
    readonly message: string;
  };
}

export interface Target {
  readonly key: string;
  /** Of a quarantine table: the key of the asset whose rows it holds. */
  readonly owner?: string;
}

export function validateUpkeepOptions(options: UpkeepOptions, more: readonly string[] = []): void {
  asCall(() => {
    expectOptions(options, ["select", "dryRun", "signal", ...more], "The call");
    expectType(options.dryRun, "boolean", "dryRun");
    if ([options.select ?? []].flat().some((term) => typeof term !== "string"))
      refuse("select has to be a string, or an array of strings.");
  });
}

/** The tables that a selection names. One that the config does not declare may be another project's, and is never among them. `withLedgers` adds those of outputs. */
export async function targetsOf(
  project: Project,
  selection: Selection,
  { withLedgers = false } = {},
): Promise<Target[]> {
  const control = (await project.writeRoot.list("control")).filter((name) => /^\w+$/.test(name)).sort();
  const own = [...Object.values(SYSTEM_TABLES).map(({ key }) => key), ...control.map((name) => `control.${name}`)];
  const terms = selectionTerms(selection);
  const ownTerms = terms.filter((term) => /^(system|control)\./.test(term));
  const assetTerms = terms.filter((term) => !ownTerms.includes(term));
  const named = ownTerms.flatMap((term) => {
    const found = own.filter((key) => (term.includes("*") ? matchesPattern(key, term) : key === term));
    if (found.length > 0 || term === "control.*") return found;
    throw new MedallionError("UNKNOWN_ASSET", `There is no table "${term}". ${suggest(term, own)}`);
  });
  const assets = terms.length > 0 && assetTerms.length === 0 ? [] : select(await project.graph(), assetTerms);
  return [
    ...assets
      .filter((asset) => asset.body.kind !== "external" && !isOutput(asset))
      .flatMap((asset) => [{ key: asset.key }, { key: quarantineKey(asset), owner: asset.key }]),
    ...(withLedgers ? assets.filter(isOutput).map(({ key }) => ({ key })) : []),
    ...[...new Set(terms.length > 0 ? named : own)].map((key) => ({ key })),
  ];
}

/** A lake that a later release has written to is refused whole, before anything in it is changed. */
export async function expectKnownFormats(project: Project, targets: readonly Target[]): Promise<void> {
  for (const { key } of targets) {
    await project
      .table(key)
      .refresh()
      .catch((error: MedallionError) => {
        if (error.code === "FORMAT_TOO_NEW") throw error;
      });
  }
}

function reasonToSkip({ protocol, metaData }: TableState): string | undefined {
  const features = unhonouredFeatures(protocol, metaData);
  if (features.length === 0) return undefined;
  return `it uses ${features.join(", ")}, which Medallion cannot honour when writing`;
}

/** Does `work` on each table that exists and, on a branch, is the branch's own, one after another. It adds to its tally as it goes, so a failure loses no count. */
export async function forEachTable<Tally extends object>(
  project: Project,
  targets: readonly Target[],
  { signal }: UpkeepOptions,
  blank: () => Tally,
  work: (target: Target, state: TableState, tally: Tally) => Promise<void>,
): Promise<(TableOutcome & Tally)[]> {
  const outcomes: (TableOutcome & Tally)[] = [];
  for (const target of targets) {
    signal?.throwIfAborted();
    const [{ key }, tally] = [target, blank()];
    try {
      const state = await project.table(key).refresh();
      if (!state || project.isFromMain(key, state)) continue;
      const skipped = reasonToSkip(state);
      if (!skipped) await work(target, state, tally);
      outcomes.push({ key, ...tally, ...(skipped && { skipped }) });
    } catch (error) {
      signal?.throwIfAborted();
      const { code, message } = toMedallionError(error, "DELTA_FAILED");
      outcomes.push({
        key,
        ...tally,
        ...(code === "TABLE_UNSUPPORTED" ? { skipped: message } : { error: { code, message } }),
      });
    }
  }
  return outcomes;
}

export function totalSize(files: readonly { readonly size: number }[]): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}
