import { type AssetDefinition, accumulates, readsAdded } from "../define/asset.js";
import type { InputRead } from "../ledger/ledger.js";
import { type Cause, Judge, type Slice } from "../plan/causes.js";
import { redivisionOf } from "../plan/edited-inputs.js";
import { builtRules } from "../plan/edits/code-change.js";
import { type AssetFacts, factsOf } from "../plan/facts.js";
import { gatherFacts, type LakeFacts } from "./gather-facts.js";
import type { Project } from "./project.js";
import { findUnread, lastRead, readUpTo, type Unread } from "./unread-rows.js";

/** Why the reader's partition `key` can go no further without being built from scratch. */
export function rebuildCause(
  { branch }: Project,
  reader: AssetDefinition,
  key: string,
  { input }: Slice,
  unread: Unread,
): Cause | undefined {
  if (unread.kind === "files") return undefined;
  const { key: asset } = input.asset;
  const text =
    unread.kind === "rewritten"
      ? `rows that it had read from ${asset} were rewritten${reader.partitions || unread.version === undefined ? "" : `, in version ${unread.version}`}`
      : unread.kind === "gone"
        ? `the history of ${asset} that would tell its new rows from the old is gone`
        : `${asset} is no longer the table that was read`;
  return {
    kind: "data",
    asset,
    text,
    rebuilds: { select: reader.key, branch },
    ...(reader.partitions && { keys: [key] }),
  };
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
      const then = added && isThere && asset.key === (only ?? asset.key) ? lastRead(facts, slice, entry) : undefined;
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
      const cause = rebuildCause(project, own.asset, key, slice, unread);
      if (cause) rebuilds.set(key, [...(rebuilds.get(key) ?? []), cause]);
    }
    assets.set(own.asset.key, { ...own, rebuilds });
  }
  return { ...facts, assets };
}

type Mark = Pick<InputRead, "table" | "version">;

/** How far each partition of the input has been read, where there is more to read. */
async function marksBehind(project: Project, facts: LakeFacts, reader: AssetDefinition, key: string): Promise<Mark[]> {
  const marks: Mark[] = [];
  for await (const { slice, then, unread } of standings(project, facts, reader, key)) {
    if (unread.kind !== "files" || then.slice === slice.read.slice) continue;
    for (const each of slice.keys) {
      const mark = readUpTo(then, each);
      if (mark) marks.push(mark);
    }
  }
  return marks;
}

/** How far the stored rows have read by `added()`, whatever is declared now. */
function storedMarks(own: AssetFacts): Mark[] {
  return [...(own.ledger?.partitions.values() ?? [])].flatMap(({ entry }) => {
    const windows = entry && builtRules(own, entry)?.inputs;
    const reads = Object.entries(entry?.inputs ?? {}).filter(([alias]) => windows?.[alias]?.[1] === "added");
    return reads.flatMap(([, read]) => [read, ...Object.values(read.behind ?? {}).filter((mark) => mark !== null)]);
  });
}

/** The assets that have yet to take added rows of a table, each with the earliest version from which it goes on. */
export async function readersBehind(project: Project, key: string): Promise<Map<string, number>> {
  const behind = new Map<string, number>();
  for (const reader of (await project.graph()).assets) {
    const input = reader.inputs.find(({ asset }) => asset.key === key)?.asset;
    if (!input || !accumulates(reader.write)) continue;
    const facts = await gatherFacts(project, [...reader.inputs.map(({ asset }) => asset), reader], {}, Date.now());
    const [own, read] = [factsOf(facts, reader), factsOf(facts, input)];
    // An edit that is refused may yet be undone, and until then the declarations do not tell where the reader stands.
    const isInDoubt = new Judge(facts, own).tableEdit()?.refusal !== undefined || redivisionOf(read) !== undefined;
    for (const { table, version } of isInDoubt ? storedMarks(own) : await marksBehind(project, facts, reader, key))
      if (table === read.ledger?.table) behind.set(reader.key, Math.min(version, behind.get(reader.key) ?? Infinity));
  }
  return behind;
}
