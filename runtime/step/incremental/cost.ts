import type { AssetDefinition } from "../../define/asset.js";
import type { DataFile } from "../../delta/actions.js";
import type { ChangedFiles } from "./changed-files.js";
import { MustBuildInFull } from "./obstacles.js";
import type { Refresh } from "./refresh.js";
import type { PinnedInput } from "./seen.js";

/** A full build of fewer rows takes less time than the dozen statements of a refresh. */
const FEWEST_ROWS = 50_000;
/** For a file whose writer left no statistics. */
const BYTES_IN_A_ROW = 20;

export const rowsIn = (files: readonly DataFile[]): number =>
  files.reduce((sum, { rows, size }) => sum + (rows ?? size / BYTES_IN_A_ROW), 0);

const bytesIn = (files: readonly DataFile[]): number => files.reduce((sum, { size }) => sum + size, 0);
const filesOf = (inputs: readonly PinnedInput[]): DataFile[] => inputs.flatMap(({ files }) => files);
const picksCheaper = ({ incremental }: AssetDefinition): boolean => incremental !== "require";

/** A sentence for `whyFull`, if it is. */
export function tooSmall(asset: AssetDefinition, inputs: readonly PinnedInput[]): string | undefined {
  const isSmall = picksCheaper(asset) && rowsIn(filesOf(inputs)) < FEWEST_ROWS;
  return isSmall ? "Its inputs are so small that a full build is quicker." : undefined;
}

/** By bytes, since the log does not say how many rows a removed file had. */
export function expectWorthReading(
  asset: AssetDefinition,
  inputs: readonly PinnedInput[],
  changes: readonly ChangedFiles[],
): void {
  const changed = bytesIn(changes.flatMap(({ added, removed }) => [...added, ...removed]));
  if (picksCheaper(asset) && changed > bytesIn(filesOf(inputs)) / 2)
    throw new MustBuildInFull("So many of its inputs' files changed that a full build is quicker.");
}

export function expectWorthRewriting({ step, inputs }: Refresh, files: readonly DataFile[]): void {
  if (picksCheaper(step.asset) && rowsIn(files) > rowsIn(filesOf(inputs)) / 2)
    throw new MustBuildInFull("The change reaches so many of its files that a full build is quicker.");
}
