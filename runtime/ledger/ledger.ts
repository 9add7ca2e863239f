import type { Json } from "../define/body.js";
import type { Rules } from "./rules.js";

/** The key of an unpartitioned asset's only partition. */
export const WHOLE = "";

/** A column's name, followed by the names of struct fields inside it. */
export type ColumnPath = readonly string[];

/** An asset's code, in the parts that can go stale separately. */
export interface CodeVersion {
  readonly body: string;
  /** Other hashes that stand for the same body in the ledgers of earlier releases. */
  readonly formerBodies?: readonly string[] | undefined;
  /** Each column's type, as `slotName` spells it. */
  readonly columns: Readonly<Record<string, string>>;
  readonly volatile: readonly string[];
  readonly checks: string;
  /** A digest of the write mode, the dependencies, and the way of partitioning. */
  readonly rules: string;
  /** The same in the clear. The first release stored only the digest. */
  readonly declared?: Rules | undefined;
  readonly version: string | null;
}

/** Whether a stored hash of a body stands for today's body. */
export function isSameBody(stored: string | undefined, { body, formerBodies = [] }: CodeVersion): boolean {
  return stored !== undefined && (stored === body || formerBodies.includes(stored));
}

/** What a step read of one input. */
export interface InputRead {
  /** The table's id, and the Delta version that was pinned. Null and -1 where there was no table yet. */
  readonly table: string | null;
  readonly version: number;
  /** Stands for the data versions of all the partitions in the slice. */
  readonly slice: string;
  /** For an unpartitioned reader that accumulates: the first period that it read. */
  readonly first?: string | undefined;
  /** The table and the slice as they were before any migration, where that differs. */
  readonly loaded?: { readonly table: string | null; readonly slice: string } | undefined;
  /** For `added()`: partitions that lay outside the input's set of keys, each with how far it was read, if at all. */
  readonly behind?: Readonly<Record<string, Pick<InputRead, "table" | "version"> | null>> | undefined;
  /** For `added()`: the `returns` of each partition that had any. */
  readonly returns?: Readonly<Record<string, number>> | undefined;
}

/** The files that a step read of one input. An incremental refresh measures its change from them. */
export interface SeenFiles {
  /** How many columns the input had. */
  readonly width: number;
  /** For a partitioned input: the least and the greatest key of the slice. Empty if it had none. */
  readonly span?: readonly string[] | undefined;
  /** Stands for those columns and the files. */
  readonly digest: string;
}

/** What one call of an append's body was given. */
export type Load = Pick<LedgerEntry, "params" | "overridden" | "token" | "inputs">;

/** What one partition was built from. It is committed with the rows. */
export interface LedgerEntry {
  /** A key of `Ledger.codes`. */
  readonly code: string;
  readonly params: Readonly<Record<string, string>>;
  /** The run set some of those parameters itself. */
  readonly overridden?: true | undefined;
  /** In an append, after a run that did so: the loads before it, back to the last that used the defaults. */
  readonly earlierLoads?: readonly Load[] | undefined;
  /** A digest of what `observe` gave just before the body ran. */
  readonly token?: string | undefined;
  /** A digest of where its connector read from, for one that names a place. */
  readonly location?: string | undefined;
  /** By alias. */
  readonly inputs: Readonly<Record<string, InputRead>>;
  /** How far it had read the tables that it no longer reads by `added()`, the last to go first. */
  readonly formerReads?: readonly InputRead[] | undefined;
  /** By alias, for a `sql` overwrite. */
  readonly seen?: Readonly<Record<string, SeenFiles>> | undefined;
  /** The Delta version at which its rows last changed. */
  readonly dataVersion: number;
  /** Where a migration gave that data version: the one that the rows had before. */
  readonly loadedIn?: number | undefined;
  /** The later version at which a restore brought those rows back, with their data version. */
  readonly restoredIn?: number | undefined;
  /** Worked out only once a rebuild gives the same number of rows. */
  readonly fingerprint?: string | undefined;
  readonly rows: number;
  readonly quarantined: number;
  /** Its quarantine holds rows that were published before a migration set them aside. */
  readonly withdrawn?: true | undefined;
  /** How often such rows may have come back. A reader by `added()` cannot tell whether it has had them. */
  readonly returns?: number | undefined;
  /** The checks that warned or quarantined, and how many rows failed each. */
  readonly failures?: Readonly<Record<string, number>> | undefined;
  readonly run: string;
  /** When it was built or found unchanged, in milliseconds. */
  readonly at: number;
  /** The date in UTC on which it was built, where its SQL reads today's. */
  readonly day?: string | undefined;
  /** A digest of the local files that its SQL names, from just before the body ran. */
  readonly files?: string | undefined;
  /** Where its SQL takes columns by their position: by alias, a digest of each input's column names in order. */
  readonly columnOrders?: Readonly<Record<string, string>> | undefined;
  /** For a reader of `earlier`: a digest of the partitions before it, and the run that last changed its own rows. */
  readonly earlier?: string | undefined;
  readonly rowsRun?: string | undefined;
  /** Its period's plain bounds meant the local ones where they met a date. Entries from before that rule lack this. */
  readonly localBounds?: true | undefined;
  /** Its database was read in the server's time zone. Entries from before that rule lack this. */
  readonly serverZone?: true | undefined;
  /** Its period had not ended. */
  readonly open?: true | undefined;
  /** Some of its rows were made by earlier code. */
  readonly olderCode?: true | undefined;
  /** The columns and struct fields that earlier rows were written without: a list of paths for each edit that added some. */
  readonly lateColumns?: readonly (readonly ColumnPath[])[] | undefined;
  /** Why the body has to run, though a migration has brought the entry's code up to date. */
  readonly runDue?: string | undefined;
  /** This run carried the entry over to edited code, with no body run. `from` is the version of the entry that was built. */
  readonly carried?: { readonly run: string; readonly from: number } | undefined;
  readonly memory?: Json | undefined;
  /** `memory` lacks a part, which went when another writer cleaned up the log and no summary had it. */
  readonly memoryLost?: true | undefined;
  readonly promoted?: Promoted | undefined;
  /** Only in an output's ledger. */
  readonly delivered?: Delivered | undefined;
}

/** What an output's partition last did outside the lake. */
export interface Delivered {
  /** A digest of its code, its parameters and its inputs. */
  readonly basis: string;
  /** The key by which the other side can tell a repeat. */
  readonly key: string;
  /** A digest of where it wrote, and what its destination said of that write. */
  readonly place?: string | undefined;
  readonly receipt?: Json | undefined;
  /** A delivery with this basis and key has begun, and is not known to have ended. All else is of the one before it. */
  readonly unfinished?: true | undefined;
}

/** Where an entry that was built on a branch came from. It is how a promotion knows what it has done already. */
export interface Promoted {
  /** The id of the branch's table, and the version of the entry there. */
  readonly table: string;
  readonly version: number;
  /** In main. */
  readonly dataVersion: number;
  readonly run: string;
}

export interface PartitionRecord {
  readonly entry?: LedgerEntry | undefined;
  /** The Delta version that wrote the entry. */
  readonly entryVersion?: number | undefined;
  /** The last version, since that entry, at which another writer changed its rows. */
  readonly foreignVersion?: number | undefined;
}

/** One partition of main's table, as a branch last took it. */
export interface Inherited {
  /** In main. */
  readonly dataVersion?: number | undefined;
  readonly loadedIn?: number | undefined;
  readonly entryVersion?: number | undefined;
  readonly quarantined?: number | undefined;
  /** The data version and the entry's version that it was given in the branch's table. */
  readonly rowsAt?: number | undefined;
  readonly entryAt?: number | undefined;
}

/** The version of main's table that a branch's starts from. */
export interface Base {
  readonly table: string;
  readonly version: number;
  readonly partitions: Readonly<Record<string, Inherited>>;
}

/** One table's ledger, as of one Delta version. */
export interface Ledger {
  readonly table: string;
  readonly version: number;
  readonly partitions: ReadonlyMap<string, PartitionRecord>;
  readonly codes: ReadonlyMap<string, CodeVersion>;
  /** Only in a branch's table. */
  readonly base?: Base | undefined;
}

export function dataVersionOf(record: PartitionRecord | undefined): number | undefined {
  return record?.foreignVersion ?? record?.entry?.dataVersion;
}

/** The data version that the rows got when they were last loaded or changed. A migration does not count. */
export function loadedVersionOf(record: PartitionRecord | undefined): number | undefined {
  return record?.foreignVersion ?? record?.entry?.loadedIn ?? record?.entry?.dataVersion;
}
