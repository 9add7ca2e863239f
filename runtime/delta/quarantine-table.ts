import { posix } from "node:path";
import type { Change, DataFile, NewFile } from "./actions.js";
import { filesNotIn } from "./actions.js";
import { FileIndex } from "./file-index.js";
import { FORMAT } from "./ledger-format.js";
import type { Table } from "./table.js";
import { reshape } from "./table-shape.js";
import type { TableState } from "./table-state.js";

/** The change that the owner's last commit asks of its quarantine table, unless that has followed already. */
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

/** The commit by which a quarantine table follows its owner. Undefined if it has followed already. */
export async function followingChange(
  table: Table,
  state: TableState | undefined,
  owner: TableState,
  ownerKey: string,
): Promise<Change | undefined> {
  const change = outstanding(owner, state);
  if (!change) return undefined;
  const shape = {
    columns: change.columns,
    partitionColumns: owner.scheme ? [owner.scheme.column] : [],
    description: `The rows that were kept out of ${ownerKey}.`,
  };
  const added = await addedFiles(table, state, owner);
  const { removed } = await effectOf(table, state, owner);
  return {
    operation: "WRITE",
    note: { format: FORMAT, follows: { table: owner.table, version: change.version } },
    ...reshape(state, shape),
    // A restore may name a file that is there already, and no commit may both add and remove one.
    add: filesNotIn(added, removed),
    remove: filesNotIn(removed, added),
  };
}
