// An append's memory names every file that it has loaded. A state holds all of it, and a commit only what is new.
import type { Json } from "../define/body.js";
import { isRecord } from "../define/validation.js";
import type { Ledger, LedgerEntry, PartitionRecord } from "../ledger/ledger.js";
import { type CommitNote, PARTIAL_MEMORY_FORMAT, type StoredEntry } from "./ledger-format.js";

/** The entry with only what its memory adds to the one before. It stays whole if it has forgotten something. */
function shortened(entry: LedgerEntry, before: PartitionRecord | undefined): StoredEntry {
  const { memory } = entry;
  const known = before?.entry?.memory;
  if (!isRecord(memory) || !isRecord(known) || before?.entryVersion === undefined) return entry;
  if (before.entry?.memoryLost || !Object.keys(known).every((key) => Object.hasOwn(memory, key))) return entry;
  const all = Object.entries(memory);
  const added = all.filter(([key, value]) => typeof value !== "string" || value !== (known as typeof memory)[key]);
  if (added.length === all.length) return entry;
  return { ...entry, memory: Object.fromEntries(added) as Json, memoryAddsTo: before.entryVersion };
}

/** The note as it is stored, in a commit on top of `ledger`. */
export function storedNote(note: CommitNote, ledger: Ledger | undefined): CommitNote {
  if (!note.entries) return note;
  const earlier = note.reset || note.branch ? undefined : ledger;
  const entries = note.entries.map(([key, entry]): [string, StoredEntry] => {
    const code = note.codes?.[entry.code] ?? ledger?.codes.get(entry.code);
    return [key, code?.declared?.write.mode === "append" ? shortened(entry, earlier?.partitions.get(key)) : entry];
  });
  const isPartial = entries.some(([, entry]) => entry.memoryAddsTo !== undefined || entry.memoryLost);
  return isPartial ? { ...note, format: PARTIAL_MEMORY_FORMAT, entries } : note;
}

/** A commit's entry with its whole memory, given the partition's record before that commit. */
export function wholeEntry(stored: StoredEntry, before: PartitionRecord | undefined): LedgerEntry {
  if (stored.memoryAddsTo === undefined) return stored;
  const { memoryAddsTo, ...entry } = stored;
  const memory = Object.assign({}, before?.entry?.memory, entry.memory) as Json;
  const isWhole = before?.entryVersion === memoryAddsTo && !before.entry?.memoryLost;
  return isWhole ? { ...entry, memory } : { ...entry, memory, memoryLost: true };
}
