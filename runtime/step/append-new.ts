import { generationOf } from "../delta/file-names.js";
import { FILE_NUMBER } from "../engines/duckdb/parquet-scan.js";
import type { StagedFile } from "../engines/duckdb/parquet-write.js";
import { withoutPaths } from "../ledger/late-columns.js";
import { absentColumns, nullableInFiles } from "../project/absent-columns.js";
import { comparedColumns } from "./keyed/matching.js";
import { exceptAll, lateColumnsIn, newRowsOnly } from "./new-rows-only.js";
import type { RowEngine } from "./row-engine.js";
import type { Step } from "./step-types.js";
import type { StoredPartition } from "./stored-partition.js";

interface OlderFiles {
  readonly absent: readonly string[];
  readonly positions: Set<number>;
}

/**
 * The first release added nullable columns with no record in the ledger, so only the files can tell which rows were
 * written without them. Those that lack the fewest come first.
 */
async function olderFiles(step: Step, { files }: StoredPartition): Promise<OlderFiles[]> {
  const { project, asset, session } = step;
  const table = project.table(asset.key);
  // The files of a Spark asset in a store are not brought to this machine.
  if (asset.engine === "spark" && !table.storage.isLocal) return [];
  const recorded = lateColumnsIn(step).flatMap((paths) => paths.flatMap((path) => (path.length === 1 ? path : [])));
  const isUnrecorded = (name: string): boolean => !recorded.includes(name);
  const nullable = nullableInFiles(asset);
  if (!nullable.some(isUnrecorded)) return [];
  const unmarked = files.filter((file) => generationOf(file) === 0);
  const absentIn = await absentColumns(session, table, unmarked, nullable);
  const groups = new Map<string, OlderFiles>();
  for (const [position, file] of files.entries()) {
    const absent = absentIn.get(file);
    if (!absent?.some(isUnrecorded)) continue;
    const group = groups.get(JSON.stringify(absent)) ?? { absent, positions: new Set() };
    groups.set(JSON.stringify(absent), group);
    group.positions.add(position);
  }
  return [...groups.values()].sort((a, b) => a.absent.length - b.absent.length);
}

/** Writes the rows of `fresh` that are not stored yet. A stored row is compared only on the columns that it was written with. */
export async function writeUnseenRows(
  step: Step,
  engine: RowEngine,
  fresh: readonly StagedFile[],
  stored: StoredPartition,
): Promise<StagedFile[]> {
  const { columns } = step.asset;
  const older = await olderFiles(step, stored);
  const marked = stored.files.flatMap((file, position) =>
    generationOf(file) > 0 ? `WHEN ${position} THEN ${generationOf(file)}` : [],
  );
  const byFile = marked.length > 0 ? `CASE o.${FILE_NUMBER} ${marked.join(" ")} ELSE 0 END` : undefined;
  const all = await engine.scanStored(stored, columns, { fileNumbers: byFile !== undefined || older.length > 0 });
  const olderPositions = older.flatMap(({ positions }) => [...positions]);
  const others = older.length > 0 ? `SELECT * FROM (${all}) WHERE ${FILE_NUMBER} NOT IN (${olderPositions})` : all;
  let rows = newRowsOnly(step, engine.scan(fresh, columns), others, columns, byFile);

  const lateFields = lateColumnsIn(step).flatMap((paths) => paths.filter((path) => path.length > 1));
  for (const { absent, positions } of older) {
    const known = withoutPaths(comparedColumns(step), [...absent.map((name) => [name]), ...lateFields]);
    const held = await engine.scanStored(stored, columns, { only: (position) => positions.has(position) });
    if (known.length > 0) rows = exceptAll(step, rows, held, columns, known);
  }
  return engine.write(rows, columns);
}
