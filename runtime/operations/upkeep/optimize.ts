import type { AssetDefinition } from "../../define/asset.js";
import { type DataFile, layoutOf } from "../../delta/actions.js";
import { generationOf } from "../../delta/file-names.js";
import { hasForeignTypes } from "../../delta/schema.js";
import type { TableState } from "../../delta/table-state.js";
import { MedallionError } from "../../errors.js";
import { absentColumns, nullableInFiles } from "../../project/absent-columns.js";
import type { Project } from "../../project/project.js";
import { commitSwaps, joinFiles, type Swap } from "../../step/rewrite.js";
import { keepsSmallFiles, SMALL_FILE_BYTES } from "../../step/stage.js";
import {
  expectKnownFormats,
  forEachTable,
  type TableOutcome,
  targetsOf,
  totalSize,
  type UpkeepOptions,
  validateUpkeepOptions,
} from "./targets.js";

interface Tally {
  /** The small files that were replaced, and their size. */
  filesRemoved: number;
  /** The size of the files that were replaced. */
  bytes: number;
  /** The files that took their place. */
  filesAdded: number;
}

export interface OptimizeResult {
  /** True if nothing was changed, and this is what would have been. */
  readonly dryRun: boolean;
  /** What became of each table. */
  readonly tables: readonly (TableOutcome & Readonly<Tally>)[];
}

const TARGET_BYTES = 128_000_000;
/** Commits are made this often, since vacuum removes a file that stays uncommitted, and a crash loses uncommitted work. */
const COMMIT_EVERY_MS = 60_000;

const isSmall = ({ size }: DataFile, targetBytes: number): boolean => size < targetBytes / 2;

/** `append-new` compares a row only on the columns that its file has, so joining files must not add any. */
async function absentIn(
  project: Project,
  asset: AssetDefinition | undefined,
  files: readonly DataFile[],
): Promise<Map<DataFile, string[]>> {
  const small = files.filter((file) => isSmall(file, TARGET_BYTES) && generationOf(file) === 0);
  if (asset?.write.mode !== "append-new" || small.length < 2) return new Map();
  return project.engine.use((session) =>
    absentColumns(session, project.table(asset.key), small, nullableInFiles(asset)),
  );
}

/** Groups the small files of each folder, in the order in which they came, which keeps their bounds narrow. */
function binsOf(
  files: readonly DataFile[],
  targetBytes: number,
  absent: ReadonlyMap<DataFile, string[]>,
): DataFile[][] {
  const bins: DataFile[][] = [];
  const filling = new Map<string, { files: DataFile[]; bytes: number }>();
  for (const file of files.filter((each) => isSmall(each, targetBytes))) {
    const kind = `${layoutOf(file)} ${generationOf(file)} ${JSON.stringify(absent.get(file))}`;
    let bin = filling.get(kind);
    if (!bin || bin.bytes + file.size > targetBytes) {
      bin = { files: [], bytes: 0 };
      filling.set(kind, bin);
      bins.push(bin.files);
    }
    bin.files.push(file);
    bin.bytes += file.size;
  }
  return bins.filter((bin) => bin.length > 1);
}

async function compact(
  project: Project,
  key: string,
  state: TableState,
  tally: Tally,
  { dryRun, signal }: UpkeepOptions,
): Promise<void> {
  const table = project.table(key);
  const asset = (await project.graph()).find(key);
  // Files that are only cited, as a branch cites main's, are their owner's to compact.
  const own = (await table.files(state)).filter(({ path }) => table.storage.nameOf(path) !== undefined);
  const absent = await absentIn(project, asset, own);
  const bins = binsOf(own, asset && keepsSmallFiles(asset) ? SMALL_FILE_BYTES : TARGET_BYTES, absent);
  if (bins.length > 0 && hasForeignTypes(state.metaData.schemaString))
    throw new MedallionError("TABLE_UNSUPPORTED", "it has a column of a type that only another writer has");
  const count = (removed: readonly DataFile[], added: number): void => {
    tally.filesRemoved += removed.length;
    tally.bytes += totalSize(removed);
    tally.filesAdded += added;
  };
  if (dryRun) return count(bins.flat(), bins.length);

  let [swaps, committedAt]: [Swap[], number] = [[], Date.now()];
  for (const bin of bins) {
    swaps.push(await joinFiles(project, key, state, bin, { without: absent.get(bin[0] as DataFile), signal }));
    if (bin !== bins.at(-1) && Date.now() - committedAt < COMMIT_EVERY_MS) continue;
    const committed = await commitSwaps(project, key, state, swaps, { operation: "OPTIMIZE", dataChange: false });
    for (const { remove, add } of committed) count(remove, add.length);
    swaps = [];
    committedAt = Date.now();
  }
}

/** Rewrites small files as large ones, in commits that say that no row changed. */
export async function optimize(project: Project, options: UpkeepOptions = {}): Promise<OptimizeResult> {
  validateUpkeepOptions(options);
  const targets = await targetsOf(project, options.select);
  await expectKnownFormats(project, targets);
  const tables = await forEachTable<Tally>(
    project,
    targets,
    options,
    () => ({ filesRemoved: 0, filesAdded: 0, bytes: 0 }),
    ({ key }, state, tally) => compact(project, key, state, tally, options),
  );
  await project.settle();
  return { dryRun: options.dryRun ?? false, tables };
}
