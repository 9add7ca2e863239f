import { appendsByToken, isIrreplaceable, isObserved, isSource } from "../define/asset.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { Cause } from "./causes.js";
import type { AssetFacts } from "./facts.js";

/** What an asset's SQL reads besides its dependencies, sorted by what the planner does about each. */
export interface SqlReads {
  /** Its rows hold only for the day on which they were built. */
  readonly today: boolean;
  /** The names of what can change unseen: the time, a random value, or a file whose name is computed. */
  readonly unseen: readonly string[];
  /** The paths and globs of local files. */
  readonly files: readonly string[];
  /** Set if it takes columns by their position. */
  readonly columnOrders: LedgerEntry["columnOrders"];
}

/** The files that an asset's SQL names, as they are now. */
export interface SqlFiles {
  readonly token: string;
  /** The latest of their times. */
  readonly modifiedAt: number;
}

/** SQL runs in UTC. */
export const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10);

/** Whether its rows rest on something outside the lake, so that `--refresh` and lateness concern it. */
export function readsOutside({ asset, sqlReads }: AssetFacts): boolean {
  return isSource(asset) || sqlReads.unseen.length > 0 || sqlReads.files.length > 0;
}

/** Whether `--refresh` and lateness run its body. An append that has a token is only asked, and runs if that is new. */
export function runsToRefresh({ asset, sqlReads }: AssetFacts): boolean {
  const { mode } = asset.write;
  if (appendsByToken(asset) || (mode === "append" && asset.body.kind === "sql" && sqlReads.files.length > 0))
    return false;
  return isSource(asset) || (sqlReads.unseen.length > 0 && mode !== "ignore" && mode !== "error");
}

/** Whether a change in all that it reads outside the lake would show. */
export function isFullyObserved({ asset, sqlReads }: AssetFacts): boolean {
  const readsOnlyFiles = sqlReads.files.length > 0 && (asset.body.kind === "sql" || !isSource(asset));
  return sqlReads.unseen.length === 0 && (isObserved(asset) || readsOnlyFiles);
}

/** Whether an entry, as one of an earlier release, has no day or token to compare with. A run then records them. */
export function lacksSqlBaseline({ asset, sqlReads }: AssetFacts, entry: LedgerEntry): boolean {
  const lacksDay = sqlReads.today && entry.day === undefined;
  return (lacksDay || (sqlReads.files.length > 0 && entry.files === undefined)) && isIrreplaceable(asset);
}

function fileCauses({ asset, sqlReads, observations }: AssetFacts, key: string, entry: LedgerEntry): Cause[] {
  const observation = sqlReads.files.length > 0 ? observations.get(key) : undefined;
  if (!observation) return [];
  const names = sqlReads.files.join(" or ");
  if ("error" in observation)
    return isObserved(asset) ? [] : [{ kind: "source", text: `${names} could not be observed: ${observation.error}` }];
  const { files } = observation;
  if (!files) return [];
  // With no token, a file's time is all there is to go by. Copying changes that too, so it never runs an irreplaceable table.
  const hasChanged =
    entry.files === undefined ? !isIrreplaceable(asset) && files.modifiedAt > entry.at : files.token !== entry.files;
  return hasChanged ? [{ kind: "source", text: `${names} changed` }] : [];
}

function columnOrderCauses({ asset, sqlReads }: AssetFacts, { columnOrders = {} }: LedgerEntry): Cause[] {
  const present = sqlReads.columnOrders;
  if (!present) return [];
  return asset.inputs
    .filter(({ alias }) => Object.hasOwn(columnOrders, alias) && Object.hasOwn(present, alias))
    .filter(({ alias }) => columnOrders[alias] !== present[alias])
    .map(({ asset: { key } }) => ({
      kind: "code",
      text: `the columns of ${key} changed, and its query takes them by position`,
    }));
}

/** Why what its SQL reads makes a built partition stale. */
export function sqlReadCauses(own: AssetFacts, key: string, entry: LedgerEntry, now: number): Cause[] {
  const causes = [...fileCauses(own, key, entry), ...columnOrderCauses(own, entry)];
  // An entry of an earlier release has no day, and an upgrade must not run an irreplaceable table.
  if (!own.sqlReads.today || (entry.day === undefined && isIrreplaceable(own.asset))) return causes;
  const day = entry.day ?? dayOf(entry.at);
  if (day < dayOf(now)) causes.push({ kind: "clock", text: `it reads today's date, and was built on ${day}` });
  return causes;
}
