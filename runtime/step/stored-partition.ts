import type { AssetDefinition } from "../define/asset.js";
import type { Field } from "../define/data-type.js";
import type { DataFile } from "../delta/actions.js";
import type { StagedFile } from "../engines/duckdb/parquet-write.js";
import { countRows, filesIn, keyFilter } from "../project/table-scan.js";
import type { RowChanges, Step } from "./step-types.js";

/** The rows that a step's partition holds before the step. */
export interface StoredPartition {
  readonly files: readonly DataFile[];
  readonly rows: number;
}

/** What a write does to the partition. */
export interface Effect {
  readonly add: readonly StagedFile[];
  /** Positions in `StoredPartition.files`; or whatever the partition holds when the commit is made. */
  readonly remove: ReadonlySet<number> | "all";
  readonly rows: number;
  readonly changes?: RowChanges;
}

export const NOTHING_STORED: StoredPartition = { files: [], rows: 0 };

/** The columns of the asset's files and of their layout: all but the partition column. */
export function storedColumns({ tableColumns = [], partitions }: AssetDefinition): Field[] {
  return tableColumns.filter(({ name }) => name !== partitions?.column);
}

export async function readStoredPartition({ project, asset, state, request }: Step): Promise<StoredPartition> {
  if (!state) return NOTHING_STORED;
  const table = project.table(asset.key);
  const only = keyFilter(asset, [request.partition]);
  const files = await filesIn(table, state, only);
  return { files, rows: await countRows(project, table, state, only) };
}
