import type { CheckDefinition } from "../../define/asset.js";
import { isRowCheck } from "../../define/checks.js";
import type { Field } from "../../define/data-type.js";
import { type StagedFile, totalRows } from "../../engines/duckdb/parquet-write.js";
import { columnList, unionAll } from "../../engines/duckdb/sql-text.js";
import { auditNewRows, auditPartition } from "../audit.js";
import { heldColumns, scanHeldRows } from "../held-rows.js";
import type { Prepared } from "../prepare.js";
import { quarantiningChecks } from "../stage.js";
import { KeySet } from "./key-set.js";
import type { Increment } from "./new-rows.js";
import type { Refresh } from "./refresh.js";
import { pruneStored, scanStored } from "./replaced.js";

/** Whether the new rows are the very rows that they replace, volatile columns aside. */
async function givesSameRows({ step, engine }: Refresh, { staged, replaced }: Increment): Promise<boolean> {
  if (totalRows(staged.good) !== replaced.rows) return false;
  if (replaced.rows === 0) return true;
  const { columns } = step.asset;
  const compared = columns.filter((column) => !column.volatile);
  const fresh = engine.scan(staged.good, columns);
  if (await engine.surelyDiffer(fresh, replaced.going, compared)) return false;
  const sums = [fresh, replaced.going].map((rows) => engine.hashSums(rows, compared));
  return (await engine.all(`SELECT DISTINCT * FROM (${unionAll(sums)})`)).length === 1;
}

/** The stored rows that stay: all, or at least those that have one of these keys. */
async function stayingRows(refresh: Refresh, { replaced }: Increment, keys?: KeySet): Promise<string> {
  const untouched = refresh.stored.files.filter((file) => !replaced.files.includes(file));
  const scan = await scanStored(refresh, keys ? await pruneStored(refresh, untouched, keys) : untouched);
  const parts = replaced.files.length > 0 ? [scan, replaced.staying] : [scan];
  return unionAll(parts.map((rows) => keys?.within(rows) ?? rows));
}

/** Gives each check the result that it has on the whole partition. One that passed before need only see what is new. */
async function audit(refresh: Refresh, increment: Increment, rows: number, quarantined: number): Promise<void> {
  const { step, engine, temporary, stored, entry } = refresh;
  const { staged, replaced } = increment;
  const { columns, checks } = step.asset;
  const failedBefore = ({ name }: CheckDefinition): number =>
    entry.failures && Object.hasOwn(entry.failures, name) ? (entry.failures[name] as number) : 0;

  const judged = [staged.fitting()];
  if (checks.some((check) => isRowCheck(check) && check.otherwise !== "quarantine" && failedBefore(check) > 0)) {
    const held = replaced.held.staying ?? (await scanHeldRows(step, engine, [step.request.partition]))?.query;
    if (held) judged.push(`SELECT ${columnList(columns)} FROM (${held}) WHERE _raw IS NULL`);
    judged.push(await stayingRows(refresh, increment));
  }
  const failures = quarantiningChecks(step).map(
    (check, index) => failedBefore(check) - (replaced.held.failures[index] ?? 0) + (staged.failures[index] ?? 0),
  );
  await auditNewRows(step, engine, {
    ...staged,
    good: [{ rows }],
    fitting: () => unionAll(judged),
    failures,
    quarantined,
  });

  const fresh = engine.scan(staged.good, columns);
  const rowsFor = async (check: CheckDefinition): Promise<string> => {
    if (check.kind !== "unique" || failedBefore(check) > 0)
      return unionAll([fresh, await stayingRows(refresh, increment)]);
    const key: Field[] = columns.filter(({ name }) => check.columns.includes(name));
    const keys = await KeySet.of(step.session, temporary, key, `SELECT ${columnList(key)} FROM (${fresh})`);
    return unionAll([fresh, await stayingRows(refresh, increment, keys)]);
  };
  await auditPartition(step, engine, rowsFor, rows, async () => stored.rows);
}

/** Only a quarantine that loses rows is written again. */
async function quarantineFiles(
  { engine }: Refresh,
  { staged, replaced: { held } }: Increment,
): Promise<readonly StagedFile[]> {
  if (held.rows === 0) return staged.quarantineFiles();
  const staying = `SELECT ${columnList(heldColumns(staged.columns))} FROM (${held.staying})`;
  const fresh = staged.quarantineQuery();
  return engine.writeQuarantine(unionAll(fresh ? [staying, fresh] : [staying]), staged.columns);
}

/** Audits an increment, and writes again the files that hold the rows which it replaces. */
export async function applyIncrement(refresh: Refresh, increment: Increment): Promise<Prepared> {
  const { step, engine, stored, entry } = refresh;
  const { staged, replaced } = increment;
  const { columns } = step.asset;
  const rows = stored.rows - replaced.rows + totalRows(staged.good);
  const quarantined = entry.quarantined - replaced.held.rows + staged.quarantined;
  await audit(refresh, increment, rows, quarantined);

  const changed = !(await givesSameRows(refresh, increment));
  const rewritten = changed ? replaced.files : [];
  const add =
    rewritten.length > 0
      ? await engine.write(unionAll([replaced.staying, engine.scan(staged.good, columns)]), columns)
      : staged.good;
  const remove = new Set(rewritten.map((file) => stored.files.indexOf(file)));
  return {
    effect: { add, remove, rows },
    stored,
    changed,
    fingerprint: changed ? undefined : entry.fingerprint,
    memory: undefined,
    quarantine: {
      replace: replaced.held.rows > 0,
      files: await quarantineFiles(refresh, increment),
      newRows: quarantined,
    },
  };
}
