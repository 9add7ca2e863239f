/*
 * A history dated `at` a column. A version is known by its key and its time, and lasts until the key's next one. Only a
 * key that was found missing has a `valid_to` that the rows themselves do not give.
 */
import { timestampText } from "../../define/calendar.js";
import type { DataType, Field } from "../../define/data-type.js";
import { showValue } from "../../define/value-encoding.js";
import type { DatedWrite } from "../../define/write.js";
import { dialectOf } from "../../engines/dialect.js";
import { type StagedFile, totalRows } from "../../engines/duckdb/parquet-write.js";
import { unionAll } from "../../engines/duckdb/sql-text.js";
import { MedallionError } from "../../errors.js";
import { findRepeats } from "../audit.js";
import type { RowEngine } from "../row-engine.js";
import type { Step } from "../step-types.js";
import { type Effect, type StoredPartition, storedColumns } from "../stored-partition.js";
import { comparedColumns, countByFile, keyColumns, same, valuesIn } from "./matching.js";

const TIMESTAMP: DataType = { kind: "timestamp" };
const VALID_FROM: Field = { name: "valid_from", type: TIMESTAMP, nullable: false };

/** A row's `valid_from`. Both engines run in UTC, so a date or a time with no zone is taken to be in UTC. */
export function startOf({ asset }: Step, { at }: DatedWrite): string {
  const { identifier, sqlType } = dialectOf(asset);
  return `CAST(${identifier(at)} AS ${sqlType(TIMESTAMP)})`;
}

/** The window of a key's versions in the table `n`, oldest first. */
export const versionsOfKey = (step: Step, { keys }: DatedWrite): string =>
  `(PARTITION BY ${valuesIn(step, "n", keyColumns(step, keys))} ORDER BY valid_from)`;

/** One row for each distinct value of `columns`: the first by `order`. */
export function oneOfEach(step: Step, query: string, columns: readonly Field[], order = "NULL"): string {
  const rank = `row_number() OVER (PARTITION BY ${valuesIn(step, "n", columns)} ORDER BY ${order})`;
  return `SELECT * FROM (SELECT *, ${rank} AS __nth FROM (${query}) n) WHERE __nth = 1`;
}

async function expectDated(step: Step, engine: RowEngine, { at, keys }: DatedWrite, rows: string): Promise<void> {
  if (!step.asset.columns.find(({ name }) => name === at)?.nullable) return;
  const { identifier, columnList } = dialectOf(step.asset);
  const [undated] = await engine.all(
    `SELECT ${columnList(keys)} FROM (${rows}) WHERE ${identifier(at)} IS NULL LIMIT 1`,
  );
  if (!undated) return;
  const check = `{ expect: ${JSON.stringify(`${identifier(at)} is not null`)}, otherwise: "quarantine" }`;
  throw new MedallionError(
    "VALUE_INVALID",
    `"${at}" dates the history, and is null in a new row of ${showValue(undated)}. Give it a value, or set such rows aside with the check ${check}.`,
  );
}

/** The load's versions, each once. Two that differ and have one key and time cannot be put in order. */
async function distinctVersions(step: Step, engine: RowEngine, write: DatedWrite, rows: string): Promise<string> {
  const identity = [...write.keys, write.at];
  if ((await findRepeats(step, engine, rows, identity)).rows === 0) return rows;
  const { columns } = step.asset;
  const distinct = engine.scan(
    await engine.write(selectAll(step, oneOfEach(step, rows, comparedColumns(step))), columns),
    columns,
  );
  const ties = await findRepeats(step, engine, distinct, identity);
  if (ties.rows === 0) return distinct;
  throw new MedallionError(
    "DUPLICATE_KEY",
    `the new rows hold different versions of a key with the same "${write.at}": ${ties.example}. Keep one row for each key and time.`,
  );
}

const selectAll = ({ asset }: Step, query: string): string =>
  `SELECT ${dialectOf(asset).columnList(asset.columns)} FROM (${query})`;

/**
 * Puts new versions among the stored ones of their keys. It gives the new versions, and the stored ones whose `valid_to`
 * has to change, with `valid_from` and `valid_to`.
 */
function revisedVersions(step: Step, write: DatedWrite, fresh: string, stored: string): string {
  const { columnList, typedLiteral } = dialectOf(step.asset);
  const own = columnList(step.asset.columns);
  const key = valuesIn(step, "n", keyColumns(step, write.keys));
  const versions = versionsOfKey(step, write);
  const together = unionAll([
    `SELECT ${own}, valid_from, valid_to, 0 AS __new FROM (${stored})`,
    `SELECT ${own}, valid_from, ${typedLiteral(null, TIMESTAMP)} AS valid_to, 1 AS __new FROM (${fresh})`,
  ]);
  // A new version inherits the end of the stored one that it falls in, so a time in which the key was missing stays so.
  const marked = `SELECT *, max(valid_to) OVER ${versions} AS __end,
    max(__new) OVER (PARTITION BY ${key}, valid_from) AS __given FROM (${together}) n`;
  const followed = `SELECT *, lead(valid_from) OVER ${versions} AS __next FROM (${marked}) n WHERE __new = __given`;
  // The load has this key, so its last version is the present one.
  const end = "CASE WHEN __next IS NOT NULL THEN least(__next, CASE WHEN __end > valid_from THEN __end END) END";
  return `SELECT ${own}, valid_from, ${end} AS valid_to FROM (${followed}) WHERE __new = 1 OR valid_to IS DISTINCT FROM ${end}`;
}

/** Only the files that hold a version which is corrected, or whose `valid_to` changes, are written again. */
export async function addVersions(
  step: Step,
  engine: RowEngine,
  write: DatedWrite,
  fresh: readonly StagedFile[],
  stored: StoredPartition,
): Promise<Effect> {
  const { columns } = step.asset;
  const { columnList, typedLiteral } = dialectOf(step.asset);
  const all = storedColumns(step.asset);
  const key = keyColumns(step, write.keys);
  const sameKey = same(step, key);
  const sameVersion = same(step, [...key, VALID_FROM]);
  await expectDated(step, engine, write, engine.scan(fresh, columns));
  const loaded = await distinctVersions(step, engine, write, engine.scan(fresh, columns));
  const incoming = `SELECT *, ${startOf(step, write)} AS valid_from FROM (${loaded})`;

  const numbered = await engine.scanStored(stored, all, { fileNumbers: true });
  const matched = `SELECT o.* FROM (${numbered}) o SEMI JOIN (${incoming}) n ON ${sameKey}`;
  const unseen = `SELECT n.* FROM (${incoming}) n ANTI JOIN (${matched}) o ON ${same(step, [...comparedColumns(step), VALID_FROM])}`;
  const now = typedLiteral(timestampText(Date.now()), TIMESTAMP);
  const closed = `SELECT ${columnList(columns, "o")}, o.valid_from, greatest(o.valid_from, ${now}) AS valid_to
    FROM (SELECT * FROM (${numbered}) WHERE valid_to IS NULL) o ANTI JOIN (${incoming}) n ON ${sameKey}`;
  const revisions = await engine.write(revisedVersions(step, write, unseen, matched), all);
  const closings = write.deleteMissing && stored.rows > 0 ? await engine.write(closed, all) : [];
  const files = [...revisions, ...closings];

  const remove = new Set<number>();
  const revised = engine.scan(files, all);
  const mayReplace = files.length > 0 && stored.rows > 0;
  const replaced = mayReplace
    ? await countByFile(engine, `(${numbered}) o SEMI JOIN (${revised}) n ON ${sameVersion}`, remove)
    : 0;
  const removed = totalRows(closings);
  const gained = totalRows(files) - replaced;
  const updated = replaced - removed;
  // As in any history, a version that ends another counts as an update and not as an addition.
  const changes = { added: Math.max(0, gained - updated), updated, removed };
  if (remove.size === 0) return { add: files, remove, rows: stored.rows + gained, changes };
  const old = await engine.scanStored(stored, all, { only: (position) => remove.has(position) });
  const untouched = `SELECT o.* FROM (${old}) o ANTI JOIN (${revised}) n ON ${sameVersion}`;
  return { add: await engine.write(unionAll([untouched, revised]), all), remove, rows: stored.rows + gained, changes };
}
