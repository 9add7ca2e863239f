import type { AssetDefinition } from "../define/asset.js";
import type { DataFile, NewFile } from "../delta/actions.js";
import { newFileName } from "../delta/file-names.js";
import type { Adoption } from "../delta/storage.js";
import type { Table } from "../delta/table.js";
import type { TableState } from "../delta/table-state.js";
import type { StagedFile } from "../engines/duckdb/parquet-write.js";
import { type CodeVersion, dataVersionOf, type LedgerEntry } from "../ledger/ledger.js";
import type { Cause } from "../plan/causes.js";
import type { StepRequest } from "./step-types.js";

/** An audited step, ready to be committed if the table is still as the step found it. */
export interface Proposal {
  readonly asset: AssetDefinition;
  readonly request: StepRequest;
  readonly found: TableState | undefined;
  /** It read all of its own table, and not just its partition. */
  readonly readWholeTable: boolean;
  readonly code: CodeVersion;
  readonly entry: Omit<LedgerEntry, "code" | "dataVersion">;
  /** Why the step ran. */
  readonly causes?: readonly Cause[];
  /** Undefined if the rows stay as they are. */
  readonly files: { readonly add: readonly NewFile[]; readonly remove: readonly DataFile[] | "all" } | undefined;
  readonly quarantine: { readonly replace: boolean; readonly files: readonly NewFile[] } | undefined;
  readonly signal: AbortSignal;
}

function dataVersions(state: TableState | undefined): string {
  return JSON.stringify([...(state?.partitions ?? [])].map(([key, record]) => [key, dataVersionOf(record)]));
}

/** Whether what the step saw of its partition, or of the whole table if it read that, is still so. */
export function stillHolds({ found, request, readWholeTable }: Proposal, state: TableState | undefined): boolean {
  if (found === state) return true;
  const [then, now] = [found, state].map((each) => each?.partitions.get(request.partition));
  const clearedByOwnRun = request.fromScratch === "table" && now === undefined;
  const sameRecord = then?.entryVersion === now?.entryVersion && then?.foreignVersion === now?.foreignVersion;
  if (!clearedByOwnRun && (!sameRecord || (then && found?.table !== state?.table))) return false;
  return !readWholeTable || dataVersions(found) === dataVersions(state);
}

/** Moves staged files into a table's folder. No reader sees them until a commit names them. */
export async function placeFiles(
  table: Table,
  files: readonly StagedFile[],
  partitionColumns: readonly string[],
  generation = 0,
): Promise<NewFile[]> {
  const moves: Adoption[] = [];
  const placed = files.map(({ path, size, rows, stats, partitionValues, claim }) => {
    if (claim) return { path: claim(), size, rows, stats, partitionValues };
    const { name, uri } = newFileName(partitionColumns, partitionValues, generation);
    moves.push([path, name]);
    return { path: uri, size, rows, stats, partitionValues };
  });
  await table.storage.adoptAll(moves);
  return placed;
}

/** Only for files that are known never to have been committed. */
export async function discardFiles(table: Table, files: readonly NewFile[] = []): Promise<void> {
  await Promise.all(files.map(({ path }) => table.storage.remove(decodeURIComponent(path))));
}
