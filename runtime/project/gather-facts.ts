import { type AssetDefinition, isObserved } from "../define/asset.js";
import type { ExternalState } from "../delta/external-table.js";
import { storedShapeOf } from "../delta/table-shape.js";
import type { TableState } from "../delta/table-state.js";
import type { KeysByAsset } from "../plan/demand.js";
import type { AssetFacts, Facts, Observation } from "../plan/facts.js";
import { type RunParams, unsetParam } from "../plan/params.js";
import { observeDestination } from "./destinations.js";
import { observe } from "./observe.js";
import { partitionSet, readState } from "./partition-keys.js";
import { boundChangesFor } from "./period-bounds.js";
import type { Project } from "./project.js";
import { recoverRules } from "./recover-rules.js";
import { joinObservations, observeSqlFiles } from "./sql-files.js";
import { sqlReadsOf } from "./sql-reads.js";
import { writeLimitOf } from "./write-limits.js";

/** Facts as read from the lake. Each ledger is a whole table state, so it also pins a version to read. */
export interface LakeFacts extends Facts {
  readonly assets: ReadonlyMap<string, AssetFacts & { readonly ledger: TableState | undefined }>;
}

const OBSERVED_AT_ONCE = 8;

/** Reads the ledgers and keys of these assets, and observes nothing. */
export async function gatherFacts(
  project: Project,
  assets: readonly AssetDefinition[],
  params: RunParams,
  now: number,
  overridden: readonly string[] = [],
): Promise<LakeFacts> {
  const entries = assets.map(async (asset) => {
    const [{ state, problem }, partitions] = await Promise.all([
      readState(project, asset),
      partitionSet(project, asset, now),
    ]);
    const facts = {
      asset,
      code: project.codeOf(asset),
      params: params[asset.key] ?? {},
      overridden: overridden.filter((name) => Object.hasOwn(asset.params, name)),
      partitions,
      ledger: state,
      storedShape: state && (() => storedShapeOf(state)),
      sqlReads: await sqlReadsOf(project, asset),
      observations: new Map<string, Observation>(),
      boundChanges: await boundChangesFor(project, asset, state),
      writeLimit: writeLimitOf(project, asset, state),
      problem,
      changedAt: (state as ExternalState | undefined)?.changedAt,
    };
    return [asset.key, { ...facts, recoveredRules: await recoverRules(project, asset, state) }] as const;
  });
  return { now, timezone: project.timezone, branch: project.branch, assets: new Map(await Promise.all(entries)) };
}

/** The same facts with other observations, by asset and partition. */
export function withObservations(
  facts: LakeFacts,
  found: ReadonlyMap<string, ReadonlyMap<string, Observation>>,
): LakeFacts {
  const assets = [...facts.assets].map(
    ([key, own]) => [key, { ...own, observations: found.get(key) ?? own.observations }] as const,
  );
  return { ...facts, assets: new Map(assets) };
}

/** Observes the built partitions of every source that can be: all of them, or those in `only`. */
export async function observeSources(
  project: Project,
  facts: LakeFacts,
  only?: KeysByAsset,
  signal?: AbortSignal,
): Promise<LakeFacts> {
  const sources = [...facts.assets.values()].filter(
    ({ asset, params, sqlReads }) =>
      (isObserved(asset) || asset.destination !== undefined || sqlReads.files.length > 0) &&
      unsetParam(asset, params) === undefined,
  );
  const found = sources.map(async (own) => {
    const { asset, params, partitions, ledger } = own;
    const files = ledger && (await observeSqlFiles(project, own, { signal }));
    const observations = new Map<string, Observation>();
    const queue = partitions.keys
      .filter((key) => ledger?.partitions.get(key)?.entry && (!only || only.get(asset.key)?.has(key)))
      .values();
    const work = async (): Promise<void> => {
      for (const key of queue) {
        const entry = ledger?.partitions.get(key)?.entry;
        const source = isObserved(asset)
          ? await observe(project, asset, partitions.describe(key), params, signal, entry)
          : await observeDestination(project, own, key, signal);
        observations.set(key, joinObservations(source, files) ?? {});
      }
    };
    await Promise.all(Array.from({ length: OBSERVED_AT_ONCE }, work));
    return [asset.key, observations] as const;
  });
  return withObservations(facts, new Map(await Promise.all(found)));
}
