import type { Field } from "../define/data-type.js";
import { MedallionError } from "../errors.js";
import { hasMainRows, inheritedOf } from "../ledger/inheritance.js";
import { type Base, dataVersionOf, type Inherited, loadedVersionOf, type PartitionRecord } from "../ledger/ledger.js";
import type { Change, DataFile, NewFile } from "./actions.js";
import { filesNotIn } from "./actions.js";
import { commitOnto, LOST_RACE } from "./commit-loop.js";
import { linkedVector } from "./deletion-vector.js";
import { FileIndex } from "./file-index.js";
import { type CommitNote, FORMAT, type QuarantineChange } from "./ledger-format.js";
import { pinVersion, unpin } from "./pins.js";
import { quarantineFiles } from "./quarantine-table.js";
import { RetainedTable } from "./retained-table.js";
import type { Storage } from "./storage.js";
import { Table } from "./table.js";
import { reshape, type TableShape } from "./table-shape.js";
import { columnsOf, type TableState } from "./table-state.js";

/** One of main's tables, as a branch holds it. */
export class ReadOnlyTable extends Table {
  override expectWritable(): void {
    throw new MedallionError("USAGE", `${this.storage.location} belongs to main, which a branch never writes to.`);
  }
}

/** One of main's tables, and the key under which it lies. */
export interface MainTable {
  readonly key: string;
  readonly table: Table;
}

export interface BranchPlace {
  readonly key: string;
  /** The whole lake, and the name under which the branch pins versions in it. */
  readonly lake: Storage;
  readonly holder: string;
  readonly quarantine: Table;
  /** Asked each time, since a rename moves them. */
  main(): MainTable;
  mainQuarantine(): MainTable;
}

/** How a branch's table catches up with main's. */
export interface CatchUp {
  /** These partitions become main's. */
  readonly take: readonly string[];
  /** These keep their rows, and count as built from main's present ones. */
  readonly rebase: readonly string[];
  /** One that main's files fit too. Undefined if none are taken. */
  readonly shape: TableShape | undefined;
  readonly quarantineColumns: readonly Field[];
}

/** One of a table's files, with absolute addresses for it and its deletion vector. */
export function located({ storage }: Pick<Table, "storage">, file: DataFile): DataFile {
  const deletionVector = file.deletionVector && linkedVector(storage, file.deletionVector);
  return { ...file, ...(deletionVector && { deletionVector }), path: storage.urlOf(file.path) };
}

/** A file as another table's log would name it. */
export function linkTo(table: Table, file: DataFile): NewFile {
  const deleted = file.deletionVector?.cardinality ?? 0;
  const stats = JSON.stringify(file.rows === null ? {} : { numRecords: file.rows + deleted });
  return { ...located(table, file), rows: file.rows ?? 0, stats };
}

function inherit(record: PartitionRecord): Inherited {
  const { entry, entryVersion } = record;
  return {
    dataVersion: dataVersionOf(record),
    loadedIn: loadedVersionOf(record),
    entryVersion,
    quarantined: entry?.quarantined,
  };
}

/**
 * A table as a branch sees it. It gives main's state until the branch writes to it; from then on it is a shallow clone,
 * a Delta table of its own whose log names main's files. `storage` and `log` are always the branch's, so that nothing
 * done through them can touch main: to read the log that a state came from, ask `holderOf`.
 */
export class BranchTable extends RetainedTable {
  readonly #place: BranchPlace;
  readonly #mainIds = new Set<string>();

  constructor(storage: Storage, versionsMs: number, place: BranchPlace) {
    super(storage, versionsMs, { table: place.quarantine, ownerKey: place.key });
    this.#place = place;
  }

  get #main(): Table {
    return this.#place.main().table;
  }

  /** The branch's own table. Undefined while it reads main's. */
  async own(): Promise<TableState | undefined> {
    const state = await super.refresh();
    return state?.released ? undefined : state;
  }

  async main(): Promise<TableState | undefined> {
    const state = await this.#main.refresh();
    if (state) this.#mainIds.add(state.table);
    return state;
  }

  override async refresh(): Promise<TableState | undefined> {
    return (await this.own()) ?? this.main();
  }

  override holderOf(state: TableState | undefined): Table {
    return state && this.#mainIds.has(state.table) ? this.#main : this;
  }

  override async files(state: TableState, keys?: readonly string[]): Promise<DataFile[]> {
    const holder = this.holderOf(state);
    if (holder === this) return super.files(state, keys);
    return (await holder.files(state, keys)).map((file) => located(holder, file));
  }

  /** A commit on main's state loses to the clone, and is made again on that like any other that lost a race. */
  override async writeNextVersion(expected: TableState | undefined, change: Change): Promise<TableState | undefined> {
    return (await this.fork(expected)) ? undefined : super.writeNextVersion(expected, change);
  }

  /** Makes the table the branch's own. True if `seen` was main's state, and so has to be read again. */
  async fork(seen: TableState | undefined): Promise<boolean> {
    const old = await super.refresh();
    if (!seen && old?.released) await this.storage.remove("");
    if (!seen || this.holderOf(seen) === this) return false;
    if (old && !old.released) return true;
    this.expectWritable(seen);
    const { schemaString, partitionColumns, description } = seen.metaData;
    const shape = { columns: columnsOf(seen), partitionColumns, description: description ?? undefined };
    const { protocol, metaData = old?.metaData } = reshape(old, shape);
    const base = await this.#pin(seen);
    const taken = this.#take(undefined, seen, [...seen.partitions.keys()], (old?.version ?? -1) + 1);
    const columns = (seen.quarantine ?? old?.quarantine)?.columns;
    await this.#record(old, {
      operation: "CLONE",
      note: this.#note(seen, base, taken, columns && { columns, reset: true, partitions: await this.#held(seen) }),
      protocol,
      metaData: metaData && { ...metaData, schemaString },
      add: (await this.#main.files(seen)).map((file) => linkTo(this.#main, file)),
      remove: [],
    });
    return true;
  }

  /** False if another writer came first. */
  async catchUp(own: TableState, main: TableState, how: CatchUp): Promise<boolean> {
    const base = await this.#pin(main);
    const taken = this.#take(own, main, how.take, own.version + 1);
    for (const key of how.rebase) {
      const record = main.partitions.get(key);
      if (record) taken.partitions.set(key, inherit(record));
      else taken.partitions.delete(key);
    }
    const replaced = how.take.filter((key) => taken.partitions.get(key)?.rowsAt !== inheritedOf(own, key)?.rowsAt);
    const gone = how.take.filter((key) => !main.partitions.has(key));
    const remove = await super.files(own, [...new Set([...replaced, ...gone])]);
    const add = (await this.#main.files(main, replaced)).map((file) => linkTo(this.#main, file));
    const quarantine = { columns: how.quarantineColumns, reset: false, partitions: await this.#held(main, how.take) };
    const note = this.#note(main, base, taken, how.shape && (own.quarantine ?? main.quarantine) && quarantine);
    return this.#record(own, {
      operation: "CLONE",
      note: { ...note, scheme: own.scheme },
      ...(how.shape && reshape(own, how.shape)),
      // One commit cannot both add and remove a file.
      add: filesNotIn(add, remove),
      remove: filesNotIn(remove, add),
    });
  }

  /** Gives up the branch's rows, so that it reads main's table again. False if another writer came first. */
  async release(own: TableState): Promise<boolean> {
    const { lake, holder, main, mainQuarantine } = this.#place;
    const note: CommitNote = {
      format: FORMAT,
      branch: { records: [], released: true },
      quarantine: own.quarantine && { columns: own.quarantine.columns, reset: true, partitions: [] },
    };
    if (!(await this.#record(own, { operation: "DELETE", note, add: [], remove: await super.files(own) })))
      return false;
    await Promise.all([main(), mainQuarantine()].map(({ key }) => unpin(lake, holder, key)));
    // Another run may have cloned it again meanwhile, under a pin that has just gone with the rest.
    const again = (await this.own())?.base;
    if (again) await this.#pin(again);
    return true;
  }

  async #pin({ table, version }: Pick<Base, "table" | "version">): Promise<Pick<Base, "table" | "version">> {
    const { lake, holder, main, mainQuarantine } = this.#place;
    await pinVersion(lake, holder, main().key, { table, version });
    const quarantine = mainQuarantine();
    const held = await quarantine.table.refresh();
    if (held) await pinVersion(lake, holder, quarantine.key, held);
    return { table, version };
  }

  /** The ledger once `keys` are main's, in the commit of this version. Rows that stay keep their data version. */
  #take(own: TableState | undefined, main: TableState, keys: readonly string[], version: number): Taken {
    const records = new Map(own?.partitions);
    const partitions = new Map(Object.entries(own?.base?.partitions ?? {}));
    for (const key of keys) {
      const [record, before] = [main.partitions.get(key), inheritedOf(own, key)];
      records.delete(key);
      partitions.delete(key);
      if (!record) continue;
      const stays = hasMainRows(own, key) && before?.dataVersion === dataVersionOf(record);
      const rowsAt = (stays ? before?.rowsAt : undefined) ?? version;
      const entryAt = record.entry && version;
      partitions.set(key, { ...inherit(record), rowsAt, entryAt });
      records.set(key, {
        entry: record.entry && { ...record.entry, dataVersion: rowsAt, loadedIn: undefined, carried: undefined },
        entryVersion: entryAt,
        foreignVersion: record.foreignVersion === undefined ? undefined : rowsAt,
      });
    }
    return { records, partitions };
  }

  #note(
    main: TableState,
    base: Pick<Base, "table" | "version">,
    { records, partitions }: Taken,
    quarantine: QuarantineChange | undefined,
  ): CommitNote {
    return {
      format: FORMAT,
      scheme: main.scheme,
      codes: Object.fromEntries(main.codes),
      entries: [],
      branch: { base: { ...base, partitions: Object.fromEntries(partitions) }, records: [...records] },
      quarantine,
    };
  }

  /** Main's quarantined rows: of the given partitions, or of all. */
  async #held(
    main: TableState,
    keys: readonly string[] = [...main.partitions.keys()],
  ): Promise<QuarantineChange["partitions"]> {
    const { table } = this.#place.mainQuarantine();
    const index = FileIndex.of(main.scheme, await quarantineFiles(table, await table.refresh(), main));
    return keys.map((key) => ({ key, replace: true, files: index.files([key]).map((file) => linkTo(table, file)) }));
  }

  /** False if another writer came first. */
  async #record(expected: TableState | undefined, change: Change): Promise<boolean> {
    return (await commitOnto(this, expected, () => change)) !== LOST_RACE;
  }
}

interface Taken {
  readonly records: Map<string, PartitionRecord>;
  readonly partitions: Map<string, Inherited>;
}
