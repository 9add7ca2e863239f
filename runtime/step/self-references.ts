import { looksInSelf, type Reference } from "../define/checks.js";
import type { Field } from "../define/data-type.js";
import { dialectOf } from "../engines/dialect.js";
import { unionAll } from "../engines/duckdb/sql-text.js";
import { keysIn, type ParentKeys, passes, rowsFailing } from "./check-sql.js";
import { keyColumns, same } from "./keyed/matching.js";
import type { NewRows, RowEngine } from "./row-engine.js";
import { quarantiningChecks, withKey } from "./stage.js";
import type { Step } from "./step-types.js";
import { type StoredPartition, storedColumns } from "./stored-partition.js";

/** A query for the stored rows of the asset's other partitions, if it is partitioned. Of a history, the present ones. */
export function otherPartitions({ asset, request, tables }: Step): string[] {
  if (!asset.partitions) return [];
  const { identifier, typedLiteral } = dialectOf(asset);
  const isOther = `${identifier(asset.partitions.column)} <> ${typedLiteral(request.partition, { kind: "string" })}`;
  const isPresent = asset.write.mode === "history" ? " AND valid_to IS NULL" : "";
  return [`SELECT * FROM (${new Map(tables).get("self")}) WHERE ${isOther}${isPresent}`];
}

/** The keys of the rows that are stored, and that the write leaves whichever of the `fresh` rows it takes. */
async function lastingKeys(
  step: Step,
  engine: RowEngine,
  check: Reference,
  fresh: string,
  stored: StoredPartition | undefined,
): Promise<string[]> {
  const { asset } = step;
  const { write } = asset;
  const lasting = otherPartitions(step);
  if (stored?.rows && !("deleteMissing" in write && write.deleteMissing)) {
    const scan = await engine.scanStored(stored, storedColumns(asset));
    let rows = `SELECT * FROM (${scan})${write.mode === "history" ? " WHERE valid_to IS NULL" : ""}`;
    // A row that takes the place of another may have a different key.
    if ("keys" in write && !write.keys.includes(check.key)) {
      rows = `SELECT o.* FROM (${rows}) o ANTI JOIN (${fresh}) n ON ${same(step, keyColumns(step, write.keys))}`;
    }
    lasting.push(withKey(step, rows));
  }
  return lasting.map((rows) => keysIn(step, check, rows));
}

/** Takes from `keys` those that descend from an orphan, so that a long chain does not cost a pass for each link. */
function withoutDescendants(step: Step, check: Reference, rows: string, keys: string, lasting: string[]): string {
  const { identifier } = dialectOf(step.asset);
  const [key, parent] = [identifier(check.key), identifier(check.column)];
  const links = `SELECT ${key} AS __key, any_value(${parent}) AS __parent FROM (${rows}) GROUP BY ALL
    HAVING count(DISTINCT ${parent}) = 1 AND count(${parent}) = count(*)`;
  const isLasting = lasting.length > 0 ? `(__key IN (${unionAll(lasting)})) IS TRUE` : "false";
  return `WITH RECURSIVE __links AS MATERIALIZED (SELECT * FROM (${links}) WHERE NOT (${isLasting})),
    __lost AS (
      SELECT __key FROM __links WHERE (__parent IN (${keys})) IS NOT TRUE
      UNION SELECT __links.__key FROM __links JOIN __lost ON __links.__parent = __lost.__key)
    SELECT __key FROM (${keys}) ANTI JOIN __lost USING (__key)`;
}

/** `judged` holds the rows that fit their columns, so the misfits of `staged` are added to it. */
function withMisfits(engine: RowEngine, judged: NewRows, staged: NewRows): NewRows {
  if (staged.misfits === 0) return judged;
  const misfits = `SELECT * FROM (${staged.quarantineQuery()}) WHERE _raw IS NOT NULL`;
  const rejected = judged.quarantineQuery();
  const query = rejected ? unionAll([rejected, misfits]) : misfits;
  return {
    ...judged,
    misfits: staged.misfits,
    quarantined: judged.quarantined + staged.misfits,
    quarantineQuery: () => query,
    quarantineFiles: () => engine.writeQuarantine(query, staged.columns),
  };
}

/** The keys that are left once every row whose parent is missing, or is itself set aside, has been set aside. */
async function settledKeys(
  step: Step,
  engine: RowEngine,
  checks: readonly Reference[],
  good: string,
  columns: readonly Field[],
  stored: StoredPartition | undefined,
): Promise<ParentKeys> {
  const { asset } = step;
  const hasVersions = asset.write.mode === "history" && columns.some(({ name }) => name === "valid_to");
  const needed = [...checks.flatMap(({ column, key }) => [column, key]), ...asset.partitionBy];
  const narrow = columns.filter(({ name }) => needed.includes(name));
  const lasting = new Map<Reference, string[]>();
  for (const check of checks) lasting.set(check, await lastingKeys(step, engine, check, good, stored));

  let rows = withKey(step, hasVersions ? `SELECT * FROM (${good}) WHERE valid_to IS NULL` : good);
  for (;;) {
    const parents = new Map<string, string>();
    const shortcut = new Map<string, string>();
    for (const [check, others] of lasting) {
      const keys = unionAll([keysIn(step, check, rows), ...others]);
      parents.set(check.name, keys);
      // Spark limits how deep a recursion may go.
      shortcut.set(check.name, asset.engine === "spark" ? keys : withoutDescendants(step, check, rows, keys, others));
    }
    const allPass = (keys: ParentKeys["keys"]): string =>
      checks.map((check) => passes(step, check, { keys })).join(" AND ");
    const orphans = await engine.all(`SELECT 1 AS found FROM (${rowsFailing(step, allPass(parents), rows)}) LIMIT 1`);
    if (orphans.length === 0) return { keys: parents, hasVersions };
    const left = rowsFailing(step, `NOT (${allPass(shortcut)})`, rows);
    const files = await engine.write(`SELECT ${dialectOf(asset).columnList(narrow)} FROM (${left})`, narrow);
    rows = withKey(step, engine.scan(files, narrow));
  }
}

/**
 * Applies each `references` in `self` that quarantines, which staging cannot do, as it turns on the fate of other rows.
 * The `loads` are judged together. `stored` is what the partition holds, unless the loads replace it.
 */
export async function setOrphansAside(
  step: Step,
  engine: RowEngine,
  loads: readonly [NewRows, ...NewRows[]],
  stored?: StoredPartition,
): Promise<readonly [NewRows, ...NewRows[]]> {
  const checks = quarantiningChecks(step).filter(looksInSelf);
  if (checks.length === 0) return loads;
  const [{ columns }] = loads;
  const good = unionAll(loads.map((load) => engine.scan(load.good, columns)));
  const parents = await settledKeys(step, engine, checks, good, columns, stored);
  const judged: NewRows[] = [];
  for (const load of loads) {
    const allPass = checks.map((check) => passes(step, check, parents)).join(" AND ");
    const orphans = rowsFailing(step, allPass, withKey(step, load.fitting()));
    const [found] = await engine.all(`SELECT 1 AS found FROM (${orphans}) LIMIT 1`);
    const again = found && (await engine.stageRows(load.fitting(), columns, false, parents));
    judged.push(again ? { ...withMisfits(engine, again, load), parents } : load);
  }
  return judged as [NewRows, ...NewRows[]];
}
