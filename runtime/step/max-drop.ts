import type { RowEngine } from "./row-engine.js";
import type { Step } from "./step-types.js";
import { type StoredPartition, storedColumns } from "./stored-partition.js";

/** Counts a query's rows. Of a history, only the present versions count. */
export async function countPresent({ asset }: Step, engine: RowEngine, query: string): Promise<number> {
  const filter = asset.write.mode === "history" ? " WHERE valid_to IS NULL" : "";
  const [counted] = await engine.all(`SELECT count(*) AS n FROM (${query})${filter}`);
  return Number(counted?.n);
}

/** The rows from which `maxDrop` measures a build's fall. `readStored` is not called if the table is being replaced. */
export async function rowsBeforeBuild(
  step: Step,
  engine: RowEngine,
  discards: boolean,
  readStored: () => Promise<StoredPartition>,
): Promise<number> {
  const { asset, request, record } = step;
  const isHistory = asset.write.mode === "history";
  if (discards) {
    // An edit of the columns can also replace the table, and that is no consent to a fall.
    const isAskedFor = request.fromScratch !== undefined && request.demand?.kind === "forced";
    return isAskedFor || isHistory ? 0 : (record?.entry?.rows ?? 0);
  }
  const stored = await readStored();
  if (!isHistory || stored.rows === 0) return stored.rows;
  return countPresent(step, engine, await engine.scanStored(stored, storedColumns(asset)));
}
