/* Why a table cannot be written, and the way out of each case. `status`, `plan`, `check` and a build all say this. */
import type { MetaData, Protocol } from "./actions.js";
import { constraintsOf } from "./constraints/constraints.js";
import { columnsOf } from "./table-state.js";
import { isOn, isRemovable, unhonouredFeatures } from "./writer-features.js";

export interface Refusal {
  readonly message: string;
  /** `--accept-loss` and `--from-scratch` clear it, by switching off what stands in the way. */
  readonly isRemovable: boolean;
}

export interface TablePlace {
  readonly location: string;
  /** Of its asset, if it is an asset's table. */
  readonly key: string | undefined;
}

const FEED_COLUMNS = ["_change_type", "_commit_version", "_commit_timestamp"];

const alter = ({ location }: TablePlace, how: string): string =>
  `run "ALTER TABLE delta.\`${location.replaceAll("`", "``")}\` ${how}" in Spark`;

/** `metaData` is the table's as it would be after the write. */
export function refusalOf(place: TablePlace, protocol: Protocol, metaData: MetaData): Refusal | undefined {
  const { location, key } = place;
  const features = unhonouredFeatures(protocol, metaData);
  const uses = (names: readonly string[]): string =>
    `${location} uses ${names.join(", ")}, which Medallion cannot honour when writing.`;
  const fixed = key === undefined ? features : features.filter((feature) => !isRemovable(feature));
  if (fixed.length > 0) {
    const message = `${uses(fixed)} To keep its rows, drop that with the engine that set it: ${alter(place, `DROP FEATURE ${fixed[0]}`)}. To start from scratch, move that folder out of the lake.`;
    return { message, isRemovable: false };
  }

  const problems = features.length > 0 ? [uses(features)] : [];
  for (const constraint of constraintsOf(metaData)) {
    if (!("obstacle" in constraint)) continue;
    const problem = `${location} has ${constraint.title}, and Medallion cannot evaluate ${constraint.obstacle} as Spark does.`;
    if (constraint.name === undefined) {
      problems.push(problem);
      continue;
    }
    const message = `${problem} To go on with its rows, ${alter(place, `DROP CONSTRAINT \`${constraint.name}\``)}, and declare a check on the asset instead.`;
    return { message, isRemovable: false };
  }

  const hasFeed = isOn(metaData, "delta.enableChangeDataFeed");
  const reserved = hasFeed && columnsOf({ metaData }).find(({ name }) => FEED_COLUMNS.includes(name.toLowerCase()));
  if (reserved) {
    const message = `${location} has a change data feed, which needs the name "${reserved.name}" for itself. Give that column another name.`;
    return { message, isRemovable: false };
  }
  if (problems.length === 0) return undefined;
  const way = key
    ? `To switch that off and keep every row, run "medallion materialize ${key} --accept-loss" on main.`
    : "Remove that with the engine that set it.";
  return { message: `${problems.join(" ")} ${way}`, isRemovable: key !== undefined };
}

export function appendOnlyMessage(place: TablePlace): string {
  return `${place.location} is append-only (delta.appendOnly), so a write that would change or remove stored rows is refused. To allow it, ${alter(place, "SET TBLPROPERTIES ('delta.appendOnly' = 'false')")}.`;
}
