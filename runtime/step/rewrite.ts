import type { Change, DataFile, NewFile } from "../delta/actions.js";
import { idOf } from "../delta/actions.js";
import { commitToTable } from "../delta/commit-loop.js";
import { generationOf } from "../delta/file-names.js";
import { FORMAT } from "../delta/ledger-format.js";
import { columnsOf, type TableState } from "../delta/table-state.js";
import { parquetScan } from "../engines/duckdb/parquet-scan.js";
import { totalRows, writeParquet } from "../engines/duckdb/parquet-write.js";
import { MedallionError } from "../errors.js";
import type { Project } from "../project/project.js";
import { localFiles } from "../project/table-scan.js";
import { discardFiles, placeFiles } from "./proposal.js";

/** Some of a table's files, and those that are to take their place. */
export interface Swap {
  readonly remove: readonly DataFile[];
  readonly add: readonly NewFile[];
}

interface RewriteOptions {
  readonly where?: string;
  /** Columns that none of the files has, and that the new ones should not have either. */
  readonly without?: readonly string[] | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Writes the rows of files from one folder of the layout again, as few files: all, or those that `where` keeps. */
export async function rewrite(
  project: Project,
  key: string,
  state: TableState,
  files: readonly DataFile[],
  { where = "true", without = [], signal }: RewriteOptions,
): Promise<Swap> {
  const table = project.table(key);
  const { partitionColumns } = state.metaData;
  const columns = columnsOf(state).filter(({ name }) => !partitionColumns.includes(name) && !without.includes(name));
  const partitionValues = Object.fromEntries(
    partitionColumns.map((name) => [name, files[0]?.partitionValues[name] || null]),
  );
  const query = `SELECT * FROM (${parquetScan(await localFiles(table, files), columns)}) WHERE ${where}`;
  const scratch = project.staging.child();
  try {
    const staged = await project.engine.use(
      (session) => writeParquet(session, query, scratch.path(), { columns }),
      signal,
    );
    const placed = staged.map((file) => ({ ...file, partitionValues }));
    return {
      remove: files,
      add: await placeFiles(table, placed, partitionColumns, generationOf(files[0] ?? { path: "" })),
    };
  } finally {
    await scratch.remove();
  }
}

/** The same for all their rows. Readers are told that none changed, so the rows are counted. */
export async function joinFiles(...given: Parameters<typeof rewrite>): Promise<Swap> {
  const [project, key] = given;
  const swap = await rewrite(...given);
  const counts = swap.remove.flatMap(({ rows }) => (rows === null ? [] : { rows }));
  if (counts.length < swap.remove.length || totalRows(counts) === totalRows(swap.add)) return swap;
  await discardFiles(project.table(key), swap.add);
  throw new MedallionError("DELTA_FAILED", `The files of ${key} do not hold as many rows as its log says.`);
}

/** Commits the swaps whose files are all still in the table, and gives those. The ledger stays as it is. */
export async function commitSwaps(
  project: Project,
  key: string,
  found: TableState,
  swaps: readonly Swap[],
  kind: Pick<Change, "operation" | "dataChange">,
): Promise<Swap[]> {
  const table = project.table(key);
  let live = [...swaps];
  await commitToTable(table, async (state) => {
    const present = new Set(state?.table === found.table ? (await table.files(state)).map(idOf) : []);
    const holds = ({ remove }: Swap): boolean => remove.every((file) => present.has(idOf(file)));
    for (const { add } of live.filter((swap) => !holds(swap))) await discardFiles(table, add);
    live = live.filter(holds);
    if (live.length === 0) return undefined;
    const add = live.flatMap((swap) => swap.add);
    const remove = live.flatMap((swap) => swap.remove);
    return { ...kind, note: { format: FORMAT }, add, remove };
  });
  return live;
}
