import type { Change } from "../../delta/actions.js";
import { type AddedFile, addedFiles } from "../../delta/added-files.js";
import type { MigrationNote } from "../../delta/ledger-format.js";
import { conversionTo, storedShapeOf } from "../../delta/table-shape.js";
import { partitionKeyOf } from "../../delta/table-state.js";
import { hasMainLoads, hasMainRows, inheritedOf } from "../../ledger/inheritance.js";
import { compareShapes } from "../../plan/edits/shape-change.js";
import type { Project } from "../../project/project.js";
import { type Candidate, entryOf } from "./review.js";

/** The files of the rows that the branch added to a partition. Undefined if it replaced rows, or no longer has the new ones apart. */
async function loadedFiles(
  branch: Project,
  { asset, own }: Candidate,
  key: string,
  published: ReadonlySet<string>,
): Promise<readonly AddedFile[] | undefined> {
  const start = inheritedOf(own, key)?.rowsAt;
  if (start === undefined) return undefined;
  const position = { column: asset.partitions?.column, versions: new Map([[key, start]]) };
  const found = await addedFiles(branch.table(asset.key).log, own, position);
  return found.kind === "files" && found.files.every(({ path }) => published.has(path)) ? found.files : undefined;
}

/** Tells main's readers by `added()` which of a promotion's files hold main's rows, migrated, and which hold new ones. */
export async function migrationNote(
  branch: Project,
  candidate: Candidate,
  { add, remove }: Pick<Change, "add" | "remove">,
  isReshaped: boolean,
): Promise<MigrationNote | undefined> {
  const { asset, own, main, pending } = candidate;
  if (!main) return undefined;
  const swapped = new Set(remove.map((file) => partitionKeyOf(main.scheme, file)));
  const published = new Set(add.map(({ path }) => path));
  const loads = new Map<string, readonly AddedFile[]>();
  for (const key of pending.filter((each) => !hasMainRows(own, each))) {
    if (hasMainLoads(own, key)) {
      loads.set(key, []);
    } else if (swapped.has(key)) {
      const files = await loadedFiles(branch, candidate, key, published);
      if (files) loads.set(key, files);
    }
  }
  if (loads.size === 0) return undefined;

  const losesValues = compareShapes(asset, storedShapeOf(main)).losses.length > 0;
  const losesRows = (key: string): boolean => {
    const loaded = (loads.get(key) ?? []).reduce((sum, { rows }) => sum + (rows ?? 0), 0);
    return entryOf(candidate, key).rows - loaded !== main.partitions.get(key)?.entry?.rows;
  };
  const keys = [...loads.keys()];
  return {
    keys,
    reduced: keys.filter((key) => losesValues || losesRows(key)),
    readmitted: [...loads.values()].flat().map(({ path }) => path),
    conversion: isReshaped ? conversionTo(asset, main) : undefined,
  };
}
