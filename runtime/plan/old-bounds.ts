import { isSource } from "../define/asset.js";
import { type BoundChange, localBounds } from "../define/period-bounds.js";
import type { LedgerEntry, Load } from "../ledger/ledger.js";
import type { Cause } from "./causes.js";
import { comparedLoad } from "./earlier-loads.js";
import type { AssetFacts } from "./facts.js";

const OTHER_ROWS =
  "it was built by a release that read its database in UTC, took other days for its bounds or spelt some values otherwise, and the same source gives other rows now";
const WRONG_DAYS =
  "it was built by a release that compared dates with its bounds as times, so it may hold the wrong days";

/** Whether the plain bounds of this period gave other dates than its local ones do. */
function differs({ asset, partitions }: AssetFacts, key: string, change: BoundChange): boolean {
  const [plain, local] = [partitions.describe(key), localBounds(asset, key)];
  const length = change === "cast" ? "2024-01-31".length : "2024-01-31T00:00:00".length;
  const isSame = (edge: "start" | "end"): boolean => plain?.[edge]?.slice(0, length) === local?.[edge].slice(0, length);
  return change === "text" || !isSame("start") || !isSame("end");
}

/** Whether the source is as it was at that load, and has another token only because it is read in another way now. */
export function onlyReadingChanged({ observations }: AssetFacts, key: string, { token }: Load): boolean {
  const observation = observations.get(key);
  if (!observation || !("releasedToken" in observation)) return false;
  return observation.releasedToken === token && observation.token !== token;
}

/**
 * Why a partition is stale whose entry is from before the plain bounds meant the local ones for a date, or from before
 * a database was read in its own time zone. Where its rows cannot be made again, the body is not run for that: the
 * cause names the command.
 */
export function oldBoundsCause(
  own: AssetFacts,
  key: string,
  entry: LedgerEntry,
  branch: string | undefined,
): Cause | undefined {
  const isDeclared = !entry.localBounds && own.boundChanges?.some((change) => differs(own, key, change));
  if (!isDeclared && !onlyReadingChanged(own, key, comparedLoad(own, key, entry))) return undefined;
  const { asset } = own;
  const text = isDeclared ? WRONG_DAYS : OTHER_ROWS;
  const isReplaceable = asset.write.mode === "overwrite" && asset.layer !== "bronze" && !isSource(asset);
  if (isReplaceable) return { kind: "code", text };
  const keys = asset.partitions && { keys: [key] };
  return { kind: "code", text, ...keys, rebuilds: { select: asset.key, branch }, holdsBody: true };
}
