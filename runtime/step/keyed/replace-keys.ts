import type { KeyedWrite } from "../../define/asset.js";
import { dialectOf } from "../../engines/dialect.js";
import { type StagedFile, totalRows } from "../../engines/duckdb/parquet-write.js";
import { unionAll } from "../../engines/duckdb/sql-text.js";
import type { RowEngine } from "../row-engine.js";
import type { Step } from "../step-types.js";
import type { Effect, StoredPartition } from "../stored-partition.js";
import { comparedColumns, countByFile, keyColumns, same, valuesIn } from "./matching.js";

/** The columns of both queries' rows, with `__side`: 1 for a new row and -1 for a stored one. */
function bothSides(list: string, fresh: string, stored: string): string {
  return unionAll([`SELECT ${list}, 1 AS __side FROM (${fresh})`, `SELECT ${list}, -1 AS __side FROM (${stored})`]);
}

/**
 * The new rows replace all the stored rows of their keys. A key whose rows are the same as before is left alone, and
 * only the files that hold another are written again.
 */
export async function replaceKeys(
  step: Step,
  engine: RowEngine,
  { keys, deleteMissing }: KeyedWrite,
  fresh: readonly StagedFile[],
  stored: StoredPartition,
): Promise<Effect> {
  const { columns } = step.asset;
  const { columnList } = dialectOf(step.asset);
  const compared = comparedColumns(step);
  const key = keyColumns(step, keys);
  const sameKey = same(step, key);
  const incoming = engine.scan(fresh, columns);
  const numbered = await engine.scanStored(stored, columns, { fileNumbers: true });
  const ofKeysIn = (rows: string, others: string): string =>
    `SELECT o.* FROM (${rows}) o SEMI JOIN (${others}) n ON ${sameKey}`;

  const sides = bothSides(columnList(compared), incoming, ofKeysIn(numbered, incoming));
  const surplus = `SELECT *, sum(__side) OVER (PARTITION BY ${valuesIn(step, "n", compared)}) AS __surplus FROM (${sides}) n`;
  const differing = await engine.write(ofKeysIn(incoming, `SELECT * FROM (${surplus}) WHERE __surplus <> 0`), columns);
  const changed = engine.scan(differing, columns);

  const remove = new Set<number>();
  const countLeaving = (join: string): Promise<number> =>
    countByFile(engine, `(${numbered}) o ${join} n ON ${sameKey}`, remove);
  const replaced = differing.length > 0 ? await countLeaving(`SEMI JOIN (${changed})`) : 0;
  const missing = deleteMissing ? await countLeaving(`ANTI JOIN (${incoming})`) : 0;
  const given = totalRows(differing);
  const rows = stored.rows + given - replaced - missing;
  if (remove.size === 0) return { add: differing, remove, rows, changes: { added: given, updated: 0, removed: 0 } };

  const old = await engine.scanStored(stored, columns, { only: (position) => remove.has(position) });
  // Of each key, as many rows count as updated as it has both before and after.
  const perKey = `SELECT least(count(*) FILTER (WHERE __side = 1), count(*) FILTER (WHERE __side = -1)) AS __both
    FROM (${bothSides(columnList(key), changed, ofKeysIn(old, changed))}) n GROUP BY ${valuesIn(step, "n", key)}`;
  const [counted] = await engine.all(`SELECT sum(__both) AS n FROM (${perKey})`);
  const updated = Number(counted?.n ?? 0);
  const untouched = `SELECT o.* FROM (${old}) o ANTI JOIN (${changed}) n ON ${sameKey}`;
  const add = await engine.write(
    unionAll([deleteMissing ? ofKeysIn(untouched, incoming) : untouched, changed]),
    columns,
  );
  return { add, remove, rows, changes: { added: given - updated, updated, removed: replaced - updated + missing } };
}
