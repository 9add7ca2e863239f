import type { DataFile } from "../../delta/actions.js";
import type { LedgerEntry } from "../../ledger/ledger.js";
import type { DuckDbRows } from "../duckdb-rows.js";
import type { Step } from "../step-types.js";
import type { StoredPartition } from "../stored-partition.js";
import type { ChangedRows } from "./changed-rows.js";
import type { PinnedInput } from "./seen.js";
import type { TemporaryTables } from "./temporary-tables.js";

export interface InputChange extends ChangedRows {
  readonly alias: string;
  readonly pinned: PinnedInput;
  /** Its files when it was last read. */
  readonly before: readonly DataFile[];
}

/** One try at refreshing a partition from what changed in its inputs. */
export interface Refresh {
  readonly step: Step;
  readonly engine: DuckDbRows;
  readonly temporary: TemporaryTables;
  /** The partition, and what it was built from. */
  readonly stored: StoredPartition;
  readonly entry: LedgerEntry;
  readonly inputs: readonly PinnedInput[];
  /** Of the inputs that the query reads. None is empty. */
  readonly changes: readonly InputChange[];
}
