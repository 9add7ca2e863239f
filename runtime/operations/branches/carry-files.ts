import { constants, copyFile } from "node:fs/promises";
import type { DataFile, NewFile } from "../../delta/actions.js";
import { vectorFile } from "../../delta/deletion-vector.js";
import type { Storage } from "../../delta/storage.js";
import type { Table } from "../../delta/table.js";
import type { TableState } from "../../delta/table-state.js";
import { MedallionError, messageOf } from "../../errors.js";
import type { Project } from "../../project/project.js";
import { withStatistics } from "../versions/restore.js";

/** A table at one version. */
export interface TableAtVersion {
  readonly table: Table;
  readonly state: TableState | undefined;
}

const COPIED_AT_ONCE = 4;

const uriOf = (name: string): string => name.split("/").map(encodeURIComponent).join("/").replaceAll("%3D", "=");

async function copyAcross({ staging }: Project, source: Storage, target: Storage, name: string): Promise<void> {
  const spare = staging.path(".parquet");
  const path = await source.localCopy(name, () => spare);
  if (path === undefined)
    throw new MedallionError("STORAGE_FAILED", `${source.pathOf(name)} is gone. Build the branch again.`);
  // A file system that can share the blocks of two files makes this instant.
  if (path !== spare)
    await copyFile(path, spare, constants.COPYFILE_FICLONE).catch((cause: unknown) => {
      throw new MedallionError("STORAGE_FAILED", `Could not copy ${path}: ${messageOf(cause)}`, { cause });
    });
  await target.adopt(spare, name);
}

/**
 * Gives a branch's files as main's log is to name them, each inside main's own folder. Those that the branch wrote are
 * copied there under the same name, so a second try leaves nothing behind of the first. `copied` has the
 * places that are filled already.
 */
export async function carryFiles(
  project: Project,
  from: TableAtVersion,
  to: TableAtVersion,
  files: readonly DataFile[],
  copied: Set<string>,
): Promise<NewFile[]> {
  const [source, target] = [from.table.storage, to.table.storage];
  const described = async ({ table, state }: TableAtVersion, some: readonly DataFile[]): Promise<NewFile[]> =>
    state && some.length > 0 ? withStatistics(project, table, state.version, some) : [];
  const written = files.filter(({ path }) => source.nameOf(path) !== undefined);
  const linked = files
    .filter(({ path }) => source.nameOf(path) === undefined)
    .map(async (file) => {
      const name = target.nameOf(file.path);
      if (name !== undefined && to.state && (await target.stamp(name))) return { ...file, path: uriOf(name) };
      const message = `The branch reads ${file.path}, which is not in ${target.location}. If the lake was moved, build the branch again.`;
      throw new MedallionError("STORAGE_FAILED", message);
    });
  const kept = await described(to, await Promise.all(linked));

  // Another engine may have deleted rows on the branch, and its vectors then lie in the branch's folder.
  const vectors = files.flatMap(
    ({ deletionVector }) => (deletionVector?.storageType === "u" && vectorFile(deletionVector)) || [],
  );
  const queue = new Set([...written.map(({ path }) => source.nameOf(path) as string), ...vectors]).values();
  const copy = async (): Promise<void> => {
    for (const name of queue) {
      if (copied.has(target.pathOf(name))) continue;
      await copyAcross(project, source, target, name);
      copied.add(target.pathOf(name));
    }
  };
  await Promise.all(Array.from({ length: COPIED_AT_ONCE }, copy));
  return [...kept, ...(await described(from, written))];
}
