import type { Write } from "../define/asset.js";
import { timestampText } from "../define/calendar.js";
import { FILE_NUMBER } from "../engines/parquet-scan.js";
import { type StagedFile, totalRows } from "../engines/parquet-write.js";
import { columnList, identifier, typedLiteral, unionAll } from "../engines/sql-text.js";
import { MedallionError } from "../errors.js";
import { findRepeats } from "./audit.js";
import { scanFiles, writeFiles } from "./stage.js";
import type { Step } from "./step-types.js";
import { type Effect, type StoredPartition, storedColumns } from "./stored-partition.js";

type KeyedWrite = Extract<Write, { keys: readonly string[] }>;

/** A join condition under which null equals null. */
function same(names: readonly string[], left: string, right: string): string {
  return names
    .map((name) => `${left}.${identifier(name)} IS NOT DISTINCT FROM ${right}.${identifier(name)}`)
    .join(" AND ");
}

const comparedNames = ({ asset }: Step): string[] =>
  asset.columns.filter((column) => !column.volatile).map(({ name }) => name);

function appending(files: readonly StagedFile[], stored: StoredPartition): Effect {
  const added = totalRows(files);
  return { add: files, remove: new Set(), rows: stored.rows + added, changes: { added, updated: 0, removed: 0 } };
}

/** EXCEPT ALL on the compared columns, keeping the volatile ones of the rows that are left. */
async function appendNew(step: Step, fresh: readonly StagedFile[], stored: StoredPartition): Promise<Effect> {
  if (stored.rows === 0 || fresh.length === 0) return appending(fresh, stored);
  const { columns } = step.asset;
  const compared = comparedNames(step);
  const numbered = `SELECT *, row_number() OVER (PARTITION BY ${columnList(compared)}) AS __nth FROM (${scanFiles(step, fresh, columns)})`;
  const counted = `SELECT ${columnList(compared)}, count(*) AS __count FROM (${scanFiles(step, stored.local, columns)}) GROUP BY ALL`;
  const query = `SELECT ${columnList(columns, "n")} FROM (${numbered}) n LEFT JOIN (${counted}) o ON ${same(compared, "n", "o")}
    WHERE n.__nth > coalesce(o.__count, 0)`;
  return appending(await writeFiles(step, query, columns), stored);
}

/** Merge and history. Only the files that hold an updated or removed key are written again. */
async function upsert(
  step: Step,
  { mode, keys, deleteMissing }: KeyedWrite,
  fresh: readonly StagedFile[],
  stored: StoredPartition,
): Promise<Effect> {
  const { columns } = step.asset;
  const all = storedColumns(step.asset);
  const incoming = scanFiles(step, fresh, columns);
  const repeats = await findRepeats(step, incoming, keys);
  if (repeats.rows > 0) {
    throw new MedallionError(
      "DUPLICATE_KEY",
      `the new rows repeat a ${mode} key: ${repeats.example}. Keep one row for each key.`,
    );
  }
  if (mode === "merge" && stored.rows === 0) return appending(fresh, stored);

  const isPresent = mode === "history" ? "o.valid_to IS NULL" : "true";
  const present = `SELECT * FROM (${scanFiles(step, stored.local, all, true)}) o WHERE ${isPresent}`;
  // Joining on the keys first keeps the rest of the comparison to the rows that could be equal.
  const matched = `SELECT o.* FROM (${present}) o SEMI JOIN (${incoming}) n ON ${same(keys, "n", "o")}`;
  const differing = await writeFiles(
    step,
    `SELECT n.* FROM (${incoming}) n ANTI JOIN (${matched}) o ON ${same(comparedNames(step), "n", "o")}`,
    columns,
  );
  const changed = scanFiles(step, differing, columns);
  const isUpdated = `EXISTS (SELECT 1 FROM (${changed}) n WHERE ${same(keys, "n", "o")})`;
  const isMissing = deleteMissing
    ? `NOT EXISTS (SELECT 1 FROM (${incoming}) n WHERE ${same(keys, "n", "o")})`
    : "false";

  const touched = await step.session.all<{ file: number; updated: bigint; removed: bigint }>(
    `SELECT file, count(*) FILTER (is_updated) AS updated, count(*) FILTER (is_missing) AS removed
     FROM (SELECT o.${FILE_NUMBER} AS file, ${isUpdated} AS is_updated, ${isMissing} AS is_missing FROM (${present}) o)
     WHERE is_updated OR is_missing GROUP BY file`,
  );
  const [updated, removed] = (["updated", "removed"] as const).map((kind) =>
    touched.reduce((sum, file) => sum + Number(file[kind]), 0),
  ) as [number, number];
  const remove = new Set(touched.map(({ file }) => file));
  const old = scanFiles(
    step,
    stored.local.filter((_, index) => remove.has(index)),
    all,
  );
  const ends = `${isPresent} AND (${isUpdated} OR ${isMissing})`;
  const changes = { added: Math.max(0, totalRows(differing) - updated), updated, removed };

  if (mode === "merge") {
    const add =
      remove.size === 0
        ? differing
        : await writeFiles(step, unionAll([`SELECT * FROM (${old}) o WHERE NOT (${ends})`, changed]), all);
    return { add, remove, rows: stored.rows + totalRows(differing) - updated - removed, changes };
  }
  const now = typedLiteral(timestampText(Date.now()), { kind: "timestamp" });
  const closed = `SELECT o.* REPLACE (CASE WHEN ${ends} THEN ${now} ELSE o.valid_to END AS valid_to) FROM (${old}) o`;
  const opened = `SELECT *, ${now} AS valid_from, CAST(NULL AS TIMESTAMPTZ) AS valid_to FROM (${changed})`;
  return {
    add: await writeFiles(step, unionAll([closed, opened]), all),
    remove,
    rows: stored.rows + totalRows(differing),
    changes,
  };
}

export function replacing(files: readonly StagedFile[]): Effect {
  return { add: files, remove: "all", rows: totalRows(files) };
}

/** Works out how the new rows meet the stored ones. */
export async function applyWriteMode(
  step: Step,
  fresh: readonly StagedFile[],
  stored: StoredPartition,
): Promise<Effect> {
  const { write } = step.asset;
  if (write.mode === "append") return appending(fresh, stored);
  if (write.mode === "append-new") return appendNew(step, fresh, stored);
  return "keys" in write ? upsert(step, write, fresh, stored) : replacing(fresh);
}
