import type { KeyedWrite } from "../define/asset.js";
import type { WholeLoad } from "../define/body.js";
import { timestampText } from "../define/calendar.js";
import { isDated } from "../define/write.js";
import { dialectOf } from "../engines/dialect.js";
import { type StagedFile, totalRows } from "../engines/duckdb/parquet-write.js";
import { unionAll } from "../engines/duckdb/sql-text.js";
import { MedallionError } from "../errors.js";
import { writeUnseenRows } from "./append-new.js";
import { findRepeats } from "./audit.js";
import { addVersions } from "./keyed/dated-history.js";
import { comparedColumns, countByFile, keyColumns, same } from "./keyed/matching.js";
import { replaceKeys } from "./keyed/replace-keys.js";
import type { RowEngine } from "./row-engine.js";
import type { Step } from "./step-types.js";
import { type Effect, type StoredPartition, storedColumns } from "./stored-partition.js";

function appending(files: readonly StagedFile[], stored: StoredPartition): Effect {
  const added = totalRows(files);
  return { add: files, remove: new Set(), rows: stored.rows + added, changes: { added, updated: 0, removed: 0 } };
}

async function appendNew(
  step: Step,
  engine: RowEngine,
  fresh: readonly StagedFile[],
  stored: StoredPartition,
): Promise<Effect> {
  if (stored.rows === 0 || fresh.length === 0) return appending(fresh, stored);
  return appending(await writeUnseenRows(step, engine, fresh, stored), stored);
}

const FEW_FILES = 2;

/** Merge, and a history that is dated by its loads. Only the files that hold an updated or removed key are written again. */
async function upsert(
  step: Step,
  engine: RowEngine,
  { mode, keys, deleteMissing }: KeyedWrite,
  fresh: readonly StagedFile[],
  stored: StoredPartition,
): Promise<Effect> {
  const { columns } = step.asset;
  const { columnList, typedLiteral } = dialectOf(step.asset);
  const all = storedColumns(step.asset);
  const incoming = engine.scan(fresh, columns);
  const repeats = await findRepeats(step, engine, incoming, keys);
  if (repeats.rows > 0) {
    throw new MedallionError(
      "DUPLICATE_KEY",
      `the new rows repeat a ${mode} key: ${repeats.example}. Keep one row for each key.`,
    );
  }
  if (mode === "merge" && stored.rows === 0) return appending(fresh, stored);

  const sameKey = same(step, keyColumns(step, keys));
  const isPresent = mode === "history" ? "o.valid_to IS NULL" : "true";
  const present = `SELECT * FROM (${await engine.scanStored(stored, all, { fileNumbers: true })}) o WHERE ${isPresent}`;
  // Joining on the keys first keeps the rest of the comparison to the rows that could be equal.
  const matched = `SELECT o.* FROM (${present}) o SEMI JOIN (${incoming}) n ON ${sameKey}`;
  const differing = await engine.write(
    `SELECT n.* FROM (${incoming}) n ANTI JOIN (${matched}) o ON ${same(step, comparedColumns(step))}`,
    columns,
  );
  const changed = engine.scan(differing, columns);

  const remove = new Set<number>();
  const countEnding = (join: string): Promise<number> =>
    countByFile(engine, `(${present}) o ${join} n ON ${sameKey}`, remove);
  const updated = differing.length > 0 ? await countEnding(`SEMI JOIN (${changed})`) : 0;
  const removed = deleteMissing ? await countEnding(`ANTI JOIN (${incoming})`) : 0;
  const old = await engine.scanStored(stored, all, { only: (position) => remove.has(position) });
  const changes = { added: Math.max(0, totalRows(differing) - updated), updated, removed };
  const withoutUpdated = `SELECT o.* FROM (${old}) o ANTI JOIN (${changed}) n ON ${sameKey}`;

  if (mode === "merge") {
    const kept = deleteMissing
      ? `SELECT o.* FROM (${withoutUpdated}) o SEMI JOIN (${incoming}) n ON ${sameKey}`
      : withoutUpdated;
    // Changes that stay within a few files tend to come back to them, and then cost every reader less in smaller ones.
    const rows = unionAll([kept, changed]);
    const smaller = remove.size > 0 && remove.size <= FEW_FILES ? await engine.writeSmaller?.(rows, all) : undefined;
    const add = remove.size === 0 ? differing : (smaller ?? (await engine.write(rows, all)));
    return { add, remove, rows: stored.rows + totalRows(differing) - updated - removed, changes };
  }
  const now = typedLiteral(timestampText(Date.now()), { kind: "timestamp" });
  const marked = (query: string): string => `SELECT ${columnList(keys)}, true AS __found FROM (${query})`;
  const flagged = `SELECT o.*, n.__found AS __updated FROM (${old}) o LEFT JOIN (${marked(changed)}) n ON ${sameKey}`;
  const ends = `${isPresent} AND (o.__updated${deleteMissing ? " OR n.__found IS NULL" : ""})`;
  const closed = `SELECT ${columnList(columns, "o")}, o.valid_from, CASE WHEN ${ends} THEN ${now} ELSE o.valid_to END AS valid_to
    FROM (${flagged}) o ${deleteMissing ? `LEFT JOIN (${marked(incoming)}) n ON ${sameKey}` : ""}`;
  const opened = `SELECT *, ${now} AS valid_from, ${typedLiteral(null, { kind: "timestamp" })} AS valid_to FROM (${changed})`;
  const add = await engine.write(unionAll([closed, opened]), all);
  return { add, remove, rows: stored.rows + totalRows(differing), changes };
}

function writeByKey(
  step: Step,
  engine: RowEngine,
  write: KeyedWrite,
  fresh: readonly StagedFile[],
  stored: StoredPartition,
): Promise<Effect> | Effect {
  if (isDated(write)) return addVersions(step, engine, write, fresh, stored);
  if (write.mode !== "replace") return upsert(step, engine, write, fresh, stored);
  return stored.rows === 0 ? appending(fresh, stored) : replaceKeys(step, engine, write, fresh, stored);
}

export function replacing(files: readonly StagedFile[]): Effect {
  return { add: files, remove: "all", rows: totalRows(files) };
}

/** Works out how the new rows meet the stored ones. */
export async function applyWriteMode(
  step: Step,
  engine: RowEngine,
  fresh: readonly StagedFile[],
  stored: StoredPartition,
  whole?: WholeLoad,
): Promise<Effect> {
  const { write } = step.asset;
  if (whole && "keys" in write) {
    const effect = await writeByKey(step, engine, { ...write, deleteMissing: true }, fresh, stored);
    const missing = effect.changes?.removed ?? 0;
    if (missing > 0 && whole.refusal) throw new MedallionError("ROWS_AT_RISK", whole.refusal(missing));
    return effect;
  }
  if (write.mode === "append") return appending(fresh, stored);
  if (write.mode === "append-new") return appendNew(step, engine, fresh, stored);
  return "keys" in write ? writeByKey(step, engine, write, fresh, stored) : replacing(fresh);
}
