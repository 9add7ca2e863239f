import { constants, copyFile, link } from "node:fs/promises";
import { quarantineKeyOf } from "../define/asset.js";
import { MedallionError, messageOf } from "../errors.js";
import { commitOnto, LOST_RACE } from "./commit-loop.js";
import { type CommitNote, FORMAT, type Renamed } from "./ledger-format.js";
import { inPresentLake } from "./linked-files.js";
import { copyPins } from "./pins.js";
import type { Storage } from "./storage.js";
import type { Table } from "./table.js";
import type { TableState } from "./table-state.js";

/*
 * A table moves to another folder in three stages, and keeps its id and its versions.
 * 1. A commit in the old folder names the new key. Nothing can be committed there after it.
 * 2. Its files are linked or copied to the new folder. Any process may do that, any number of times.
 * 3. A mark in the old folder says that the copy is whole.
 * The old files stay until vacuum removes them, since branches and running queries name them.
 */

const LOG = "_delta_log/";
const SUMMARY = "_medallion/ledger.json";
const HORIZON = "_medallion/horizon.json";
const LAST_CHECKPOINT = `${LOG}_last_checkpoint`;
const MARK = "_medallion/moved-";
const COPIED_AT_ONCE = 8;

const markOf = ({ table, version }: TableState): string => `${MARK}${table}-${version}`;

export interface Move {
  /** The lake, or a branch's folder. */
  readonly root: Storage;
  readonly from: Table;
  readonly to: Table;
  /** Gives a new path on this machine, on the lake's disk if the lake is a folder. */
  readonly spare: () => string;
}

/** Stage 1. False if another writer came first. */
export async function closeForMove(table: Table, state: TableState, renamed: Renamed): Promise<boolean> {
  const note: CommitNote = { format: FORMAT, renamed };
  return (await commitOnto(table, state, () => ({ operation: "RENAME", note, add: [], remove: [] }))) !== LOST_RACE;
}

/** Whether the table that was closed in this state lies whole in its new folder. */
export async function hasMoved(table: Table, closed: TableState): Promise<boolean> {
  return (await table.storage.stamp(markOf(closed))) !== undefined;
}

/**
 * Removes a table's log and ledger, if `mayGo` allows it, and leaves its data files to vacuum.
 * A file that has changed since `mayGo` was asked belongs to the table that another process has put there, and stays.
 */
export async function removeLog(table: Table, mayGo: (state: TableState) => Promise<boolean> | boolean): Promise<void> {
  const { storage } = table;
  const files = [...(await storage.walk("_delta_log")), ...(await storage.walk("_medallion"))];
  // The newest commit goes first, so that what is left is always a table that can be read.
  const newestFirst = files.map(({ name }) => name).sort((a, b) => (a < b ? 1 : -1));
  const names = [true, false].flatMap((isLog) => newestFirst.filter((name) => name.startsWith(LOG) === isLog));
  const stamps = await Promise.all(names.map((name) => storage.stamp(name)));
  const state = await table.refresh();
  if (!state || !(await mayGo(state))) return;
  for (const [index, name] of names.entries()) {
    if ((await storage.stamp(name)) === stamps[index]) await storage.removeFiles([name]);
  }
}

async function copyOne(source: Storage, target: Storage, name: string, spare: string): Promise<void> {
  const path = await source.localCopy(name, () => spare);
  // A vacuum or a step has removed it since the folder was listed, so the table does not need it.
  if (path === undefined) return;
  if (path !== spare) {
    await link(path, spare)
      .catch(() => copyFile(path, spare, constants.COPYFILE_FICLONE))
      .catch((cause: unknown) => {
        throw new MedallionError("STORAGE_FAILED", `Could not copy ${path}: ${messageOf(cause)}`, { cause });
      });
  }
  await target.adopt(spare, name);
}

async function copyTable(from: Table, to: Table, state: TableState, spare: () => string): Promise<void> {
  const [source, target] = [from.storage, to.storage];
  // With its files listed, the summary and the last commit are enough to read the table while the rest is on its way.
  await from.files(state);
  await from.summarize(state);
  const log = (await source.walk("_delta_log")).map(({ name }) => name).sort();
  const others = (await source.walk()).map(({ name }) => name).filter((name) => !name.startsWith(LOG));
  const present = new Set((await target.walk()).map(({ name }) => name));
  const isWanted = (name: string): boolean =>
    !name.endsWith(".partial") && !name.startsWith(MARK) && (name.startsWith("_medallion/") || !present.has(name));
  const copy = (name: string): Promise<void> => copyOne(source, target, name, spare());

  const queue = others.filter((name) => name !== SUMMARY && isWanted(name)).values();
  const work = async (): Promise<void> => {
    for (const name of queue) await copy(name);
  };
  await Promise.all(Array.from({ length: COPIED_AT_ONCE }, work));
  // Vacuum may have given up the versions of a former folder, and they are back now.
  if (present.has(HORIZON) && !others.includes(HORIZON)) await target.removeFiles([HORIZON]);
  await copy(SUMMARY);
  // The newest commit goes first, so that no writer ever takes an earlier version for the latest.
  for (const name of log.toReversed()) if (name !== LAST_CHECKPOINT && isWanted(name)) await copy(name);
  if (log.includes(LAST_CHECKPOINT)) await copy(LAST_CHECKPOINT);

  // A table that comes back to its former folder finds commits there that vacuum has removed since.
  const [oldest = ""] = log.filter((name) => /^_delta_log\/\d/.test(name));
  await target.removeFiles([...present].filter((name) => /^_delta_log\/\d/.test(name) && name < oldest).sort());
}

/** Stages 2 and 3, for a table that was closed in the state `closed`. */
export async function finishMove({ root, from, to, spare }: Move, closed: TableState): Promise<void> {
  const { replaces, from: oldKey, to: newKey } = closed.renamed as Renamed;
  await removeLog(to, ({ table, version }) => table === replaces?.table && version <= replaces.version);
  const found = await to.refresh();
  if (found && found.table !== closed.table) {
    const message = `another table was written at ${to.storage.location} while ${oldKey} was being moved there. Both are whole. Move that folder out of the lake, and run it again.`;
    throw new MedallionError("ROWS_AT_RISK", message, { asset: newKey });
  }

  const [held, heldThere] = [from.quarantine?.table, to.quarantine?.table] as [Table, Table];
  const heldState = await held.refresh();
  await removeLog(heldThere, async ({ table }) => {
    const hasArrived = ((await to.refresh())?.version ?? -1) >= closed.version;
    return table !== heldState?.table && !hasArrived;
  });
  await copyPins(root, oldKey, newKey);
  await copyPins(root, quarantineKeyOf(oldKey), quarantineKeyOf(newKey));
  if (heldState) await copyTable(held, heldThere, heldState, spare);
  await copyTable(from, to, closed, spare);
  await from.storage.write(markOf(closed), newKey);
}

/** A branch names main's files where they lay when it took them. This gives their URLs in main's present folder. */
export function inPresentFolder<File extends { readonly path: string }>(lake: Storage, main: Table, file: File): File {
  const url = inPresentLake(lake, file.path);
  const [, inTable] = /^(?:bronze|silver|gold|quarantine)\/\w+\/(.+)$/.exec(url.slice(lake.url.length)) ?? [];
  return inTable && url.startsWith(lake.url) ? { ...file, path: main.storage.url + inTable } : file;
}
