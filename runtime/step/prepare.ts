import type { Json, WholeLoad } from "../define/body.js";
import { isSourceGone } from "../define/source-gone.js";
import type { StagedFile } from "../engines/duckdb/parquet-write.js";
import { totalRows } from "../engines/duckdb/parquet-write.js";
import { unionAll } from "../engines/duckdb/sql-text.js";
import { MedallionError } from "../errors.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import { auditNewRows, auditPartition } from "./audit.js";
import { explainCheckError, selfWarnings } from "./check-advice.js";
import type { Checkpoints } from "./checkpoints.js";
import { compareWithStored } from "./cut-off.js";
import { newQuarantineFiles } from "./held-rows.js";
import { rowsBeforeBuild } from "./max-drop.js";
import type { NewRows, RowEngine } from "./row-engine.js";
import { setOrphansAside } from "./self-references.js";
import { sinceOf } from "./since.js";
import type { Step } from "./step-types.js";
import {
  type Effect,
  NOTHING_STORED,
  readStoredPartition,
  type StoredPartition,
  storedColumns,
} from "./stored-partition.js";
import { applyWriteMode } from "./write-modes.js";

/** A step's work, staged and audited. */
export interface Prepared {
  readonly effect: Effect;
  readonly stored: StoredPartition;
  readonly changed: boolean;
  /** The partition still has rows that the body did not give this time. */
  readonly keepsEarlierRows?: boolean | undefined;
  readonly fingerprint?: string | undefined;
  readonly memory: Json | undefined;
  /** The source's token, where it was taken from the rows. */
  readonly token?: string | undefined;
  readonly checkpoints?: Checkpoints | undefined;
  readonly seen?: LedgerEntry["seen"];
  readonly quarantine: { readonly replace: boolean; readonly files: readonly StagedFile[]; readonly newRows: number };
}

const NO_QUARANTINE = { replace: false, files: [], newRows: 0 };

/** The partition stays as it is, and only its ledger entry is renewed. */
export async function keepRows(step: Step): Promise<Prepared> {
  const { entry, foreignVersion } = step.record ?? {};
  const isAsBuilt = entry && foreignVersion === undefined;
  const rows = isAsBuilt ? entry.rows : (await readStoredPartition(step)).rows;
  const effect = { add: [], remove: new Set<number>(), rows };
  return {
    effect,
    stored: NOTHING_STORED,
    changed: false,
    keepsEarlierRows: rows > 0,
    fingerprint: isAsBuilt ? entry.fingerprint : undefined,
    memory: entry?.memory,
    quarantine: NO_QUARANTINE,
  };
}

async function auditEffect(
  step: Step,
  engine: RowEngine,
  { add, remove, rows }: Effect,
  stored: StoredPartition,
  rowsBefore: () => Promise<number>,
): Promise<void> {
  const columns = storedColumns(step.asset);
  const query = async (): Promise<string> => {
    const added = engine.scan(add, columns);
    if (remove === "all") return added;
    return unionAll([await engine.scanStored(stored, columns, { only: (position) => !remove.has(position) }), added]);
  };
  await auditPartition(step, engine, query, rows, rowsBefore);
}

/** Runs the body. With `discards`, whatever the partition holds gives way to what a first build would write. */
export async function buildRows(
  step: Step,
  engine: RowEngine,
  discards: boolean,
  readStored = readStoredPartition,
): Promise<Prepared> {
  const { asset, record } = step;
  const { mode } = asset.write;
  const stored = discards || mode === "overwrite" ? NOTHING_STORED : await readStored(step);
  if ((mode === "ignore" || mode === "error") && !discards && (record?.entry || stored.rows > 0)) {
    if (mode === "ignore") return keepRows(step);
    throw new MedallionError(
      "ALREADY_BUILT",
      `it was built before, and its write mode is "error". To replace its rows, run it with --from-scratch.`,
    );
  }

  for (const warning of [...step.bounds.warnings, ...(await selfWarnings(step))]) step.log.warn(warning);
  const body = await engine.runBody(await sinceOf(step, engine, stored)).catch((error: unknown) => {
    if (!isSourceGone(error) || discards) throw error;
    step.log.warn(error.message);
  });
  if (!body) return keepRows(step);
  const { stage, memory, whole, token, checkpoints } = body;
  const rowsBefore = (): Promise<number> =>
    rowsBeforeBuild(step, engine, discards, async () => (mode === "overwrite" ? readStored(step) : stored));
  try {
    const [staged] = await setOrphansAside(step, engine, [await stage()], whole ? undefined : stored);
    const prepared = await prepareRows(step, engine, staged, stored, discards, whole, rowsBefore);
    return { ...prepared, memory, token, checkpoints };
  } catch (error) {
    if (checkpoints?.inUse) step.log.warn("the rows up to its checkpoint are kept. To fetch them again, use --restart");
    throw await explainCheckError(step, error);
  }
}

async function prepareRows(
  step: Step,
  engine: RowEngine,
  staged: NewRows,
  stored: StoredPartition,
  discards: boolean,
  whole: WholeLoad | undefined,
  rowsBefore: () => Promise<number>,
): Promise<Omit<Prepared, "memory">> {
  const { record } = step;
  await auditNewRows(step, engine, staged);
  const written = await applyWriteMode(step, engine, staged.good, stored, whole);
  await auditEffect(step, engine, written, stored, rowsBefore);

  const effect: Effect = discards ? { ...written, remove: "all" } : written;
  const replace = effect.remove === "all";
  const held = replace ? await staged.quarantineFiles() : await newQuarantineFiles(step, engine, staged);
  const quarantine = { replace, files: held, newRows: staged.quarantined };
  if (effect.remove !== "all") {
    return {
      effect,
      stored,
      keepsEarlierRows: effect.rows > totalRows(staged.good),
      changed: !record?.entry || effect.add.length + effect.remove.size > 0,
      quarantine,
    };
  }
  const { same, fingerprint } = discards
    ? { same: false, fingerprint: undefined }
    : await compareWithStored(step, engine, effect);
  return { effect, stored, changed: !same, fingerprint, quarantine };
}
