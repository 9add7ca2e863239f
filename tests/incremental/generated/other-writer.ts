import { randomUUID } from "node:crypto";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { literal } from "../../../runtime/engines/duckdb/sql-text.js";

/*
 * Another engine's commits, made by hand because starting Python for each would take longer than all the rest.
 * Its files have no bounds in their statistics, and some have no statistics.
 */

/** The rows that each kind of commit writes for a file, given a test that picks some of them. */
const REWRITES = {
  delete: (picked) => `from file where not (${picked})`,
  update: (picked, column) =>
    `select * replace (case when ${picked} then null else ${column} end as ${column}) from file`,
  repeat: (picked) => `from file where ${picked}`,
  rewrite: () => "from file order by all desc",
  compact: () => "from file",
};

const FEATURES = ["deletionVectors"];
const WITH_VECTORS = { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: FEATURES, writerFeatures: FEATURES };
const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

/** An inline deletion vector: a Roaring bitmap with one short list of rows. */
function vectorOf(rows) {
  const header = [1681511377, 1, 0, 0, 12346, 1, (rows.length - 1) * 65536, 16];
  const sizeInBytes = header.length * 4 + rows.length * 2;
  const bytes = Buffer.alloc(Math.ceil(sizeInBytes / 4) * 4);
  for (const [index, word] of header.entries()) bytes.writeUInt32LE(word, index * 4);
  for (const [index, row] of rows.entries()) bytes.writeUInt16LE(row, header.length * 4 + index * 2);
  let pathOrInlineDv = "";
  for (let offset = 0; offset < bytes.length; offset += 4)
    for (const power of [4, 3, 2, 1, 0])
      pathOrInlineDv += Z85[Math.floor(bytes.readUInt32BE(offset) / 85 ** power) % 85];
  return { storageType: "i", pathOrInlineDv, sizeInBytes, cardinality: rows.length };
}

/** What a commit does to one file. Rows that an earlier vector took out may come back, which is a change like any other. */
async function actionsFor(session, folder, { rows: _, ...file }, { kind, picked, column, hasStatistics }) {
  const scan = `read_parquet(${literal(join(folder, decodeURIComponent(file.path)))}, hive_partitioning = false)`;
  const verdicts = await session.all(`select ${picked} as hit from ${scan}`);
  const hits = verdicts.flatMap(({ hit }, position) => (hit ? position : []));
  if (hits.length === 0 || (kind === "compact" && file.deletionVector)) return [];
  const dataChange = kind !== "compact";
  const remove = { ...file, dataChange, deletionTimestamp: Date.now() };
  const common = { partitionValues: file.partitionValues, dataChange, modificationTime: Date.now() };
  if (kind === "mask") {
    const deletionVector = vectorOf(hits);
    if (deletionVector.pathOrInlineDv === file.deletionVector?.pathOrInlineDv) return [];
    return [
      { remove },
      { add: { ...file, ...common, deletionVector, stats: JSON.stringify({ numRecords: verdicts.length }) } },
    ];
  }
  const path = `${randomUUID()}.parquet`;
  const rows = `with file as (from ${scan}) ${REWRITES[kind](picked, column)}`;
  const [{ Count }] = await session.all(`copy (${rows}) to ${literal(join(folder, path))}`);
  const stats = hasStatistics ? JSON.stringify({ numRecords: Number(Count) }) : undefined;
  const add = { ...common, path, size: statSync(join(folder, path)).size, stats };
  return kind === "repeat" ? [{ add }] : [{ remove }, { add }];
}

/**
 * Commits one change to a table. `mask` deletes by a deletion vector. `repeat` appends copies of rows, whatever keys the
 * asset declares. `rewrite` keeps the rows and calls that a change, and `compact` does not call it one.
 */
export async function writeAsAnother(project, key, commit) {
  const table = project.table(key);
  const state = await table.refresh();
  if (!state) return;
  const folder = table.storage.location;
  const actions: object[] = [{ commitInfo: { timestamp: Date.now(), operation: commit.kind.toUpperCase() } }];
  if (commit.kind === "mask") actions.push({ protocol: WITH_VECTORS });
  for (const file of await table.files(state))
    actions.push(...(await project.engine.use((session) => actionsFor(session, folder, file, commit))));
  const name = `${String(state.version + 1).padStart(20, "0")}.json`;
  writeFileSync(join(folder, "_delta_log", name), actions.map((action) => JSON.stringify(action)).join("\n"), {
    flag: "wx",
  });
}
