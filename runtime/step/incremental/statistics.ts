import type { DataFile } from "../../delta/actions.js";
import type { ExternalTable } from "../../delta/external-table.js";
import { checkpointsAmong } from "../../delta/log-names.js";
import type { Table } from "../../delta/table.js";
import type { TableState } from "../../delta/table-state.js";
import { commitsBackFrom } from "../../delta/versions.js";
import type { Session } from "../../engines/duckdb/engine.js";
import { pathList } from "../../engines/duckdb/sql-text.js";
import { holderOf } from "./changed-files.js";

/** A file's `stats`, as any writer may have left them. */
export type FileStatistics = Partial<Record<"minValues" | "maxValues" | "nullCount", Record<string, unknown> | null>>;

/** Listings leave statistics out, which keeps `status` quick. A table gives the same objects for as long as it has the files. */
const known = new WeakMap<DataFile, FileStatistics>();

/** Writers make a checkpoint at least this often. */
const MOST_COMMITS = 100;

async function inCheckpoint(
  session: Session,
  { storage }: Table | ExternalTable,
  version: number,
): Promise<{ path: string; stats: string | null }[]> {
  const checkpoint = checkpointsAmong(await storage.list("_delta_log")).findLast((each) => each.version <= version);
  if (!checkpoint) return [];
  const parts = checkpoint.names.map((name) => ({ path: name, size: 0, partitionValues: {}, rows: null }));
  const paths = pathList(await storage.localPaths(parts));
  return session.all(`SELECT add.path, add.stats FROM read_parquet(${paths}) WHERE add.path IS NOT NULL`);
}

/** The statistics of some of a state's files, from the log. They are empty where it does not have them. */
export async function statisticsOf(
  session: Session,
  table: Table | ExternalTable,
  state: TableState,
  files: readonly DataFile[],
): Promise<FileStatistics[]> {
  const holder = holderOf(table, state);
  const unknown = files.filter((file) => !known.has(file));
  const wanted = new Map(unknown.map((file) => [holder.storage.urlOf(file.path), file]));
  const take = (adds: readonly { path: string; stats?: string | null | undefined }[]): void => {
    for (const { path, stats } of adds) {
      const url = holder.storage.urlOf(path);
      const file = wanted.get(url);
      if (file) known.set(file, (stats && JSON.parse(stats)) || {});
      wanted.delete(url);
    }
  };
  if (wanted.size > 0) {
    for await (const { adds, version } of commitsBackFrom(holder.log, state.version)) {
      take(adds);
      if (wanted.size === 0 || version <= state.version - MOST_COMMITS) break;
    }
  }
  // A checkpoint of a kind that has no such columns costs only time.
  if (wanted.size > 0) take(await inCheckpoint(session, holder, state.version).catch(() => []));
  for (const file of wanted.values()) known.set(file, {});
  return files.map((file) => known.get(file) ?? {});
}
