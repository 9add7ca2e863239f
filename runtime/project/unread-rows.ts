import type { AssetDefinition } from "../define/asset.js";
import type { DataFile } from "../delta/actions.js";
import type { AddedFile } from "../delta/added-files.js";
import { type AddedFiles, addedFiles, type Position } from "../delta/added-files.js";
import type { Mark } from "../delta/ledger-format.js";
import type { DeltaLog } from "../delta/log.js";
import { inPresentFolder } from "../delta/move-table.js";
import type { TableState } from "../delta/table-state.js";
import { inheritedOf } from "../ledger/inheritance.js";
import type { Ledger } from "../ledger/ledger.js";
import { type InputRead, type LedgerEntry, WHOLE } from "../ledger/ledger.js";
import type { Slice } from "../plan/causes.js";
import { factsOf } from "../plan/facts.js";
import type { LakeFacts } from "./gather-facts.js";
import type { Project } from "./project.js";
import { filesIn, keyFilter } from "./table-scan.js";

/** What `added()` gives one partition of a reader: the files of the new rows, or why they cannot be told apart. */
export type Unread = AddedFiles | { readonly kind: "replaced" };

export const stateOf = (facts: LakeFacts, { input }: Slice): TableState | undefined =>
  facts.assets.get(input.asset.key)?.ledger;

/** A branch's table goes on from main's. */
const descendsFrom = (state: TableState | undefined, table: string | null): boolean =>
  state !== undefined && (state.table === table || state.base?.table === table);

/** What the partition's last step read of this input, under whichever alias. Undefined if it had no rows of it. */
export function lastRead(facts: LakeFacts, slice: Slice, entry: LedgerEntry | undefined): InputRead | undefined {
  const state = stateOf(facts, slice);
  const { inputs = {}, formerReads = [] } = entry ?? {};
  const named = Object.hasOwn(inputs, slice.input.alias) ? inputs[slice.input.alias] : undefined;
  const isOfInput = (read: InputRead | undefined): boolean => read !== undefined && descendsFrom(state, read.table);
  const then = [named, ...Object.values(inputs)].find(isOfInput) ?? named ?? formerReads.find(isOfInput);
  return then?.slice === "" && !(then.behind && descendsFrom(state, then.table)) ? undefined : then;
}

/** How far one partition of the input has been read. Null if not at all. */
export function readUpTo(then: InputRead | undefined, key: string): Pick<InputRead, "table" | "version"> | null {
  if (then?.behind && Object.hasOwn(then.behind, key)) return then.behind[key] ?? null;
  return then ? { table: then.table, version: then.version } : null;
}

const returnsIn = (ledger: Ledger | undefined, key: string): number => ledger?.partitions.get(key)?.entry?.returns ?? 0;

const returnsAt = (then: InputRead | undefined, key: string): number =>
  then?.returns && Object.hasOwn(then.returns, key) ? (then.returns[key] as number) : 0;

/** What the ledger is to say of this read. Rows that lie outside the input's set of keys stay owed to the reader. */
export function readAfter(
  facts: LakeFacts,
  reader: AssetDefinition,
  key: string,
  slice: Slice,
  then: InputRead | undefined,
): InputRead {
  const { partitions, ledger } = factsOf(facts, slice.input.asset);
  const outside = [...(ledger?.partitions.keys() ?? [])].filter(
    (each) =>
      each !== WHOLE &&
      partitions.indexOf(each) < 0 &&
      partitions.wouldShow(each, factsOf(facts, reader).partitions, key),
  );
  const returns = [
    ...slice.keys.map((each) => [each, returnsIn(ledger, each)] as const),
    ...outside.map((each) => [each, returnsAt(then, each)] as const),
  ].filter(([, count]) => count > 0);
  const read = returns.length > 0 ? { ...slice.read, returns: Object.fromEntries(returns) } : slice.read;
  if (outside.length === 0) return read;
  return { ...read, behind: Object.fromEntries(outside.map((each) => [each, readUpTo(then, each)])) };
}

const cited = ({ storage }: DeltaLog, files: readonly AddedFile[]): AddedFile[] =>
  files.map((file) => ({ ...file, path: storage.urlOf(file.path) }));

/** From main's log, with the files named as a branch has to. */
async function addedInMain(main: DeltaLog, upTo: Mark, position: Position): Promise<AddedFiles> {
  const found = await addedFiles(main, upTo, position);
  return found.kind === "files" ? { ...found, files: cited(main, found.files) } : found;
}

/** Where main's files have left the branch's table, only its log can tell whether a migration carried their rows over. */
async function addedOnBranch(
  project: Project,
  asset: AssetDefinition,
  own: TableState,
  { column, versions }: Position,
  unread: readonly AddedFile[],
): Promise<AddedFiles> {
  const cloned = new Map([...versions.keys()].map((key) => [key, inheritedOf(own, key)?.rowsAt]));
  const first = [...cloned.values()].reduce<number>((least, version) => Math.min(least, version ?? least), own.version);
  const start = new Map([...cloned].map(([key, version]) => [key, version ?? first]));
  const found = await addedFiles(project.table(asset.key).log, own, { column, versions: start }, unread);
  return found.kind === "rewritten" ? { kind: "rewritten" } : found;
}

const startingFiles = new WeakMap<Mark, Promise<DataFile[]>>();

/** For a reader that last read main's table: main's rows up to `base`, and then whatever the branch's table has besides. */
async function addedSinceMain(
  project: Project,
  asset: AssetDefinition,
  own: TableState,
  base: Mark,
  position: Position,
): Promise<AddedFiles> {
  const { column, versions } = position;
  const { log } = project.mainTable(asset.key);
  const furthest = [...versions.values()].reduce((most, version) => Math.max(most, version), base.version);
  if (furthest > base.version) {
    // The reader has had rows of main's that the branch's table lacks, unless main only did upkeep.
    const fromBase = new Map(
      [...versions].flatMap(([key, version]) => (version > base.version ? [[key, base.version]] : [])),
    );
    const ahead = await addedFiles(log, { ...base, version: furthest }, { column, versions: fromBase });
    if (ahead.kind !== "files" || ahead.files.length > 0) return { kind: "rewritten" };
  }
  const inMain = await addedInMain(log, base, position);
  if (inMain.kind !== "files") return inMain;

  const listing = startingFiles.get(base) ?? log.files(base.version).then((files) => cited(log, files));
  startingFiles.set(base, listing);
  listing.catch(() => startingFiles.delete(base));
  const isSeen = (file: DataFile): boolean => !column || versions.has(file.partitionValues[column] ?? WHOLE);
  const started = new Set((await listing).filter(isSeen).map(({ path }) => path));
  const linked = await filesIn(project.table(asset.key), own, keyFilter(asset, [...versions.keys()]));
  const present = linked.map((file) => inPresentFolder(project.lake, project.mainTable(asset.key), file));
  const stays = new Set(present.map(({ path }) => path));
  const unread = new Map(inMain.files.map((file) => [file.path, file]));
  for (const path of started)
    if (!stays.has(path) && !unread.delete(path)) return addedOnBranch(project, asset, own, position, inMain.files);
  return { kind: "files", files: [...unread.values(), ...present.filter(({ path }) => !started.has(path))] };
}

async function addedSince(
  project: Project,
  asset: AssetDefinition,
  state: TableState,
  then: InputRead,
  position: Position,
): Promise<AddedFiles> {
  if (state.base && then.table === state.base.table) return addedSinceMain(project, asset, state, state.base, position);
  if (then.version > state.version) return { kind: "gone" };
  return asset.body.kind !== "external" && project.isFromMain(asset.key, state)
    ? addedInMain(project.mainTable(asset.key).log, state, position)
    : addedFiles(project.tableOf(asset).log, state, position);
}

export async function findUnread(project: Project, facts: LakeFacts, slice: Slice, then: InputRead): Promise<Unread> {
  const {
    input: { asset },
    keys,
    read,
  } = slice;
  const state = stateOf(facts, slice);
  if (then.table === read.table && then.slice === read.slice) return { kind: "files", files: [] };
  if (!state || !descendsFrom(state, then.table)) return { kind: "replaced" };

  const [versions, neverRead] = [new Map<string, number>(), [] as string[]];
  for (const key of keys) {
    const mark = readUpTo(then, key);
    if (!mark) neverRead.push(key);
    else if (returnsIn(state, key) > returnsAt(then, key)) return { kind: "rewritten" };
    else if (mark.table === then.table) versions.set(key, mark.version);
    else return { kind: "gone" };
  }
  const found = await addedSince(project, asset, state, then, { column: asset.partitions?.column, versions });
  if (found.kind !== "files" || neverRead.length === 0) return found;
  const whole = await filesIn(project.tableOf(asset), state, keyFilter(asset, neverRead));
  return { kind: "files", files: [...found.files, ...whole] };
}
