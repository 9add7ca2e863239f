import type { DataFile } from "../../delta/actions.js";
import { sizesOf } from "../../delta/file-sizes.js";
import { quarantineFiles } from "../../delta/quarantine-table.js";
import type { Storage } from "../../delta/storage.js";
import { partitionKeyOf } from "../../delta/table-state.js";
import { remedy, type Subject } from "./subject.js";

/** Reports the files that are not as the log says. Gives the partitions that have one. */
async function findDamage(
  subject: Subject,
  storage: Storage,
  files: readonly DataFile[],
  noun: string,
): Promise<string[]> {
  const sizes = await sizesOf(storage, files);
  return files.flatMap((file, index) => {
    const size = sizes[index];
    if (size === file.size) return [];
    const key = partitionKeyOf(subject.state.scheme, file);
    const fault = size === undefined ? "is missing" : `has ${size} bytes, and the log says ${file.size}`;
    subject.problem(key, `its ${noun} ${storage.nameOf(file.path) ?? file.path} ${fault}. ${remedy(subject, key)}`);
    return key;
  });
}

/** Looks at the files of the table and of its quarantine. Gives the partitions whose rows cannot be read. */
export async function verifyFiles(subject: Subject): Promise<Set<string>> {
  const { project, asset, state } = subject;
  const table = project.tableOf(asset);
  const damaged = await findDamage(subject, table.storage, await table.files(state), "data file");
  if (state.quarantine) {
    const quarantine = project.quarantineOf(asset, state);
    const files = await quarantineFiles(quarantine, await quarantine.refresh(), state);
    await findDamage(subject, quarantine.storage, files, "quarantine's file");
  }
  return new Set(damaged);
}
