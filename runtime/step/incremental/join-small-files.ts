import { type AssetDefinition, quarantineKey } from "../../define/asset.js";
import { type DataFile, layoutOf } from "../../delta/actions.js";
import { FileIndex } from "../../delta/file-index.js";
import type { Scheme } from "../../ledger/rules.js";
import type { Project } from "../../project/project.js";
import { commitSwaps, joinFiles, type Swap } from "../rewrite.js";
import { SMALL_FILE_BYTES } from "../stage.js";

/** Files are joined with others of about their size, so that no row is written more than a few times. */
const SIZE_CLASSES = [SMALL_FILE_BYTES / 256, SMALL_FILE_BYTES / 16, SMALL_FILE_BYTES / 4];
const MOST_ALIKE = 16;

function binsOf(files: readonly DataFile[]): DataFile[][] {
  const bins: DataFile[][] = [];
  const filling = new Map<string, DataFile[]>();
  for (const file of files) {
    const sizeClass = SIZE_CLASSES.findIndex((limit) => file.size < limit);
    if (sizeClass < 0) continue;
    const kind = `${layoutOf(file)} ${sizeClass}`;
    const bin = [...(filling.get(kind) ?? []), file];
    const isFull = bin.length >= MOST_ALIKE || bin.reduce((sum, { size }) => sum + size, 0) >= SMALL_FILE_BYTES / 2;
    filling.set(kind, isFull ? [] : bin);
    if (isFull) bins.push(bin);
  }
  return bins;
}

async function joinIn(
  project: Project,
  key: string,
  scheme: Scheme | undefined,
  partition: string,
  signal: AbortSignal,
): Promise<void> {
  const table = project.table(key);
  const state = await table.refresh();
  if (!state || table.holderOf(state) !== table) return;
  const files = FileIndex.of(scheme, await table.files(state)).files([partition]);
  // Files that are only cited, as a branch cites main's, are their owner's to join.
  const own = files.filter(({ path }) => table.storage.nameOf(path) !== undefined);
  const swaps: Swap[] = [];
  for (const bin of binsOf(own)) swaps.push(await joinFiles(project, key, state, bin, { signal }));
  if (swaps.length > 0) await commitSwaps(project, key, state, swaps, { operation: "OPTIMIZE", dataChange: false });
}

/** Joins the small files that refreshes leave, in a commit that tells readers that no row changed. */
export async function joinSmallFiles(
  project: Project,
  asset: AssetDefinition,
  partition: string,
  signal: AbortSignal,
): Promise<void> {
  const state = await project.table(asset.key).refresh();
  await joinIn(project, asset.key, state?.scheme, partition, signal);
  if (state?.quarantine) await joinIn(project, quarantineKey(asset), state.scheme, partition, signal);
}
