import { expectFittingStatistics } from "../../engines/duckdb/conform.js";
import type { StagedFile } from "../../engines/duckdb/parquet-write.js";
import { asStagedFile } from "../../engines/duckdb/written-file.js";
import { keepsSmallFiles, keyValues, quarantiningChecks, type Staged } from "../stage.js";
import type { Step } from "../step-types.js";

/** More files than this come from batches whose columns keep changing, and are better joined. */
const MOST_FILES = 64;

/** A body's own files as the step's staged rows, if they need no cast and no sorting into other files. */
export async function stageAsWritten(step: Step, paths: readonly string[]): Promise<Staged | undefined> {
  const { asset, session } = step;
  const { columns } = asset;
  const isDivided = asset.partitionBy.length > 0 || quarantiningChecks(step).length > 0 || keepsSmallFiles(asset);
  if (isDivided || paths.length > MOST_FILES) return undefined;
  const good: StagedFile[] = [];
  for (const path of paths) {
    const file = await asStagedFile(session, path, columns, keyValues(step));
    if (!file) return undefined;
    try {
      expectFittingStatistics(file, columns);
    } catch {
      // The cast finds the row, and reports it or quarantines it.
      return undefined;
    }
    if (file.rows > 0) good.push(file);
  }
  return { columns, good, rejected: [], misfits: [] };
}
