import { accumulates, isOutput } from "../define/asset.js";
import type { TableEdit } from "./edits/table-edit.js";
import type { AssetFacts } from "./facts.js";

/** What a step does with the rows that its partition holds. */
export interface StoredRows {
  /** `replace`: an overwrite's rows give way to new ones. `discard`: rows that were gathered go, or may. */
  readonly action: "keep" | "migrate" | "replace" | "discard" | "refuse";
  /** How many it holds. */
  readonly rows: number;
}

interface Intent {
  readonly edit: TableEdit | undefined;
  readonly fromScratch: "partition" | "table" | undefined;
  readonly acceptLoss: boolean;
  /** It is the asset's first step in the plan. */
  readonly isFirst: boolean;
  readonly mayRun: boolean;
}

function rowsOutsideSet({ ledger, partitions }: AssetFacts): number {
  let rows = 0;
  for (const [key, { entry }] of ledger?.partitions ?? []) if (partitions.indexOf(key) < 0) rows += entry?.rows ?? 0;
  return rows;
}

export function storedRowsOf(own: AssetFacts, key: string, intent: Intent): StoredRows {
  if (isOutput(own.asset)) return { action: "keep", rows: 0 };
  const { edit, fromScratch, acceptLoss, isFirst, mayRun } = intent;
  // After a change of partitioning no step has the stored rows' keys, so the first one answers for them.
  const rows = (own.ledger?.partitions.get(key)?.entry?.rows ?? 0) + (edit && isFirst ? rowsOutsideSet(own) : 0);
  if (edit?.refusal && !acceptLoss && fromScratch !== "table") return { action: "refuse", rows };
  if (fromScratch || acceptLoss) return { action: rows > 0 ? "discard" : "keep", rows };
  if (mayRun && rows > 0 && !accumulates(own.asset.write)) return { action: "replace", rows };
  return { action: edit ? "migrate" : "keep", rows };
}
