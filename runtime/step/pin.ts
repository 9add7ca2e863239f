import { readsAdded } from "../define/asset.js";
import { EARLIER, readsEarlier } from "../define/earlier.js";
import { pythonFileOf } from "../define/python-file.js";
import type { TableState } from "../delta/table-state.js";
import type { DatasetFiles } from "../engines/python/protocol.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import { EarlierReads } from "../plan/earlier-reads.js";
import { dayOf } from "../plan/sql-reads.js";
import { locationDigest } from "../project/moved-sources.js";
import { withStoredColumns } from "../project/python/stored-columns.js";
import { scanAsset } from "../project/table-scan.js";
import type { Reading } from "./added-inputs.js";
import { narrowToAdded } from "./added-inputs.js";
import { readsSelf } from "./asset-sql.js";
import type { Decision } from "./decide.js";
import { plainDataset } from "./python/datasets.js";
import type { Step, StepRequest } from "./step-types.js";
import type { Survey } from "./survey.js";

/** The partitions that `self` shows: all, less those whose rows are being discarded. */
function selfKeys({ fromScratch, partition, run }: StepRequest, state: TableState): string[] | undefined {
  if (!fromScratch) return undefined;
  const stays = ([key, { entry }]: [string, { entry?: LedgerEntry | undefined }]): boolean =>
    key !== partition && (fromScratch === "partition" || entry?.run === run);
  return [...state.partitions].filter(stays).map(([key]) => key);
}

type ScanAsset = (
  ...given: Parameters<typeof scanAsset>
) => Promise<{ sql: string; prelude?: readonly string[] | undefined }>;

export async function pinTables(
  { project, asset, facts, own, request }: Survey,
  slices: readonly Reading[],
): Promise<Pick<Step, "tables" | "preludes" | "plainDatasets">> {
  const scan: ScanAsset =
    asset.engine === "spark" ? (await import("./spark/scan-asset.js")).scanAssetOnSpark : scanAsset;
  const preludes: string[] = [];
  const plainDatasets = new Map<string, DatasetFiles>();
  const tables = slices.map(async ({ input, keys, files }) => {
    const ledger = facts.assets.get(input.asset.key)?.ledger;
    const read = withStoredColumns(input.asset, ledger);
    const { sql, prelude } = await scan(project, read, ledger, keys, files);
    const plain = pythonFileOf(asset) && (await plainDataset(project, read, ledger, keys, files));
    if (plain) plainDatasets.set(input.alias, plain);
    preludes.push(...(prelude ?? []));
    return [input.alias, sql] as const;
  });
  const state = facts.assets.get(asset.key)?.ledger;
  const shown = state && selfKeys(request, state);
  const ownTable = async (name: string, keys: readonly string[] | undefined): Promise<readonly [string, string]> => {
    const { sql, prelude } = await scan(project, asset, keys?.length === 0 ? undefined : state, keys);
    preludes.push(...(prelude ?? []));
    return [name, sql];
  };
  // Without columns, its own table is pinned once the body has told them.
  if (asset.tableColumns && readsSelf(asset)) tables.push(ownTable("self", shown));
  if (asset.tableColumns && readsEarlier(asset)) {
    const kept = shown && new Set(shown);
    const keys = new EarlierReads(own).keysBefore(request.partition).filter((key) => kept?.has(key) ?? true);
    tables.push(ownTable(EARLIER, keys));
  }
  return { tables: await Promise.all(tables), preludes, plainDatasets };
}

/** Fixes what the step reads: a query for each input, at one version, and what the ledger will say of those reads. */
export async function pinInputs(
  survey: Survey,
  decision: Decision,
  discards: boolean,
): Promise<Pick<Step, "tables" | "preludes" | "plainDatasets" | "basis">> {
  const { asset, judge, own, record, request } = survey;
  const whole = judge.slices(request.partition);
  const takesAdded = decision.action === "build" && readsAdded(asset);
  const slices = takesAdded ? await narrowToAdded(survey, whole, discards ? undefined : record?.entry) : whole;
  const basis = {
    inputs: Object.fromEntries(slices.map(({ input, read }) => [input.alias, read])),
    token: decision.action === "build" ? decision.token : undefined,
    files: decision.action === "build" ? decision.files : undefined,
    day: own.sqlReads.today ? dayOf(request.now) : undefined,
    columnOrders: own.sqlReads.columnOrders,
    location: decision.action === "build" ? locationDigest(own, request.partition) : undefined,
    open: own.partitions.isOpen(request.partition, request.now) || undefined,
    earlier: readsEarlier(asset) ? new EarlierReads(own).digestBefore(request.partition) : undefined,
    localBounds: own.partitions.isPeriods || undefined,
    serverZone: (asset.body.kind === "from" && "~observeAsReleased" in asset.body.connector) || undefined,
  };
  if (decision.action === "skip") return { tables: [], basis };
  return { ...(await pinTables(survey, slices)), basis };
}
