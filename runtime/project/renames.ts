import { type AssetDefinition, quarantineKeyOf } from "../define/asset.js";
import { hasMoved } from "../delta/move-table.js";
import type { Storage } from "../delta/storage.js";
import { Table } from "../delta/table.js";
import type { TableState } from "../delta/table-state.js";

/** A `renamedFrom` that has not been carried out in one place. */
export interface Rename {
  readonly from: string;
  /** The table under the old key, and whatever lies under the new one. */
  readonly old: TableState;
  readonly present: TableState | undefined;
  /** `taken`: the new key has rows of its own. `elsewhere`: the old table went to a third key. */
  readonly obstacle?: "taken" | "elsewhere" | undefined;
}

/** The key to which the table in the folder of `key` has been renamed, if it has. */
export function renamedTo(key: string, state: TableState | undefined): string | undefined {
  return state?.renamed?.to === key ? undefined : state?.renamed?.to;
}

/** Rows that another writer has changed are not counted in the ledger, so there may be some. */
function holdsRows({ partitions }: TableState): boolean {
  return [...partitions.values()].some(
    ({ entry, foreignVersion }) => foreignVersion !== undefined || (entry && entry.rows + entry.quarantined > 0),
  );
}

/** The renames of one place: the lake, or a branch's folder. Until one is carried out, the asset reads the old table. */
export class Renames {
  readonly root: Storage;
  readonly #assets: readonly AssetDefinition[];
  readonly #tables = new Map<string, Table>();
  #pending = new Map<string, Rename>();
  #storedKeys = new Map<string, string>();
  #reading: Promise<void> = Promise.resolve();

  constructor(root: Storage, assets: readonly AssetDefinition[]) {
    this.root = root;
    this.#assets = assets.filter(({ renamedFrom }) => renamedFrom !== undefined);
  }

  /** As of the last `refresh`. */
  pending(key: string): Rename | undefined {
    return this.#pending.get(key);
  }

  /** The key under which a table, or a quarantine table, lies at present. */
  storedKey(key: string): string {
    return this.#storedKeys.get(key) ?? key;
  }

  /** The key of the asset that reads the table which lies under `stored`. */
  declaredKey(stored: string): string {
    return [...this.#storedKeys].find(([, from]) => from === stored)?.[0] ?? stored;
  }

  /** The table in the folder of this very key. */
  folder(key: string): Table {
    const at = (each: string): Storage => this.root.child(each.replace(".", "/"));
    const table =
      this.#tables.get(key) ?? new Table(at(key), { table: new Table(at(quarantineKeyOf(key))), ownerKey: key });
    this.#tables.set(key, table);
    return table;
  }

  /** One read at a time, so that an older answer never replaces a newer one. */
  refresh(): Promise<void> {
    const read = (): Promise<void> => this.#read();
    this.#reading = this.#reading.then(read, read);
    return this.#reading;
  }

  async #read(): Promise<void> {
    const found = await Promise.all(this.#assets.map(({ key, renamedFrom }) => this.#find(renamedFrom as string, key)));
    this.#pending = new Map();
    this.#storedKeys = new Map();
    for (const [index, { key }] of this.#assets.entries()) {
      const rename = found[index];
      if (rename) this.#pending.set(key, rename);
      if (!rename || rename.obstacle) continue;
      this.#storedKeys.set(key, rename.from);
      this.#storedKeys.set(quarantineKeyOf(key), quarantineKeyOf(rename.from));
    }
  }

  async #find(from: string, to: string): Promise<Rename | undefined> {
    // The new key is read first. Rows that a rename has put there are then always seen with the old table closed.
    const present = await this.folder(to).refresh();
    const old = await this.folder(from).refresh();
    if (!old || old.released) return undefined;
    const rename = { from, old, present };
    const isInUse = present !== undefined && renamedTo(to, present) === undefined;
    const wentTo = renamedTo(from, old);
    if (wentTo === to) return (await hasMoved(this.folder(from), old)) ? undefined : rename;
    if (wentTo !== undefined) return isInUse ? undefined : { ...rename, obstacle: "elsewhere" };
    // It was renamed once, and the old key has been given to another table since.
    if (isInUse && present.renamed?.from === from && present.table !== old.table) return undefined;
    if (!isInUse || present.table === old.table || !holdsRows(present)) return rename;
    return holdsRows(old) ? { ...rename, obstacle: "taken" } : undefined;
  }
}
