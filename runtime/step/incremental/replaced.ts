import type { DataFile } from "../../delta/actions.js";
import { emptyScan, FILE_NUMBER } from "../../engines/duckdb/parquet-scan.js";
import { literal } from "../../engines/duckdb/sql-text.js";
import { scanHeldRows } from "../held-rows.js";
import { quarantiningChecks } from "../stage.js";
import { expectWorthRewriting } from "./cost.js";
import type { KeySet } from "./key-set.js";
import { MustBuildInFull } from "./obstacles.js";
import type { Refresh } from "./refresh.js";

/** The stored rows of some keys. */
export interface Replaced {
  readonly rows: number;
  /** The files that hold any of them. */
  readonly files: readonly DataFile[];
  /** Queries for those files' rows: these ones, and the others. */
  readonly going: string;
  readonly staying: string;
  readonly held: {
    readonly rows: number;
    /** How many of them had failed each check that quarantines. */
    readonly failures: readonly number[];
    /** A query for the rest of the partition's quarantine. Set if `rows` is above 0. */
    readonly staying?: string;
  };
}

const NONE_HELD = { rows: 0, failures: [] };
const NO_ROWS = emptyScan([{ name: "none", type: { kind: "int" }, nullable: true }]);

export const NOTHING_REPLACED: Replaced = { rows: 0, files: [], going: NO_ROWS, staying: NO_ROWS, held: NONE_HELD };

export function scanStored(
  { step, engine }: Refresh,
  files: readonly DataFile[],
  fileNumbers = false,
): Promise<string> {
  return engine.scanStored({ files, rows: 0 }, step.asset.columns, { fileNumbers });
}

export function pruneStored({ step }: Refresh, files: readonly DataFile[], keys: KeySet): Promise<readonly DataFile[]> {
  const { project, asset, state } = step;
  return keys.prune({ table: project.table(asset.key), state, columns: asset.columns }, files);
}

async function findHeld({ step, engine }: Refresh, keys: KeySet): Promise<Replaced["held"]> {
  const held = await scanHeldRows(step, engine, [step.request.partition]);
  if (!held) return NONE_HELD;
  const checks = quarantiningChecks(step);
  const counts = checks.map(
    ({ name }, index) => `count_if(list_contains(_failed_checks, ${literal(name)})) AS n${index}`,
  );
  const misfits = `(SELECT count(_raw) FROM (${held.query})) AS misfits`;
  const found = await step.session.one(
    `SELECT ${["count(*) AS total", misfits, ...counts].join(", ")} FROM (${keys.within(held.query)})`,
  );
  if (Number(found.misfits) > 0)
    throw new MustBuildInFull("Its quarantine has rows that do not fit their columns, whose keys are not known.");
  const failures = checks.map((_, index) => Number(found[`n${index}`]));
  return { rows: Number(found.total), failures, staying: keys.without(held.query) };
}

export async function findReplaced(refresh: Refresh, keys: KeySet): Promise<Replaced> {
  const { step, stored } = refresh;
  const held = await findHeld(refresh, keys);
  const candidates = await pruneStored(refresh, stored.files, keys);
  const counted = `SELECT ${FILE_NUMBER} AS file, count(*) AS rows FROM (${keys.within(await scanStored(refresh, candidates, true))}) GROUP BY ALL ORDER BY ALL`;
  const found = candidates.length > 0 ? await step.session.all<{ file: number; rows: bigint }>(counted) : [];
  const files = found.map(({ file }) => candidates[file] as DataFile);
  expectWorthRewriting(refresh, files);
  const scan = await scanStored(refresh, files);
  const rows = found.reduce((sum, each) => sum + Number(each.rows), 0);
  return { rows, files, going: keys.within(scan), staying: keys.without(scan), held };
}
