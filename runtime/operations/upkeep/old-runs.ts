import type { StoredFile } from "../../delta/storage.js";
import { FILE_NUMBER, parquetScan } from "../../engines/duckdb/parquet-scan.js";
import { literal } from "../../engines/duckdb/sql-text.js";
import { type Project, STAGING_FOLDER } from "../../project/project.js";
import { isOwnerRunning } from "../../project/scratch.js";
import { localFiles } from "../../project/table-scan.js";
import { SYSTEM_TABLES } from "../../runs/records/system-tables.js";
import { isRunId, runIdsFrom } from "../../runs/run-id.js";
import { commitSwaps, rewrite } from "../../step/rewrite.js";

/** What runs leave behind: their records, their landing files, and the staged files of those that were killed. */

/** Deletes from a system table the rows of runs that began before `cutoff`. Gives how many runs had some. */
export async function trimRecords(project: Project, key: string, cutoff: number, dryRun: boolean): Promise<number> {
  const table = project.table(key);
  const state = await table.refresh();
  if (!state) return 0;
  const column = key === SYSTEM_TABLES.runs.key ? "id" : "run_id";
  const isOld = `${column} < ${literal(runIdsFrom(cutoff))}`;
  const files = await table.files(state);
  const ids = [{ name: column, type: { kind: "string" }, nullable: false } as const];
  const scan = parquetScan(await localFiles(table, files), ids, [], { fileNumbers: true });
  const query = `SELECT count(DISTINCT ${column}) AS runs, list(DISTINCT ${FILE_NUMBER}) AS numbers FROM (${scan}) WHERE ${isOld}`;
  const { runs, numbers } = await project.engine.use((session) =>
    session.one<{ runs: bigint; numbers: number[] | null }>(query),
  );
  if (dryRun || !numbers) return Number(runs);
  const holding = numbers.flatMap((number) => files[number] ?? []);
  const swap = await rewrite(project, key, state, holding, { where: `NOT (${isOld})` });
  const committed = await commitSwaps(project, key, state, [swap], { operation: "DELETE" });
  return committed.length > 0 ? Number(runs) : 0;
}

/** Some files of the lake, and whether they are all that their folder holds. */
export interface Leftover {
  readonly folder: string;
  readonly files: readonly StoredFile[];
  readonly isWhole: boolean;
}

/** Under a run's folder, or under one of its partitions'. */
const isArtifact = (nameInRun: string): boolean => /^([^/]+\/)?artifacts\//.test(nameInRun);

/** Of the given assets; or of all that ever landed anything, declared or not. */
export async function* oldLanding(
  { writeRoot }: Project,
  assets: readonly string[] | undefined,
  cutoffs: { readonly landing: number; readonly artifacts: number },
): AsyncGenerator<Leftover> {
  for (const asset of assets ?? (await writeRoot.list("landing")).sort()) {
    for (const run of (await writeRoot.list(`landing/${asset}`)).filter(isRunId).sort()) {
      const [landing, artifacts] = [run < runIdsFrom(cutoffs.landing), run < runIdsFrom(cutoffs.artifacts)];
      if (!landing && !artifacts) break;
      const folder = `landing/${asset}/${run}`;
      const all = await writeRoot.walk(folder);
      const files = all.filter(({ name }) => (isArtifact(name.slice(folder.length + 1)) ? artifacts : landing));
      yield { folder, files, isWhole: files.length === all.length };
    }
  }
}

/** A run removes what dead processes on its own machine staged. Another machine's files can only be judged by age. */
export async function* oldStaging({ writeRoot }: Project, cutoff: number): AsyncGenerator<Leftover> {
  for (const name of (await writeRoot.list(STAGING_FOLDER)).filter((each) => !isOwnerRunning(each))) {
    const folder = `${STAGING_FOLDER}/${name}`;
    const files = await writeRoot.walk(folder);
    if (files.length > 0 && files.every(({ modified }) => modified < cutoff)) yield { folder, files, isWhole: true };
  }
}
