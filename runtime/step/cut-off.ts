import { type Field, typeName } from "../define/data-type.js";
import { digest } from "../define/digest.js";
import { infersColumns } from "../define/inferred.js";
import { sizesOf } from "../delta/file-sizes.js";
import { columnsOf } from "../delta/table-state.js";
import type { RowEngine } from "./row-engine.js";
import type { Step } from "./step-types.js";
import { type Effect, readStoredPartition, storedColumns } from "./stored-partition.js";

/** Each engine spells rows in its own way, so a fingerprint starts with the name of its maker. DuckDB's have none. */
const markOf = ({ asset }: Step): string => (asset.engine === "spark" ? "spark:" : "");
const markIn = (fingerprint: string): string => fingerprint.slice(0, fingerprint.indexOf(":") + 1);

/** From here on, two fingerprints take so long that a quicker proof of a difference is worth a try. */
const MANY_ROWS = 50_000;

const comparedColumns = ({ asset }: Step): Field[] => storedColumns(asset).filter((column) => !column.volatile);

/** Sums 128-bit hashes of the rows' text, so order does not count and repeats do. */
async function fingerprint(step: Step, engine: RowEngine, rows: string): Promise<string> {
  const columns = comparedColumns(step).sort((a, b) => (a.name < b.name ? -1 : 1));
  const [{ high, low } = {}] = await engine.all(engine.hashSums(rows, columns));
  return markOf(step) + digest(`${columns.map(({ name, type }) => `${name}:${typeName(type)}`).join()} ${high} ${low}`);
}

/** Reading would not show it in a store, where the cache may still hold a sound copy. */
async function hasDamagedFile(step: Step): Promise<boolean> {
  const { files } = await readStoredPartition(step);
  const sizes = await sizesOf(step.project.table(step.asset.key).storage, files);
  return files.some(({ size }, index) => size !== sizes[index]);
}

/** A reader may take columns by position, as a union does. An inferred table has them in its query's order. */
function reordersColumns({ asset, state }: Step): boolean {
  if (!infersColumns(asset) || !state) return false;
  return columnsOf(state).some(({ name }, index) => name !== asset.tableColumns?.[index]?.name);
}

/**
 * Whether an overwrite leaves the partition's rows as they are. A fingerprint costs a pass over the rows, so there is
 * none until a rebuild gives the same number of them; the stored files then supply the one that the ledger lacks.
 */
export async function compareWithStored(
  step: Step,
  engine: RowEngine,
  effect: Effect,
): Promise<{ same: boolean; fingerprint?: string }> {
  const { entry, foreignVersion } = step.record ?? {};
  const built = entry && step.state?.codes.get(entry.code);
  if (!entry || !built || foreignVersion !== undefined || entry.rows !== effect.rows) return { same: false };
  const code = step.project.codeOf(step.asset);
  const spelt = (columns: typeof code.columns): string => JSON.stringify(columns).replaceAll('?"', '"');
  if (spelt(built.columns) !== spelt(code.columns) || reordersColumns(step)) return { same: false };
  if (effect.rows === 0) return { same: true };

  const columns = storedColumns(step.asset);
  const freshRows = engine.scan(effect.add, columns);
  const storedRows = async (): Promise<string> => engine.scanStored(await readStoredPartition(step), columns);
  // `--force` is how damaged files are mended, so it reads them and does not take the ledger's word.
  const isForced = step.request.demand?.kind === "forced";
  if (isForced && (await hasDamagedFile(step))) return { same: false };
  const isComparable =
    !isForced && built.volatile.join() === code.volatile.join() && markIn(entry.fingerprint ?? "") === markOf(step);
  const known = isComparable ? entry.fingerprint : undefined;
  // Stored files that can no longer be read are best replaced, here and below.
  if (!known && effect.rows >= MANY_ROWS) {
    const differs = storedRows().then((rows) => engine.surelyDiffer?.(freshRows, rows, comparedColumns(step)));
    if (await differs.catch(() => true)) return { same: false };
  }
  const fresh = await fingerprint(step, engine, freshRows);
  const stored =
    known ??
    (await storedRows()
      .then((rows) => fingerprint(step, engine, rows))
      .catch(() => undefined));
  return { same: fresh === stored, fingerprint: fresh };
}
