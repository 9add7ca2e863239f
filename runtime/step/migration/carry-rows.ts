import { partitionColumnsOf, quarantineKey } from "../../define/asset.js";
import { timestampText } from "../../define/calendar.js";
import { wasHistory } from "../../define/table-columns.js";
import { isDated, uniqueKeyOf } from "../../define/write.js";
import type { DataFile, NewFile } from "../../delta/actions.js";
import type { TableState } from "../../delta/table-state.js";
import { columnsOf } from "../../delta/table-state.js";
import { Converter } from "../../engines/convert.js";
import { dialectOf } from "../../engines/dialect.js";
import { FILE_NUMBER } from "../../engines/duckdb/parquet-scan.js";
import { totalRows } from "../../engines/duckdb/parquet-write.js";
import { unionAll } from "../../engines/duckdb/sql-text.js";
import { auditNewRows, auditPartition } from "../audit.js";
import { heldColumns, scanHeldRows } from "../held-rows.js";
import { keyColumns, valuesIn } from "../keyed/matching.js";
import { countPresent } from "../max-drop.js";
import { exceptAll } from "../new-rows-only.js";
import { placeFiles } from "../proposal.js";
import type { NewRows, RowEngine } from "../row-engine.js";
import { setOrphansAside } from "../self-references.js";
import type { CheckResult, Step } from "../step-types.js";
import { storedColumns } from "../stored-partition.js";
import { expectNoOrphansElsewhere } from "./orphans-elsewhere.js";
import { redated, withDeletionsOnly } from "./redate.js";

/** What the checks found in one partition's stored rows. */
export interface Audit {
  readonly checks: CheckResult[];
  quarantined: number;
}

/** What a migration has to do to one partition. */
export interface CarryRequest {
  /** The stored partitions that make it up: itself, unless the partitioning is being taken away. */
  readonly storedKeys: readonly string[];
  /** The files have to be written again, whatever the checks say. */
  readonly rewrites: boolean;
  /** The loss of rows and values was accepted. */
  readonly mayLose: boolean;
  /** The quarantined rows are judged again too, so that a loosened check lets them in. */
  readonly readmits: boolean;
}

/** One partition's rows under the new declaration. Its files are in the table's folder, and no commit names them yet. */
export interface CarriedRows {
  readonly rows: number;
  readonly remove: readonly DataFile[];
  readonly add: readonly NewFile[];
  readonly readmitted: readonly NewFile[];
  readonly lostRows: boolean;
  readonly quarantine: { readonly replace: boolean; readonly files: readonly NewFile[] };
}

/** The stored rows under the declared columns, less those that the new write mode has no place for. */
function convertedRows(step: Step, scan: string, mayLose: boolean): string {
  const { asset, state, record } = step;
  const dialect = dialectOf(asset);
  const { write } = asset;
  const stored = columnsOf(state as TableState);
  const columns = storedColumns(asset);
  const hasVersions = wasHistory(stored, asset.columns);
  const keepsVersions = write.mode === "history" || write.mode.startsWith("append");
  let rows = hasVersions && !keepsVersions ? `SELECT * FROM (${scan}) WHERE valid_to IS NULL` : scan;
  let from = stored;
  if (write.mode === "history" && !hasVersions) {
    const loadedAt = dialect.typedLiteral(timestampText(record?.entry?.at ?? Date.now()), { kind: "timestamp" });
    rows = `SELECT *, ${loadedAt} AS valid_from FROM (${rows})`;
    from = [...stored, ...columns.filter(({ name }) => name === "valid_from")];
  }
  const converter = new Converter(dialect);
  const keys = mayLose ? uniqueKeyOf(write) : undefined;
  const more = keys ? [FILE_NUMBER] : [];
  const converted = converter.rows(rows, from, columns, more);
  const versions = isDated(write) ? withDeletionsOnly(step, write, converted, more) : converted;
  if (!keys) return versions;
  // Of the rows of one key, or of one key and time, the one in the newest file stays. The exempt rows all stay.
  const identity = valuesIn(step, "n", keyColumns(step, isDated(write) ? [...keys, write.at] : keys));
  const isClosed = write.mode === "history" ? "valid_to IS NOT NULL" : "false";
  const isExempt = isDated(write) ? `${dialect.identifier(write.at)} IS NULL` : isClosed;
  const newestFirst = `${isDated(write) ? "valid_from DESC, " : ""}${FILE_NUMBER} DESC`;
  const rank = `row_number() OVER (PARTITION BY ${identity}, ${isExempt} ORDER BY ${newestFirst})`;
  const ranked = `SELECT *, ${rank} AS __rank FROM (${versions}) n`;
  return `SELECT ${dialect.columnList(columns)} FROM (${ranked}) WHERE __rank = 1 OR ${isExempt}`;
}

/** Puts the stored rows through the casts and the checks that quarantine. */
async function stageStoredRows(step: Step, engine: RowEngine, scan: string, mayLose: boolean): Promise<NewRows> {
  const { write } = step.asset;
  const columns = storedColumns(step.asset);
  const rows = convertedRows(step, scan, mayLose);
  if (!isDated(write)) return engine.stageRows(rows, columns, mayLose);
  // A row with no time has no place in the history, so it does not fit.
  const required = columns.map((column) => (column.name === write.at ? { ...column, nullable: false } : column));
  const staged = await engine.stageRows(rows, required, mayLose);
  const good = await engine.write(redated(step, write, engine.scan(staged.good, columns)), columns);
  // A `references` in `self` stages these again, so they need their new dates too.
  const held = staged.quarantineQuery();
  const rejected = held
    ? [`SELECT ${dialectOf(step.asset).columnList(columns)} FROM (${held}) WHERE _raw IS NULL`]
    : [];
  return { ...staged, good, fitting: () => unionAll([engine.scan(good, columns), ...rejected]) };
}

/** Queries for the quarantined rows that are judged again, and for those that stay where they are. */
function divideHeldRows(step: Step, held: string, stored: string): { candidates?: string; staying: string } {
  const { identifier, columnList } = dialectOf(step.asset);
  const columns = storedColumns(step.asset);
  // A row that did not fit has only its JSON, and one that lacks a required value cannot go back either.
  const isWhole = [
    "_raw IS NULL",
    ...columns.flatMap(({ name, nullable }) => (nullable ? [] : `${identifier(name)} IS NOT NULL`)),
  ].join(" AND ");
  const whole = `SELECT * FROM (${held}) WHERE ${isWhole}`;
  const broken = `SELECT * FROM (${held}) WHERE NOT (${isWhole})`;
  // Under an earlier write mode, the source may have sent a quarantined row again after the check had gone.
  const compared = columns.filter((column) => !column.volatile);
  const unstored = exceptAll(step, whole, stored, heldColumns(columns), compared);
  return {
    candidates: `SELECT ${columnList(columns)} FROM (${unstored})`,
    staying: unionAll([broken, exceptAll(step, whole, unstored, heldColumns(columns), compared)]),
  };
}

function together(first: NewRows, second: NewRows): NewRows {
  return {
    ...first,
    parents: first.parents ?? second.parents,
    good: [...first.good, ...second.good],
    fitting: () => unionAll([first.fitting(), second.fitting()]),
    failures: first.failures.map((count, index) => count + (second.failures[index] ?? 0)),
    misfits: first.misfits + second.misfits,
    quarantined: first.quarantined + second.quarantined,
    quarantineFiles: async () => [...(await first.quarantineFiles()), ...(await second.quarantineFiles())],
  };
}

/** Converts one partition's stored rows, and puts them through the checks. */
export async function carryRows(
  step: Step,
  engine: RowEngine,
  request: CarryRequest,
  audit: Audit,
): Promise<CarriedRows> {
  const { project, asset } = step;
  const { storedKeys, rewrites, mayLose, readmits } = request;
  const state = step.state as TableState;
  const table = project.table(asset.key);
  const dialect = dialectOf(asset);
  const columns = storedColumns(asset);
  const files = await table.files(state, storedKeys);
  const scan = await engine.scanTable(table, state, files);
  const [counted] = await engine.all(`SELECT count(*) AS n FROM (${scan})`);
  const converted = await stageStoredRows(step, engine, scan, mayLose);

  const found = rewrites || readmits ? await scanHeldRows(step, engine, storedKeys) : undefined;
  const held = found && new Converter(dialect, "try").rows(found.query, found.columns, heldColumns(columns));
  const { candidates, staying } =
    held && readmits ? divideHeldRows(step, held, engine.scan(converted.good, columns)) : { staying: held };
  const returning = candidates ? [await engine.stageRows(candidates, columns, false)] : [];
  const [kept, judgedAgain] = await setOrphansAside(step, engine, [converted, ...returning]);
  const staged = judgedAgain ? together(kept, judgedAgain) : kept;

  await auditNewRows(step, engine, staged);
  const rows = totalRows(staged.good);
  // A loss that was accepted is no fall.
  const rowsBefore = async (): Promise<number> => {
    if (mayLose) return 0;
    const before = convertedRows(step, scan, false);
    return countPresent(step, engine, isDated(asset.write) ? redated(step, asset.write, before) : before);
  };
  await auditPartition(step, engine, async () => engine.scan(staged.good, columns), rows, rowsBefore);
  audit.quarantined = staged.quarantined;

  const lostRows = totalRows(kept.good) < Number(counted?.n);
  if (lostRows)
    await expectNoOrphansElsewhere(step, engine, convertedRows(step, scan, false), engine.scan(staged.good, columns));
  const swaps = rewrites || lostRows;
  const stillHeld = staying ? await engine.writeQuarantine(staying, columns) : [];
  const heldFiles = [...stillHeld, ...(await staged.quarantineFiles())];
  const layout = partitionColumnsOf(asset);
  return {
    rows,
    remove: swaps ? files : [],
    add: swaps ? await placeFiles(table, kept.good, layout) : [],
    readmitted: await placeFiles(table, judgedAgain?.good ?? [], layout),
    lostRows,
    quarantine: {
      replace: rewrites || readmits,
      files: await placeFiles(
        project.table(quarantineKey(asset)),
        heldFiles,
        asset.partitions ? [asset.partitions.column] : [],
      ),
    },
  };
}
