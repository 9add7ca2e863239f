/* The kernel refuses a whole table if it does not know one column's type. Here it is shown a copy of the log without that type. */
import { readFile } from "node:fs/promises";
import { type MetaData, parseCommit } from "./actions.js";
import { binding, type NativeTable } from "./binding.js";
import { withLogCopy } from "./log-copy.js";
import { checkpointsAmong, commitName } from "./log-names.js";
import { type DeltaStruct, lackingType } from "./schema.js";
import type { Storage } from "./storage.js";

/** A table in which the version `standIn` has the files and the protocol of the real table's `version`. */
interface MaskedTable {
  readonly table: NativeTable;
  readonly standIn: number;
  readonly version: number;
  /** The real one. */
  readonly metaData: MetaData;
}

export const isUnknownType = (message: string): boolean => message.includes("Unsupported Delta table type");

/** `path` is a commit, or a part of a checkpoint. */
async function metaDataIn(path: string): Promise<MetaData | undefined> {
  if (path.endsWith(".json")) return parseCommit(0, await readFile(path, "utf8")).metaData;
  const { tableFromIPC } = await import("apache-arrow");
  for (const row of tableFromIPC(await binding().parquetToArrow(path)).getChild("metaData") ?? []) {
    if (!row?.schemaString) continue;
    return JSON.parse(JSON.stringify(row, (_, value) => (typeof value === "bigint" ? Number(value) : value)));
  }
  return undefined;
}

function withUnknownTypesAsText(metaData: MetaData): MetaData {
  const schema = JSON.parse(metaData.schemaString) as DeltaStruct;
  const fields = schema.fields.map((field) => (lackingType(field.type) ? { ...field, type: "string" } : field));
  return { ...metaData, schemaString: JSON.stringify({ ...schema, fields }) };
}

/** By default the latest version. The kernel parses only the last schema in a log, so the copy gains one commit. */
export async function withMaskedTypes<T>(
  storage: Storage,
  wanted: number | undefined,
  work: (masked: MaskedTable) => Promise<T>,
): Promise<T> {
  const listing = await storage.list("_delta_log");
  const checkpoints = checkpointsAmong(listing);
  const commits = listing.filter((name) => /^\d{20}\.json$/.test(name)).map((name) => Number.parseInt(name, 10));
  const version = wanted ?? commits.reduce((most, each) => Math.max(most, each), checkpoints.at(-1)?.version ?? 0);
  const start = checkpoints.findLast((checkpoint) => checkpoint.version <= version) ?? { version: -1, names: [] };
  const since = Array.from({ length: version - start.version }, (_, at) => commitName(start.version + 1 + at));
  const names = [...start.names, ...since];
  return withLogCopy(storage, names, async (copy) => {
    for (const name of names.toReversed()) {
      const metaData = await metaDataIn(copy.pathOf(name));
      if (!metaData) continue;
      const standIn = version + 1;
      await copy.write(commitName(standIn), JSON.stringify({ metaData: withUnknownTypesAsText(metaData) }));
      return work({ table: copy.nativeTable(), standIn, version, metaData });
    }
    throw new Error(`version ${version} has no metadata`);
  });
}
