import { typeName } from "../define/data-type.js";
import { digest } from "../define/digest.js";
import type { LocalFile } from "../engines/parquet-scan.js";
import { columnList } from "../engines/sql-text.js";
import { scanFiles } from "./stage.js";
import type { Step } from "./step-types.js";
import { type Effect, readStoredPartition, storedColumns } from "./stored-partition.js";

/** Sums 128-bit hashes of the rows' text, so order does not count and repeats do. DuckDB's `hash` is too weak for this. */
async function fingerprint(step: Step, files: readonly LocalFile[]): Promise<string> {
  const columns = storedColumns(step.asset)
    .filter((column) => !column.volatile)
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const hashes = `SELECT md5_number(CAST(row(${columnList(columns)}) AS VARCHAR)) AS h FROM (${scanFiles(step, files, columns)})`;
  const { high, low } = await step.session.one(
    `SELECT sum(CAST(h >> 64 AS UBIGINT)) AS high, sum(CAST(h & CAST(18446744073709551615 AS UHUGEINT) AS UBIGINT)) AS low FROM (${hashes})`,
  );
  return digest(`${columns.map(({ name, type }) => `${name}:${typeName(type)}`).join()} ${high} ${low}`);
}

/**
 * Whether an overwrite leaves the partition's rows as they are. A fingerprint costs a pass over the rows, so there is
 * none until a rebuild gives the same number of them; the stored files then supply the one that the ledger lacks.
 */
export async function compareWithStored(step: Step, effect: Effect): Promise<{ same: boolean; fingerprint?: string }> {
  const { entry, foreignVersion } = step.record ?? {};
  const built = entry && step.state?.codes.get(entry.code);
  if (!entry || !built || foreignVersion !== undefined || entry.rows !== effect.rows) return { same: false };
  const code = step.project.codeOf(step.asset);
  const spelt = (columns: typeof code.columns): string => JSON.stringify(columns).replaceAll('?"', '"');
  if (spelt(built.columns) !== spelt(code.columns)) return { same: false };
  if (effect.rows === 0) return { same: true };

  const fresh = await fingerprint(step, effect.add);
  const known = built.volatile.join() === code.volatile.join() ? entry.fingerprint : undefined;
  // Stored files that can no longer be read are best replaced.
  const stored = known ?? (await fingerprint(step, (await readStoredPartition(step)).local).catch(() => undefined));
  return { same: fresh === stored, fingerprint: fresh };
}
