import { type AssetDefinition, readsAdded } from "../define/asset.js";
import { type AddedFiles, addedFiles } from "../delta/added-files.js";
import { type Cause, Judge, type Slice } from "../plan/causes.js";
import { factsOf } from "../plan/facts.js";
import { type InputRead, type LedgerEntry, WHOLE } from "../plan/ledger.js";
import { gatherFacts, type LakeFacts } from "./gather-facts.js";
import type { Project } from "./project.js";
import { filesIn, keyFilter } from "./table-scan.js";

/** What `added()` gives one partition of a reader: the files of the new rows, or why they cannot be told apart. */
export type Unread = AddedFiles | { readonly kind: "replaced" };

/** A partition of which no row has been read. */
const NEVER = -1;

/** What the partition's last step read of this input, under whichever alias. Undefined if it had no rows of it. */
export function lastRead({ input, read }: Slice, entry: LedgerEntry | undefined): InputRead | undefined {
  const reads = Object.entries(entry?.inputs ?? {});
  const [, then] =
    reads.find(([alias]) => alias === input.alias) ?? reads.find(([, { table }]) => table === read.table) ?? [];
  return then?.slice === "" && (!then.behind || then.table !== read.table) ? undefined : then;
}

const readUpTo = (then: InputRead | undefined, key: string): number =>
  then?.behind && Object.hasOwn(then.behind, key) ? (then.behind[key] as number) : (then?.version ?? NEVER);

export async function findUnread(project: Project, facts: LakeFacts, slice: Slice, then: InputRead): Promise<Unread> {
  const { input, keys, read } = slice;
  const state = facts.assets.get(input.asset.key)?.ledger;
  if (!state || then.table !== state.table) return { kind: "replaced" };
  if (then.slice === read.slice) return { kind: "files", files: [] };
  if (then.version > state.version) return { kind: "gone" };

  const table = project.tableOf(input.asset);
  const fresh = keys.filter((key) => readUpTo(then, key) === NEVER);
  const versions = new Map(keys.map((key) => [key, readUpTo(then, key)]));
  for (const key of fresh) versions.delete(key);
  const found = await addedFiles(table.log, state, { column: input.asset.partitions?.column, versions });
  if (found.kind !== "files" || fresh.length === 0) return found;
  return { kind: "files", files: [...found.files, ...(await filesIn(table, state, keyFilter(input.asset, fresh)))] };
}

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
  if (outside.length === 0) return slice.read;
  return { ...slice.read, behind: Object.fromEntries(outside.map((each) => [each, readUpTo(then, each)])) };
}

/** Why the reader's partition `key` can go no further without being built from scratch. */
export function rebuildCause(
  reader: AssetDefinition,
  key: string,
  { input }: Slice,
  unread: Unread,
): Cause | undefined {
  if (unread.kind === "files") return undefined;
  const { key: asset } = input.asset;
  const text =
    unread.kind === "rewritten"
      ? `rows that it had read from ${asset} were rewritten${reader.partitions ? "" : `, in version ${unread.version}`}`
      : unread.kind === "gone"
        ? `the history of ${asset} that would tell its new rows from the old is gone`
        : `${asset} is no longer the table that was read`;
  return { kind: "data", asset, text, rebuilds: reader.key, ...(reader.partitions && { keys: [key] }) };
}

interface Standing {
  readonly key: string;
  readonly slice: Slice;
  readonly then: InputRead;
  readonly unread: Unread;
}

/** Where each built partition of a reader stands with its `added()` inputs, or with the one of the key `only`. */
async function* standings(
  project: Project,
  facts: LakeFacts,
  reader: AssetDefinition,
  only?: string,
): AsyncGenerator<Standing> {
  const own = factsOf(facts, reader);
  const judge = new Judge(facts, own);
  for (const key of own.partitions.keys) {
    const entry = own.ledger?.partitions.get(key)?.entry;
    for (const slice of entry ? judge.slices(key) : []) {
      const { added, asset } = slice.input;
      // An input that is missing, or cannot be read, is reported as that.
      const isThere = facts.assets.get(asset.key)?.ledger !== undefined;
      const then = added && isThere && asset.key === (only ?? asset.key) ? lastRead(slice, entry) : undefined;
      if (then) yield { key, slice, then, unread: await findUnread(project, facts, slice, then) };
    }
  }
}

/** The same facts, with the partitions that `added()` can take no further. Only an input that has changed costs a read. */
export async function withRebuilds(project: Project, facts: LakeFacts): Promise<LakeFacts> {
  const assets = new Map(facts.assets);
  for (const own of facts.assets.values()) {
    if (!readsAdded(own.asset)) continue;
    const rebuilds = new Map<string, Cause[]>();
    for await (const { key, slice, unread } of standings(project, facts, own.asset)) {
      const cause = rebuildCause(own.asset, key, slice, unread);
      if (cause) rebuilds.set(key, [...(rebuilds.get(key) ?? []), cause]);
    }
    assets.set(own.asset.key, { ...own, rebuilds });
  }
  return { ...facts, assets };
}

/** The assets that have yet to take added rows of a table, each with the earliest version from which it goes on. */
export async function readersBehind(project: Project, key: string): Promise<Map<string, number>> {
  const behind = new Map<string, number>();
  for (const reader of (await project.graph()).assets) {
    if (!reader.inputs.some((input) => input.added && input.asset.key === key)) continue;
    const facts = await gatherFacts(project, [...reader.inputs.map((input) => input.asset), reader], {}, Date.now());
    for await (const { slice, then, unread } of standings(project, facts, reader, key)) {
      const isOwed = unread.kind === "files" && then.slice !== slice.read.slice;
      const from = isOwed ? slice.keys.map((each) => readUpTo(then, each)) : [];
      const earliest = from.reduce(
        (least, version) => (version === NEVER ? least : Math.min(least, version)),
        behind.get(reader.key) ?? Infinity,
      );
      if (earliest < Infinity) behind.set(reader.key, earliest);
    }
  }
  return behind;
}
