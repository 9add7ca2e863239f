import type { AssetDefinition } from "../define/asset.js";
import type { TableState } from "../delta/table-state.js";
import { inheritedOf, isUntouched } from "../ledger/inheritance.js";
import type { PartitionRecord } from "../ledger/ledger.js";
import { Judge } from "../plan/causes.js";
import type { AssetFacts } from "../plan/facts.js";
import { factsOf } from "../plan/facts.js";
import type { LakeFacts } from "../project/gather-facts.js";
import { gatherFacts } from "../project/gather-facts.js";
import type { Project } from "../project/project.js";
import { withRepeatedKeys } from "../project/repeated-keys.js";
import type { StepRequest } from "./step-types.js";

/** The lake as one attempt at a step found it. */
export interface Survey {
  readonly project: Project;
  readonly asset: AssetDefinition;
  readonly request: StepRequest;
  /** Of the asset and its inputs. Holding them pins each table's version. */
  readonly facts: LakeFacts;
  readonly own: AssetFacts;
  readonly judge: Judge;
  /** The asset's own table, and the step's partition of it. */
  readonly state: TableState | undefined;
  readonly record: PartitionRecord | undefined;
  /** On a branch: the partition is still as main built it. */
  readonly isBuiltOnMain: boolean;
}

/** Whether a branch has done no more to the partition than migrate main's rows. */
function isCarriedFromMain(state: TableState | undefined, { partition }: StepRequest): boolean {
  const from = state?.partitions.get(partition)?.entry?.carried?.from;
  return from !== undefined && from === inheritedOf(state, partition)?.entryAt;
}

export async function surveyLake(project: Project, asset: AssetDefinition, planned: StepRequest): Promise<Survey> {
  const concerned = [...asset.inputs.map((input) => input.asset), asset];
  const stored = await gatherFacts(
    project,
    concerned,
    { [asset.key]: planned.params },
    planned.now,
    planned.overridden,
  );
  const facts = await withRepeatedKeys(project, stored, asset);
  const own = factsOf(facts, asset);
  const state = facts.assets.get(asset.key)?.ledger;
  const record = state?.partitions.get(planned.partition);
  const isBuiltOnMain =
    project.isFromMain(asset.key, state) || (state?.base !== undefined && isUntouched(state, planned.partition));
  // A step does nothing if someone has built its partition since the plan. A migration does not count as that, and on a
  // branch neither does a build on main.
  const wasOnlyCarried = (record?.entry?.carried?.from ?? Infinity) <= (planned.entryVersion ?? -1);
  const request =
    isBuiltOnMain || wasOnlyCarried || isCarriedFromMain(state, planned)
      ? { ...planned, entryVersion: record?.entryVersion }
      : planned;
  return { project, asset, request, facts, own, judge: new Judge(facts, own), state, record, isBuiltOnMain };
}
