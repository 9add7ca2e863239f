import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { AssetDefinition } from "../../define/asset.js";
import { stableJson } from "../../define/digest.js";
import type { Change, DataFile, NewFile } from "../../delta/actions.js";
import { filesNotIn, idOf } from "../../delta/actions.js";
import { commitOnto, retryLostRaces } from "../../delta/commit-loop.js";
import { restoredSchema } from "../../delta/field-metadata.js";
import type { MigrationNote } from "../../delta/ledger-format.js";
import { type CommitNote, FORMAT, type QuarantineChange } from "../../delta/ledger-format.js";
import { ledgerAt } from "../../delta/past-ledger.js";
import { type PastQuarantine, quarantineAt } from "../../delta/past-quarantine.js";
import { pinVersion, unpin } from "../../delta/pins.js";
import { protocolFor } from "../../delta/protocol.js";
import { quarantineFiles } from "../../delta/quarantine-table.js";
import type { Table } from "../../delta/table.js";
import { columnsOf, partitionKeyOf, type TableState } from "../../delta/table-state.js";
import { commitsBackFrom, expectFiles, type Timeline } from "../../delta/versions.js";
import { mapsColumns } from "../../delta/writer-features.js";
import { parquetScan } from "../../engines/duckdb/parquet-scan.js";
import { MedallionError } from "../../errors.js";
import { dataVersionOf, type LedgerEntry, loadedVersionOf, type PartitionRecord } from "../../ledger/ledger.js";
import type { Project } from "../../project/project.js";
import { localFiles, tableRows } from "../../project/table-scan.js";
import { quarantineOf, timelineOf } from "../../project/timeline.js";

const PINNED_MS = 86_400_000;

export interface RestoreResult {
  /** The asset's key, as `silver.orders`. */
  readonly asset: string;
  /** The version that was asked for. */
  readonly restored: number;
  /** The table's version now. */
  readonly version: number;
  /** False if the table was as that version already, so that nothing was committed. */
  readonly committed: boolean;
  /** How many rows the table now has. */
  readonly rows: number;
  /** How many quarantined rows it now has. */
  readonly quarantined: number;
}

/** Old files, with the statistics that they were added with, as far as the log up to `version` still has those. */
export async function withStatistics(
  project: Project,
  table: Table,
  version: number,
  files: readonly DataFile[],
): Promise<NewFile[]> {
  const wanted = new Set(files.map(idOf));
  const found = new Map<string, string | null | undefined>();
  for await (const { adds } of commitsBackFrom(table.log, version)) {
    for (const file of adds) if (wanted.delete(idOf(file))) found.set(idOf(file), file.stats);
    if (wanted.size === 0) break;
  }
  const count = async (file: DataFile): Promise<number> => {
    const anyColumn = { name: "__any", type: { kind: "int" }, nullable: true } as const;
    const sql = `SELECT count(*) AS n FROM (${parquetScan(await localFiles(table, [file]), [anyColumn])})`;
    return Number((await project.engine.use((session) => session.one(sql))).n);
  };
  const restored: NewFile[] = [];
  for (const file of files) {
    const rows = file.rows ?? (await count(file));
    const numRecords = rows + (file.deletionVector?.cardinality ?? 0);
    restored.push({ ...file, rows, stats: found.get(idOf(file)) || JSON.stringify({ numRecords }) });
  }
  return restored;
}

function recordText({ entry, foreignVersion }: PartitionRecord = {}): string {
  // Where another writer changed the rows, these two no longer describe them.
  const voided = foreignVersion === undefined ? {} : { dataVersion: 0, fingerprint: undefined };
  return stableJson([entry && { ...entry, ...voided, restoredIn: undefined, carried: undefined }, foreignVersion]);
}

/** Works out the commit that takes a table from `now` back to `then`. */
class Restoration {
  readonly #project: Project;
  readonly #asset: AssetDefinition;
  readonly #timeline: Timeline<Table>;
  readonly #now: TableState;
  readonly #then: TableState;

  constructor(project: Project, asset: AssetDefinition, timeline: Timeline<Table>, then: TableState) {
    this.#project = project;
    this.#asset = asset;
    this.#timeline = timeline;
    this.#now = timeline.latest;
    this.#then = then;
  }

  /** Undefined if there is nothing to do. */
  async change(past: PastQuarantine, by: string): Promise<Change | undefined> {
    const [now, then] = [this.#now, this.#then];
    const shape = this.#shape();
    const { add, remove } = await this.#files();
    const quarantine = await this.#quarantine(past);
    // Only what differs is written, so a step that is building another partition still commits.
    const reset = shape.metaData !== undefined || [...now.partitions.keys()].some((key) => !then.partitions.has(key));
    const records = [...then.partitions].filter(
      ([key, record]) => reset || recordText(record) !== recordText(now.partitions.get(key)),
    );
    const hasSameBase = stableJson(then.base) === stableJson(now.base);
    if (!reset && !quarantine && hasSameBase && records.length + add.length + remove.length === 0) return undefined;

    const entries = records.flatMap(([key, { entry }]) => (entry ? [[key, this.#entry(key, entry)] as const] : []));
    const foreign = records.flatMap(([key, { foreignVersion }]) =>
      foreignVersion === undefined ? [] : [[key, foreignVersion] as const],
    );
    const used = new Set(entries.map(([, { code }]) => code));
    const note: CommitNote = {
      format: FORMAT,
      scheme: then.scheme,
      reset: reset || undefined,
      codes: Object.fromEntries([...then.codes].filter(([id]) => used.has(id))),
      entries,
      quarantine,
      migration: this.#undoneMigration(),
      restore: { version: then.version, by, ...(foreign.length > 0 && { foreign }) },
    };
    // A branch tells the partitions that it took from main by the versions of their records, so those go back as they were.
    const inherited: Partial<CommitNote> | undefined = then.base && {
      codes: Object.fromEntries(then.codes),
      entries: [],
      branch: { base: then.base, records: [...then.partitions] },
      restore: { version: then.version, by },
    };
    return { operation: "RESTORE", note: { ...note, ...inherited }, ...shape, add, remove };
  }

  /** Readers by `added()` go on past a restore that only undoes a migration, if they have no rows left to read. */
  #undoneMigration(): MigrationNote | undefined {
    const keys = [...this.#then.partitions].flatMap(([key, then]) => {
      const now = this.#now.partitions.get(key);
      const hasSameLoads = loadedVersionOf(then) === loadedVersionOf(now) && then.entry?.rows === now?.entry?.rows;
      return hasSameLoads && !this.#hasSameRows(key) ? [key] : [];
    });
    return keys.length > 0 ? { keys, reduced: keys, readmitted: [] } : undefined;
  }

  /** A data version names a partition's rows, whichever files hold them. */
  #hasSameRows(key: string): boolean {
    const version = dataVersionOf(this.#then.partitions.get(key));
    return version !== undefined && version === dataVersionOf(this.#now.partitions.get(key));
  }

  /** The entry keeps its old data version: what was built from those rows is current again, and nothing else is. */
  #entry(key: string, entry: LedgerEntry): LedgerEntry {
    const { foreignVersion } = this.#then.partitions.get(key) ?? {};
    return {
      ...entry,
      carried: undefined,
      ...(foreignVersion !== undefined && { dataVersion: foreignVersion, loadedIn: undefined, fingerprint: undefined }),
      restoredIn: this.#hasSameRows(key) ? this.#now.partitions.get(key)?.entry?.restoredIn : this.#now.version + 1,
    };
  }

  /** The columns and the layout go back. The table's settings and its protocol stay. */
  #shape(): Pick<Change, "protocol" | "metaData"> {
    const { metaData: present, protocol } = this.#now;
    const { partitionColumns } = this.#then.metaData;
    const schemaString = restoredSchema(this.#then, this.#now);
    if (schemaString === present.schemaString && isDeepStrictEqual(partitionColumns, present.partitionColumns))
      return {};
    return {
      protocol: protocolFor(columnsOf(this.#then), protocol),
      metaData: { ...present, schemaString, partitionColumns },
    };
  }

  /** A partition whose rows are the same keeps its present files, so a compaction is not undone. */
  async #files(): Promise<Pick<Change, "add" | "remove">> {
    const { table } = this.#timeline;
    const [old, present] = (await Promise.all(
      [this.#then, this.#now].map(async (state) =>
        (await table.files(state)).filter((file) => !this.#hasSameRows(partitionKeyOf(state.scheme, file))),
      ),
    )) as [DataFile[], DataFile[]];
    const add = filesNotIn(old, present);
    await expectFiles(this.#timeline, this.#then.version, add);
    return {
      add: await withStatistics(this.#project, table, this.#then.version, add),
      remove: filesNotIn(present, old),
    };
  }

  async #quarantine({ columns, files, version = -1 }: PastQuarantine): Promise<QuarantineChange | undefined> {
    const last = this.#now.quarantine;
    if (!last || last.version <= this.#then.version) return undefined;
    const { table } = quarantineOf(this.#project, this.#asset, this.#timeline);
    const present = await quarantineFiles(table, await table.refresh(), this.#now);
    const hasSameFiles = files.length === present.length && filesNotIn(files, present).length === 0;
    if (hasSameFiles && this.#shape().metaData === undefined) return undefined;
    const byKey = new Map<string, NewFile[]>();
    for (const file of await withStatistics(this.#project, table, version, files)) {
      const key = partitionKeyOf(this.#then.scheme, file);
      const alike = byKey.get(key) ?? [];
      alike.push(file);
      byKey.set(key, alike);
    }
    return { columns, reset: true, partitions: [...byKey].map(([key, held]) => ({ key, replace: true, files: held })) };
  }
}

/** A branch that gave up its table let go of main's files, which the versions before that name. */
async function expectStillOwn({ key, table, latest }: Timeline, version: number): Promise<void> {
  for await (const commit of commitsBackFrom(table.log, latest.version)) {
    if (commit.version < version) return;
    if (!(commit.info.medallion as CommitNote | undefined)?.branch?.released) continue;
    const message = `The branch gave up its rows of ${key} in version ${commit.version}, so only a later one can be restored.`;
    throw new MedallionError("VERSION_EXPIRED", message);
  }
}

async function commitRestore(
  project: Project,
  asset: AssetDefinition,
  version: number,
  by: string,
  holder: string,
): Promise<{ state: TableState; committed: boolean }> {
  let then: TableState | undefined;
  const propose = async (timeline: Timeline<Table>): Promise<Change | undefined> => {
    const { key, root, table, latest } = timeline;
    const quarantine = quarantineOf(project, asset, timeline);
    table.expectWritable(latest);
    if (then?.table !== latest.table) then = await ledgerAt(timeline, version);
    if (mapsColumns(then.metaData)) {
      const message = `Version ${version} of ${key} uses column mapping, which Medallion cannot write, so it was left untouched.`;
      throw new MedallionError("TABLE_UNSUPPORTED", message);
    }
    if (root !== project.lake) await expectStillOwn(timeline, version);
    const past = await quarantineAt(quarantine, latest, then);
    // Until the commits name them again, only a pin keeps the old files from a vacuum.
    const until = Date.now() + PINNED_MS;
    await pinVersion(root, holder, key, { table: latest.table, version, until });
    const held = await quarantine.table.refresh();
    if (held && past.version !== undefined)
      await pinVersion(quarantine.root, holder, quarantine.key, { table: held.table, version: past.version, until });
    return new Restoration(project, asset, timeline, then).change(past, by);
  };
  const { state, committed } = await retryLostRaces(asset.key, async () => {
    const timeline = (await timelineOf(project, asset)) as Timeline<Table>;
    return commitOnto(timeline.table, timeline.latest, () => propose(timeline));
  });
  await project.settle();
  return { state: state as TableState, committed };
}

/** Brings back a version's rows, columns, quarantined rows and ledger entries, in one new commit. No file is copied. */
export async function restoreVersion(
  project: Project,
  asset: AssetDefinition,
  version: number,
  by: string,
): Promise<RestoreResult> {
  if (asset.body.kind === "external") {
    const message = `${asset.key} is an external table, which Medallion only reads. Restore it with the tool that writes it.`;
    throw new MedallionError("USAGE", message);
  }
  const holder = `restore-${randomUUID()}`;
  const { state, committed } = await commitRestore(project, asset, version, by, holder).finally(() =>
    unpin(project.writeRoot, holder),
  );
  return {
    asset: asset.key,
    restored: version,
    version: state.version,
    committed,
    rows: await tableRows(project, project.table(asset.key), state),
    quarantined: [...state.partitions.values()].reduce((sum, { entry }) => sum + (entry?.quarantined ?? 0), 0),
  };
}
