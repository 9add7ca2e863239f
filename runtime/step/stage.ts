import { type AssetDefinition, isDerivedBySql } from "../define/asset.js";
import type { Field } from "../define/data-type.js";
import { UNSTORABLE_PARTITION_VALUES } from "../define/partitions.js";
import { dialectOf } from "../engines/dialect.js";
import { expectFittingStatistics, MISFIT_COLUMNS } from "../engines/duckdb/conform.js";
import { type LocalFile, parquetScan } from "../engines/duckdb/parquet-scan.js";
import { type StagedFile, writeParquet } from "../engines/duckdb/parquet-write.js";
import { columnList, literal, unionAll, withTables } from "../engines/duckdb/sql-text.js";
import { MedallionError } from "../errors.js";
import type { ParentKeys } from "./check-sql.js";
import { passes } from "./check-sql.js";
import type { Step } from "./step-types.js";

/** A step's new rows, in files, sorted into those to keep and those to set aside. */
export interface Staged {
  /** Those of the files, without the partition column. */
  readonly columns: readonly Field[];
  readonly good: readonly StagedFile[];
  /** Each file's `split` has a digit for each check that quarantines: 1 where its rows failed. */
  readonly rejected: readonly StagedFile[];
  readonly misfits: readonly StagedFile[];
}

export const keyValues = ({ asset, request }: Step): Record<string, string> =>
  asset.partitions ? { [asset.partitions.column]: request.partition } : {};

/** Adds the partition column to a query's rows. */
export function withKey(
  { asset, request }: Pick<Step, "asset"> & { readonly request: { readonly partition: string } },
  query: string,
): string {
  if (!asset.partitions) return query;
  const { identifier, typedLiteral } = dialectOf(asset);
  return `SELECT *, ${typedLiteral(request.partition, { kind: "string" })} AS ${identifier(asset.partitions.column)} FROM (${query})`;
}

/** A query for files that are laid out as the asset's table is. */
export function scanFiles(
  { asset }: Step,
  files: readonly LocalFile[],
  columns: readonly Field[],
  fileNumbers = false,
): string {
  return parquetScan(files, columns, asset.partitionBy, { fileNumbers });
}

export const SMALL_FILE_BYTES = 16_000_000;

/** A merge or an incremental refresh writes again each file that holds a changed key, so its files are kept small. */
export function keepsSmallFiles(asset: AssetDefinition): boolean {
  return "keys" in asset.write || (isDerivedBySql(asset) && asset.incremental !== false);
}

/** Writes files that are fit to join the step's partition. */
export async function writeFiles(
  step: Step,
  query: string,
  columns: readonly Field[],
  splitBy?: string,
  fileBytes = SMALL_FILE_BYTES,
): Promise<StagedFile[]> {
  const fileSize = keepsSmallFiles(step.asset) ? `${fileBytes}B` : undefined;
  const spreadBy = splitBy && step.fileRanges;
  const options = { columns, layout: step.asset.partitionBy, constants: keyValues(step), splitBy, spreadBy, fileSize };
  return writeParquet(step.session, query, step.scratch.path(), options);
}

export function expectStorableLayout(files: readonly StagedFile[]): void {
  for (const [column, value] of files.flatMap((file) => Object.entries(file.partitionValues))) {
    if (value === null || !UNSTORABLE_PARTITION_VALUES.includes(value)) continue;
    throw new MedallionError(
      "VALUE_INVALID",
      `column "${column}" lays out the files, so it cannot hold '${value}', which Delta reads back as null. Give null, or other text.`,
    );
  }
}

export const quarantiningChecks = ({ asset }: Pick<Step, "asset">): Step["asset"]["checks"] =>
  asset.checks.filter((check) => check.otherwise === "quarantine");

const BITS_IN_A_BIGINT = 63;

/** Sorts rows into files by the checks that they fail. DuckDB splits on a number far faster than on text. */
async function writeJudged(
  step: Step,
  rows: string,
  columns: readonly Field[],
  parents?: ParentKeys,
): Promise<StagedFile[]> {
  const conditions = quarantiningChecks(step).map((check) => passes(step, check, parents));
  const count = conditions.length;
  const asNumber = count <= BITS_IN_A_BIGINT;
  const verdict = asNumber
    ? conditions
        .map((holds, index) => `CASE WHEN ${holds} THEN 0 ELSE ${1n << BigInt(count - 1 - index)} END`)
        .join(" + ")
    : `concat(${conditions.map((holds) => `CASE WHEN ${holds} THEN '0' ELSE '1' END`).join(", ")})`;
  const judged = withTables(step.tables, `SELECT *, ${verdict} AS __verdict FROM (${withKey(step, rows)})`);
  const files = await writeFiles(step, judged, columns, "__verdict");
  return asNumber
    ? files.map((file) => ({
        ...file,
        split: BigInt(file.split ?? 0)
          .toString(2)
          .padStart(count, "0"),
      }))
    : files;
}

/** Runs the query, once, and sorts its rows as they are written. `hasMisfits` says that it ends in `MISFIT_COLUMNS`. */
export async function stage(
  step: Step,
  query: string,
  columns: readonly Field[],
  hasMisfits: boolean,
  parents?: ParentKeys,
): Promise<Staged> {
  let rows = query;
  let misfits: StagedFile[] = [];
  if (hasMisfits) {
    const splitBy = "CASE WHEN __raw IS NULL THEN 'fit' ELSE 'misfit' END";
    const files = await writeParquet(step.session, query, step.scratch.path(), {
      columns: [...columns, ...MISFIT_COLUMNS],
      splitBy,
    });
    misfits = files.filter((file) => file.split === "misfit");
    rows = parquetScan(
      files.filter((file) => file.split === "fit"),
      columns,
    );
  }

  const files = await (quarantiningChecks(step).length > 0
    ? writeJudged(step, rows, columns, parents)
    : writeFiles(step, rows, columns));
  const good = files.filter((file) => !file.split?.includes("1"));
  for (const file of files) expectFittingStatistics(file, columns);
  expectStorableLayout(good);
  return { columns, good, rejected: files.filter((file) => file.split?.includes("1")), misfits };
}

/** The rows that were set aside, in the form of the quarantine table. Undefined if there are none. */
export function quarantineQuery(step: Step, { columns, rejected, misfits }: Staged): string | undefined {
  const own = columnList(columns);
  const queries = [...new Set(rejected.map((file) => file.split))].map((split) => {
    const names = quarantiningChecks(step).flatMap((check, index) =>
      split?.[index] === "1" ? literal(check.name) : [],
    );
    const scan = scanFiles(
      step,
      rejected.filter((file) => file.split === split),
      columns,
    );
    return `SELECT ${own}, [${names.join(", ")}] AS _failed_checks, CAST(NULL AS VARCHAR) AS _raw FROM (${scan})`;
  });
  if (misfits.length > 0) {
    queries.push(
      `SELECT ${own}, __invalid AS _failed_checks, __raw AS _raw FROM (${parquetScan(misfits, [...columns, ...MISFIT_COLUMNS])})`,
    );
  }
  return queries.length > 0 ? unionAll(queries) : undefined;
}
