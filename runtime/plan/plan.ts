import { type AssetDefinition, accumulates, isOutput } from "../define/asset.js";
import { readsEarlier } from "../define/earlier.js";
import { prerequisites } from "../define/graph.js";
import { isPeriods, keyAssetOf } from "../define/partitions.js";
import { MedallionError } from "../errors.js";
import type { Reason } from "../ledger/reason.js";
import type { Cause, Slice } from "./causes.js";
import { demandOf, type KeysByAsset } from "./demand.js";
import { hasNoDeclaredKey, isStoredOtherwise } from "./edited-inputs.js";
import { describeEdit } from "./edits/describe-edit.js";
import { rebuildsForColumns } from "./edits/rebuild.js";
import type { Edit } from "./edits/table-edit.js";
import type { AssetFacts } from "./facts.js";
import { type Facts, factsOf } from "./facts.js";
import { freshnessOf } from "./freshness.js";
import { defaultFailure, unsetParam } from "./params.js";
import { filterPartitions, namesWhole, type PartitionSelection } from "./partition-filter.js";
import { toReason } from "./reasons.js";
import { readsOutside, runsToRefresh } from "./sql-reads.js";
import { type Assessment, type Assessments, assess } from "./staleness.js";
import type { StoredRows } from "./stored-rows.js";
import { storedRowsOf } from "./stored-rows.js";
import { liftsLimits, underLimit } from "./write-limit.js";

export interface PlanRequest {
  readonly selected: readonly AssetDefinition[];
  readonly partitions?: PartitionSelection;
  readonly refresh?: boolean | undefined;
  readonly force?: boolean | undefined;
  readonly fromScratch?: boolean | undefined;
  /** Lets a selected asset take an edit that would be refused. */
  readonly acceptLoss?: boolean | undefined;
  /** False leaves what is late as it is. */
  readonly keepsFresh?: boolean | undefined;
  /** Assets that supply keys and that this run has already dealt with. */
  readonly settled?: ReadonlySet<string>;
}

export interface PlannedStep {
  readonly asset: string;
  /** `WHOLE` for an unpartitioned asset. */
  readonly partition: string;
  readonly reasons: readonly Reason[];
  /** Run the body even if the partition is current. */
  readonly force: boolean;
  /** Discard the rows that are there: those of this partition, or of a table that is rebuilt whole. */
  readonly fromScratch?: "partition" | "table" | undefined;
  /** Migrate the table even if that loses rows or values. */
  readonly acceptLoss?: boolean | undefined;
  readonly stored: StoredRows;
  /** The version of the entry that the plan saw, which tells whether someone else has built it since. */
  readonly entryVersion?: number | undefined;
  /** The steps that have to end first, a list for each input. Steps that read the same slice share its list. */
  readonly needs: readonly (readonly PlannedStep[])[];
}

export interface StepPlan {
  /** Each after those that it needs. */
  readonly steps: readonly PlannedStep[];
  /** Assets whose steps are a guess until the named assets, which hold their keys, have been built. */
  readonly awaitingKeys: ReadonlyMap<string, ReadonlySet<string>>;
  /** By asset. */
  readonly edits: ReadonlyMap<string, Edit>;
}

/** For each asset, the assets at or below it that are late and have been built before. */
function lateDependants(facts: Facts): Map<string, string> {
  const late = new Map<string, string>();
  for (const own of [...facts.assets.values()].reverse()) {
    const { state, builtAt } = freshnessOf(own, facts);
    if (state === "late" && builtAt !== undefined && own.asset.body.kind !== "external")
      late.set(own.asset.key, own.asset.key);
    const culprit = late.get(own.asset.key);
    if (culprit) for (const prerequisite of prerequisites(own.asset)) late.set(prerequisite.key, culprit);
  }
  return late;
}

function editsOf(assessments: Assessments): Map<string, Edit> {
  const edits = new Map<string, Edit>();
  for (const [key, { facts, judge }] of assessments) {
    const edit = describeEdit(facts, judge);
    if (edit) edits.set(key, edit);
  }
  return edits;
}

class Planner {
  readonly #facts: Facts;
  readonly #request: PlanRequest;
  readonly #assessments: Assessments;
  readonly #selected: ReadonlySet<AssetDefinition>;
  readonly #filter: KeysByAsset | undefined;
  readonly #late: ReadonlyMap<string, string>;
  readonly #steps = new Map<string, Map<string, PlannedStep>>();
  readonly #awaitingKeys = new Map<string, Set<string>>();

  constructor(facts: Facts, request: PlanRequest) {
    this.#facts = facts;
    this.#request = request;
    this.#assessments = assess(facts);
    this.#selected = new Set(request.selected);
    const { partitions } = request;
    this.#filter =
      partitions === undefined ? undefined : filterPartitions(partitions, [...facts.assets.values()], true);
    this.#late = this.#filter || request.keepsFresh === false ? new Map() : lateDependants(facts);
  }

  plan(): StepPlan {
    const wanted = demandOf(this.#assessments, this.#request.selected, this.#filter);
    for (const assessment of this.#assessments.values()) {
      const { asset, partitions, params } = assessment.facts;
      // What it reads is still built, so that a branch can show what the output would be given.
      if (isOutput(asset) && this.#facts.branch !== undefined) continue;
      const keys = partitions.keys.filter((key) => wanted.get(asset.key)?.has(key));
      const steps = this.#stepsFor(assessment, keys);
      this.#steps.set(asset.key, steps);
      this.#noteAwaitedKeys(asset);
      const unset = steps.size > 0 || this.#awaitingKeys.has(asset.key) ? unsetParam(asset, params) : undefined;
      // A default that failed fails the asset's steps, and the rest of the run goes on.
      if (unset !== undefined && defaultFailure(asset, params) === undefined) {
        const message = `parameter "${unset}" has no default. Set it with --param ${unset}=VALUE.`;
        throw new MedallionError("PARAM_INVALID", message, { asset: asset.key });
      }
    }
    return {
      steps: [...this.#steps.values()].flatMap((steps) => [...steps.values()]),
      awaitingKeys: this.#awaitingKeys,
      edits: editsOf(this.#assessments),
    };
  }

  #noteAwaitedKeys(asset: AssetDefinition): void {
    const awaited = new Set(prerequisites(asset).flatMap(({ key }) => [...(this.#awaitingKeys.get(key) ?? [])]));
    const keyAsset = keyAssetOf(asset)?.key;
    if (keyAsset && this.#steps.get(keyAsset)?.size && !this.#request.settled?.has(keyAsset)) awaited.add(keyAsset);
    if (awaited.size > 0) this.#awaitingKeys.set(asset.key, awaited);
  }

  /** Whether `--force` or `--from-scratch` reaches this partition. With `--partitions`, no rows outside those are put at risk. */
  #isForced(own: AssetFacts, key: string): boolean {
    const { force, fromScratch, partitions } = this.#request;
    if (!(force || fromScratch) || !this.#selected.has(own.asset)) return false;
    if (partitions === undefined) return true;
    const isHarmless = !accumulates(own.asset.write);
    if (!own.asset.partitions) return isHarmless && !fromScratch;
    if (!this.#filter?.get(own.asset.key)?.has(key)) return false;
    return isHarmless || namesWhole(partitions, own, key);
  }

  /** What the request itself, or lateness, asks of a partition. */
  #demand(asset: AssetDefinition, key: string, isNewest: boolean): { cause: Cause; force: boolean } | undefined {
    if (asset.body.kind === "external") return undefined;
    const { fromScratch, refresh } = this.#request;
    const own = factsOf(this.#facts, asset);
    const isOutside = readsOutside(own);
    const fetches = runsToRefresh(own);
    const named = this.#filter?.get(asset.key)?.has(key);
    if (this.#isForced(own, key)) {
      return { cause: { kind: "forced", text: fromScratch ? "rebuilt from scratch" : "forced" }, force: true };
    }
    if (refresh && isOutside && (named ?? isNewest)) {
      return { cause: { kind: "refresh", text: fetches ? "fetched again" : "asked again" }, force: fetches };
    }
    const late = isNewest ? this.#late.get(asset.key) : undefined;
    if (late === undefined) return undefined;
    // A run may need only older periods. Nobody asked for those again, and the source may no longer have their rows.
    if (fetches && isPeriods(asset.partitions) && key !== own.partitions.keys.at(-1)) return undefined;
    // What is not a source is only looked at, so that it can be found unchanged.
    if (!isOutside && freshnessOf(own, this.#facts).state !== "late") return undefined;
    return { cause: { kind: "late", text: `${isOutside ? late : asset.key} is late` }, force: fetches };
  }

  /** The steps that may change a slice. One that has none of its own waits for any that deal with an edit of its table. */
  #stepsBehind(slice: Slice): PlannedStep[] {
    const { key } = slice.input.asset;
    const planned = this.#steps.get(key);
    if (!planned?.size) return [];
    const { facts, judge } = this.#assessments.get(key) as Assessment;
    if (!hasNoDeclaredKey(facts, slice)) return slice.keys.flatMap((each) => planned.get(each) ?? []);
    const isEdited = (slice.keys.length > 0 && judge.tableEdit() !== undefined) || isStoredOtherwise(facts);
    return isEdited ? [...planned.values()] : [];
  }

  #stepsFor(assessment: Assessment, keys: readonly string[]): Map<string, PlannedStep> {
    const { facts, judge, causes } = assessment;
    const { asset, ledger } = facts;
    const edit = judge.tableEdit();
    const acceptLoss = this.#request.acceptLoss === true && this.#selected.has(asset) && edit?.refusal !== undefined;
    const startsOver = edit ? edit.keepsNothing && (acceptLoss || !edit.refusal) : rebuildsForColumns(assessment, keys);
    // A migration audits every partition, so each step that may carry it out waits for all the inputs.
    const inputSteps = edit
      ? asset.inputs.map((input) => [...(this.#steps.get(input.asset.key)?.values() ?? [])])
      : undefined;
    const steps = new Map<string, PlannedStep>();
    // A list of values has no newest, so each of its keys is treated as the newest.
    const isList = asset.partitions?.kind === "values";
    const busyInputs = asset.inputs.some((input) => this.#steps.get(input.asset.key)?.size);
    const needsBySlice = new Map<Slice, PlannedStep[]>();
    const needsOf = (slice: Slice): PlannedStep[] => {
      const needs = needsBySlice.get(slice) ?? this.#stepsBehind(slice);
      needsBySlice.set(slice, needs);
      return needs;
    };

    // Each step of a reader of `earlier` needs the one before it, and through that one all the others.
    let previous: PlannedStep | undefined;
    for (const key of keys) {
      const lists = inputSteps ?? (busyInputs ? judge.slices(key).map(needsOf) : []);
      const needs = [...lists, previous ? [previous] : []].filter((list) => list.length > 0);
      const demand = this.#demand(asset, key, isList || key === keys.at(-1));
      const found = [...(causes.get(key) ?? []), ...(demand ? [demand.cause] : [])];
      // An input that `--partitions` leaves stale is no reason for a step: nothing would have changed.
      const own = found.filter((cause) => cause.kind !== "upstream");
      if (own.length === 0 && needs.length === 0) continue;
      if (found.length === 0) {
        for (const input of new Set(needs.map(([first]) => (first as PlannedStep).asset))) {
          const subject = input === asset.key ? "an earlier partition" : input;
          found.push({ kind: "upstream", asset: input, text: `${subject} is built first, and may change` });
        }
      }
      const discards = this.#request.fromScratch && demand?.cause.kind === "forced";
      const scope = this.#filter?.has(asset.key) ? "partition" : "table";
      const fromScratch = startsOver ? "table" : discards ? scope : undefined;
      const fetchesAgain = facts.failedRefreshes?.has(key) === true && runsToRefresh(facts);
      const force = startsOver || fetchesAgain || (demand?.force ?? false);
      steps.set(key, {
        asset: asset.key,
        partition: key,
        reasons: found.map(toReason),
        force,
        fromScratch,
        acceptLoss: acceptLoss || undefined,
        stored: underLimit(
          facts,
          storedRowsOf(facts, key, {
            edit,
            fromScratch,
            acceptLoss,
            isFirst: steps.size === 0,
            mayRun: force || needs.length > 0 || own.some((cause) => !cause.ofTable),
          }),
          this.#selected.has(asset) && liftsLimits(this.#request),
        ),
        entryVersion: ledger?.partitions.get(key)?.entryVersion,
        needs,
      });
      if (readsEarlier(asset)) previous = steps.get(key);
    }
    return steps;
  }
}

/** The steps that bring a selection, and what it needs, up to date. */
export function planSteps(facts: Facts, request: PlanRequest): StepPlan {
  const plan = new Planner(facts, request).plan();
  // Partitions that name nothing are a mistake only once no more keys can come.
  if (request.partitions !== undefined && plan.awaitingKeys.size === 0) {
    filterPartitions(request.partitions, [...facts.assets.values()], false);
  }
  return plan;
}
