import { posix } from "node:path";
import type { DataFile, NewFile } from "./actions.js";
import { FileIndex } from "./file-index.js";
import { FORMAT } from "./ledger-format.js";
import type { Table } from "./table.js";
import { reshape } from "./table-shape.js";
import type { TableState } from "./table-state.js";

/*
 * A table's commit says what becomes of its quarantine, and the quarantine table follows in a commit of its own.
 * Invariant: nobody commits on top of a state before its quarantine has followed, so at most one change is outstanding.
 */

function outstanding(owner: TableState | undefined, quarantine: TableState | undefined): TableState["quarantine"] {
  const change = owner?.quarantine;
  const mark = quarantine?.follows;
  return change && mark?.table === owner.table && mark.version >= change.version ? undefined : change;
}

async function effectOf(
  table: Table,
  state: TableState | undefined,
  owner: TableState | undefined,
): Promise<{ kept: DataFile[]; removed: DataFile[] }> {
  const files = state ? await table.files(state) : [];
  const change = outstanding(owner, state);
  if (!change) return { kept: files, removed: [] };
  if (change.reset) return { kept: [], removed: files };
  const replaced = change.partitions.filter(({ replace }) => replace).map(({ key }) => key);
  const removed = new Set(FileIndex.of(owner?.scheme, files).files(replaced));
  return { kept: files.filter((file) => !removed.has(file)), removed: [...removed] };
}

/** The files of the outstanding change. Where the quarantine's folder was deleted by hand, they went with it. */
async function addedFiles(
  table: Table,
  state: TableState | undefined,
  owner: TableState | undefined,
): Promise<NewFile[]> {
  const files = outstanding(owner, state)?.partitions.flatMap((partition) => partition.files) ?? [];
  if (state) return files;
  const present = files.map(async (file) => {
    if (table.storage.nameOf(file.path) === undefined) return [file];
    const { dir, base } = posix.parse(decodeURIComponent(file.path));
    return (await table.storage.list(dir)).includes(base) ? [file] : [];
  });
  return (await Promise.all(present)).flat();
}

/** The quarantine's files as they are once it has followed `owner`, so that a reader need not wait for that. */
export async function quarantineFiles(
  table: Table,
  state: TableState | undefined,
  owner: TableState | undefined,
): Promise<DataFile[]> {
  const { kept } = await effectOf(table, state, owner);
  return [...kept, ...(await addedFiles(table, state, owner))];
}

/** Carries out the owner's last change, unless that has been done. Any process may, at any time. */
export async function rollQuarantineForward(
  table: Table,
  owner: TableState | undefined,
  ownerKey: string,
): Promise<void> {
  if (!owner?.quarantine) return;
  for (;;) {
    const state = await table.refresh();
    const change = outstanding(owner, state);
    if (!change) return;
    const shape = {
      columns: change.columns,
      partitionColumns: owner.scheme ? [owner.scheme.column] : [],
      description: `The rows that were kept out of ${ownerKey}.`,
    };
    const [added, { removed }] = [await addedFiles(table, state, owner), await effectOf(table, state, owner)];
    // A restore may name a file that is there already, and no commit may both add and remove one.
    const pathsOf = (files: readonly DataFile[]): Set<string> => new Set(files.map(({ path }) => path));
    const [adding, removing] = [pathsOf(added), pathsOf(removed)];
    const committed = await table.commit(state, {
      operation: "WRITE",
      note: { format: FORMAT, follows: { table: owner.table, version: change.version } },
      ...reshape(state, shape),
      add: added.filter(({ path }) => !removing.has(path)),
      remove: removed.filter(({ path }) => !adding.has(path)),
    });
    if (committed) return;
  }
}
