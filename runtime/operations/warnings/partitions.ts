import type { AssetDefinition, Input } from "../../define/asset.js";
import { periodKey } from "../../define/calendar.js";
import { readsEarlier } from "../../define/earlier.js";
import { grainOf, isPeriods, type Periods } from "../../define/partitions.js";
import { sqlParameters } from "../../define/sql-tokens.js";
import { instantAt } from "../../plan/coverage.js";
import { PartitionSet } from "../../plan/partition-set.js";
import { readBounds } from "../../project/period-bounds.js";
import type { Project } from "../../project/project.js";
import { sqlNamesSelf } from "../../step/asset-sql.js";

const COARSENESS = { hourly: 0, daily: 1, weekly: 2, monthly: 3 } as const;
const YEAR_MS = 366 * 86_400_000;

/** Weeks fit neither into months nor into weeks that start on another day. */
const hasUnalignedWeeks = (own: Periods, theirs: Periods): boolean =>
  theirs.kind === "weekly" && grainOf(theirs) !== grainOf(own);

/** Whether one of the input's periods lies across a boundary of the asset's, in the asset's first year. */
function straddles(asset: AssetDefinition, own: Periods, theirs: Periods, timezone: string): boolean {
  if (COARSENESS[theirs.kind] > COARSENESS[own.kind]) return true;
  if (hasUnalignedWeeks(own, theirs)) return true;
  if ((theirs.timezone ?? timezone) === (own.timezone ?? timezone)) return false;
  const until = instantAt(own, own.start, 0, timezone) + YEAR_MS;
  const setOf = (partitions: Periods): PartitionSet =>
    new PartitionSet({ ...asset, inputs: [], partitions }, until, timezone, undefined);
  const start = periodKey(Date.parse(`${Number(own.start.slice(0, 4)) - 1}-12-01`), grainOf(theirs));
  const given = setOf({ ...theirs, start, end: undefined, includeCurrent: true });
  const starts = new Set(given.keys.map((key) => instantAt(theirs, key, 0, timezone)));
  return setOf(own)
    .keys.slice(1)
    .some((key) => !starts.has(instantAt(own, key, 0, timezone)));
}

/** Whether several of the asset's partitions see the same rows of this input. */
function isShared({ asset: { partitions: theirs } }: Input, asset: AssetDefinition, timezone: string): boolean {
  const { partitions: own } = asset;
  if (!theirs || !own) return true;
  if (isPeriods(theirs) && isPeriods(own)) return straddles(asset, own, theirs, timezone);
  return isPeriods(theirs) !== isPeriods(own) && theirs.column !== own.column;
}

function copiedRows(asset: AssetDefinition, timezone: string): string[] {
  const { body, partitions, inputs, engine } = asset;
  if (body.kind !== "sql" || !partitions) return [];
  if (sqlParameters(body.text, engine).some((name) => /^partition(_(start|end)(_local)?)?$/.test(name))) return [];
  const shared = inputs.filter((input) => isShared(input, asset, timezone));
  const advice = `Filter on ${isPeriods(partitions) ? "$partition_start and $partition_end" : "$partition"}.`;
  // A coarser input beside a matching one is usually looked up, as a month's rates are by its days.
  const overlapping = shared.find(
    ({ asset: { partitions: theirs } }) =>
      isPeriods(theirs) && isPeriods(partitions) && COARSENESS[theirs.kind] <= COARSENESS[partitions.kind],
  );
  if (overlapping) {
    const isUnaligned = hasUnalignedWeeks(partitions as Periods, overlapping.asset.partitions as Periods);
    const mismatch = isUnaligned ? "lie across the ends of its own" : "are in another time zone";
    return [
      `the periods of ${overlapping.asset.key} ${mismatch}, and the query never mentions its partition, so it copies their rows into two partitions. ${advice}`,
    ];
  }
  if (inputs.length === 0 || shared.length < inputs.length) return [];
  return [
    `the query reads only coarser inputs and never mentions its partition, so it copies their rows into each one. ${advice}`,
  ];
}

/** Listed keys are matched by their text, whatever their columns are called. */
function unmatchedKeys({ partitions: own }: AssetDefinition, { asset: { key, partitions: theirs } }: Input): string[] {
  if (!own || !theirs || isPeriods(own) || isPeriods(theirs)) return [];
  const rule = `each partition sees only the partition of ${key} that has its own key`;
  const advice = `Read ${key} through an unpartitioned asset, and filter on $partition.`;
  const areListed = own.kind === "values" && theirs.kind === "values" && own.keys.length > 0;
  if (areListed && !own.keys.some((each) => theirs.keys.includes(each))) {
    return [
      `${rule}, and none of the keys of "${own.column}" is among those of "${theirs.column}", so every one sees no rows. ${advice}`,
    ];
  }
  if (own.column === theirs.column) return [];
  return [
    `${rule}, though its keys are of "${own.column}" and those are of "${theirs.column}". ${advice} If they are the same keys, give both columns one name.`,
  ];
}

function pastTheEnd({ partitions: own }: AssetDefinition, { asset: input }: Input, timezone: string): string[] {
  const theirs = input.partitions;
  if (!isPeriods(own) || !isPeriods(theirs) || theirs.end === undefined) return [];
  const ends = own.end === undefined ? Infinity : instantAt(own, own.end, 1, timezone);
  if (ends <= instantAt(theirs, theirs.end, 1, timezone)) return [];
  return [
    `its periods go on after ${input.key} ends with ${theirs.end}, so the later ones are built short or empty. Give it an earlier end, or ${input.key} a later one.`,
  ];
}

const SELF_ADVICE =
  "it reads self, so a partition that changes does not make the others stale. If it builds on the partitions before its own, as a running total does, read earlier instead.";

/** What `check` warns of in the way that an asset is partitioned. */
export async function partitionWarnings(project: Project, asset: AssetDefinition): Promise<string[]> {
  const { timezone } = project;
  const buildsOnSelf =
    asset.partitions && asset.write.mode === "overwrite" && sqlNamesSelf(asset) && !readsEarlier(asset);
  return [
    ...copiedRows(asset, timezone),
    ...asset.inputs.flatMap((input) => [...unmatchedKeys(asset, input), ...pastTheEnd(asset, input, timezone)]),
    ...(buildsOnSelf ? [SELF_ADVICE] : []),
    ...(await readBounds(project, asset)).warnings,
  ];
}
