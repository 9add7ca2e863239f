import type { Json } from "../define/body.js";
import type { StagedFile } from "../engines/parquet-write.js";
import { columnList, unionAll } from "../engines/sql-text.js";
import { MedallionError } from "../errors.js";
import { scanQuarantine } from "../project/table-scan.js";
import { auditNewRows, auditPartition } from "./audit.js";
import type { Checkpoints } from "./checkpoints.js";
import { compareWithStored } from "./cut-off.js";
import { type BodyOutput, runBody } from "./run-body.js";
import { quarantinedRows, type Staged, scanFiles, stage, writeQuarantine } from "./stage.js";
import type { Step } from "./step-types.js";
import {
  type Effect,
  NOTHING_STORED,
  readStoredPartition,
  type StoredPartition,
  storedColumns,
} from "./stored-partition.js";
import { applyWriteMode, replacing } from "./write-modes.js";

/** A step's work, staged and audited. */
export interface Prepared {
  readonly effect: Effect;
  readonly stored: StoredPartition;
  readonly changed: boolean;
  readonly fingerprint?: string | undefined;
  readonly memory: Json | undefined;
  readonly checkpoints?: Checkpoints | undefined;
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
    fingerprint: isAsBuilt ? entry.fingerprint : undefined,
    memory: entry?.memory,
    quarantine: NO_QUARANTINE,
  };
}

async function auditEffect(step: Step, { add, remove, rows }: Effect, stored: StoredPartition): Promise<void> {
  const kept = remove === "all" ? [] : stored.local.filter((_, index) => !remove.has(index));
  await auditPartition(step, scanFiles(step, [...kept, ...add], storedColumns(step.asset)), rows);
}

/** Runs the body. With `discards`, whatever the partition holds gives way to what a first build would write. */
export async function buildRows(step: Step, discards: boolean, readStored = readStoredPartition): Promise<Prepared> {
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

  const output = await runBody(step);
  const { memory, checkpoints } = output;
  try {
    return { ...(await prepareRows(step, output, stored, discards)), memory, checkpoints };
  } catch (error) {
    if (checkpoints?.inUse) step.log.warn("the rows up to its checkpoint are kept. To fetch them again, use --restart");
    throw error;
  }
}

async function prepareRows(
  step: Step,
  { query, fallback, confirm }: BodyOutput,
  stored: StoredPartition,
  discards: boolean,
): Promise<Omit<Prepared, "memory">> {
  const { asset, record } = step;
  const stageRows = (rows: string): Promise<Staged> =>
    stage(step, rows, asset.columns, asset.onInvalid === "quarantine");
  const staged = await stageRows(query).catch(async (error: unknown) => {
    if (!fallback || step.signal.aborted) throw error;
    return stageRows(await fallback());
  });
  await confirm?.();
  await auditNewRows(step, staged);
  const written = await applyWriteMode(step, staged.good, stored);
  await auditEffect(step, written, stored);

  const effect: Effect = discards ? { ...written, remove: "all" } : written;
  const replace = effect.remove === "all";
  const quarantine = { replace, files: await writeQuarantine(step, staged), newRows: quarantinedRows(staged) };
  if (effect.remove !== "all") {
    return {
      effect,
      stored,
      changed: !record?.entry || effect.add.length + effect.remove.size > 0,
      quarantine,
    };
  }
  const { same, fingerprint } = discards
    ? { same: false, fingerprint: undefined }
    : await compareWithStored(step, effect);
  return { effect, stored, changed: !same, fingerprint, quarantine };
}

/**
 * Puts the stored rows through edited checks, without the body. Where rows are simply kept as they came, the
 * quarantined ones are judged again too, so that a loosened check lets them in.
 */
export async function auditStoredRows(step: Step): Promise<Prepared> {
  const { project, asset, state, record, request } = step;
  const columns = storedColumns(asset);
  const stored = await readStoredPartition(step);
  const readmits =
    (asset.write.mode === "overwrite" || asset.write.mode === "append") && (record?.entry?.quarantined ?? 0) > 0;
  const held = readmits ? (await scanQuarantine(project, asset, state, request.partition)).sql : undefined;
  const candidates = [
    scanFiles(step, stored.local, columns),
    ...(held ? [`SELECT ${columnList(columns)} FROM (${held}) WHERE _raw IS NULL`] : []),
  ];

  const staged = await stage(step, unionAll(candidates), columns, false);
  await auditNewRows(step, staged);
  const effect = replacing(staged.good);
  await auditEffect(step, effect, stored);
  const files = await writeQuarantine(step, staged, held && `SELECT * FROM (${held}) WHERE _raw IS NOT NULL`);
  const changed = effect.rows !== stored.rows || (readmits && !(await compareWithStored(step, effect)).same);
  return {
    effect,
    stored,
    changed,
    memory: record?.entry?.memory,
    quarantine: { replace: readmits, files, newRows: quarantinedRows(staged) },
  };
}
