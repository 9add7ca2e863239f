import type { Field } from "../define/data-type.js";
import { MedallionError } from "../errors.js";
import type { Base, CodeVersion, LedgerEntry, PartitionRecord } from "../ledger/ledger.js";
import type { Reason } from "../ledger/reason.js";
import type { Rules, Scheme } from "../ledger/rules.js";
import type { DataFile, MetaData, NewFile, Protocol } from "./actions.js";

/** What is stored, in commits and in summaries. A change that an older release would misread raises this. */
export const FORMAT = 1;

/** Only of what holds part of a memory. The first release would take that for the whole, and load files twice. */
export const PARTIAL_MEMORY_FORMAT = 1.1;

/** An entry as a commit holds it. */
export interface StoredEntry extends LedgerEntry {
  /** The version of the partition's entry before, where `memory` has only what is new since. */
  readonly memoryAddsTo?: number | undefined;
}

/** What one commit of a table means for its quarantine table. The files are in place before that commit. */
export interface QuarantineChange {
  readonly columns: readonly Field[];
  /** Every earlier row goes. */
  readonly reset: boolean;
  readonly partitions: readonly {
    readonly key: string;
    readonly replace: boolean;
    readonly files: readonly NewFile[];
  }[];
}

/** A version of another table. */
export interface Mark {
  readonly table: string;
  readonly version: number;
}

/** A commit that brings back an earlier version. */
export interface RestoreNote {
  readonly version: number;
  readonly by: string;
  /** The partitions that another writer had changed by then, and in which version. */
  readonly foreign?: readonly (readonly [key: string, version: number])[];
}

/** A commit after which the table goes on under another key. */
export interface Renamed {
  readonly from: string;
  readonly to: string;
  /** The table that lay under the new key and gives way. It had no rows, or had itself been renamed. */
  readonly replaces?: Mark | undefined;
}

/** How a migration changed a table's columns, so that files from before it can still be read. */
export interface Conversion {
  readonly from: readonly Field[];
  readonly partitionColumns: readonly string[];
  readonly to: readonly Field[];
}

/** What a reader by `added()` has to know of a commit that swapped files for others with the same rows. */
export interface MigrationNote {
  /** In these partitions the new files hold the rows of the old. */
  readonly keys: readonly string[];
  /** Those of them in which the old files can no longer stand for the new, since rows or values were left out. */
  readonly reduced: readonly string[];
  /** The paths of the files whose rows are new to every reader: from the quarantine, or loaded on a promoted branch. */
  readonly readmitted: readonly string[];
  readonly conversion?: Conversion | undefined;
}

/** `commitInfo.medallion`. */
export interface CommitNote {
  readonly format: number;
  readonly scheme?: Scheme | undefined;
  /** Every earlier entry goes. */
  readonly reset?: boolean | undefined;
  readonly codes?: Readonly<Record<string, CodeVersion>>;
  readonly entries?: readonly (readonly [key: string, entry: StoredEntry])[];
  readonly quarantine?: QuarantineChange | undefined;
  /** Why its steps ran. It is kept here since the log outlives the records of runs. */
  readonly reasons?: readonly Reason[];
  readonly restore?: RestoreNote;
  readonly renamed?: Renamed;
  readonly migration?: MigrationNote | undefined;
  /** In a quarantine table: the commit that this one carries out. */
  readonly follows?: Mark;
  /** The branch whose rows it publishes. */
  readonly promotedFrom?: string | undefined;
  /** In a branch's table, as it takes rows from main's: the whole ledger from here on. */
  readonly branch?: {
    readonly base?: Base;
    readonly records: readonly (readonly [key: string, record: PartitionRecord])[];
    /** The branch reads main's table again. */
    readonly released?: true;
  };
}

/** `_medallion/ledger.json`: all the notes up to one version, folded. */
export interface Summary {
  readonly format: number;
  readonly version: number;
  /** A digest of that version's commit, which ties the summary to this very log. */
  readonly commit: string | undefined;
  readonly protocol: Protocol;
  readonly metaData: MetaData;
  readonly scheme: Scheme | undefined;
  readonly codes: Readonly<Record<string, CodeVersion>>;
  /** By digest: those codes' rules in the clear, once for all the codes that share them. */
  readonly rules?: Readonly<Record<string, Rules>> | undefined;
  readonly partitions: readonly (readonly [key: string, record: PartitionRecord])[];
  /** The last change for the quarantine table, which may not have been carried out yet. */
  readonly quarantine: (QuarantineChange & { readonly version: number }) | undefined;
  readonly follows: Mark | undefined;
  readonly base?: Base | undefined;
  readonly released?: true | undefined;
  readonly renamed?: Renamed | undefined;
  readonly ownSchema?: string | undefined;
  readonly foreignComments?: readonly string[] | undefined;
}

/** The rest of that file. Both members only save time, and may be absent. */
export interface Shortcuts {
  /** How that version's commit looked in its store, so that it need not be read to see that it is the same. */
  readonly stamp?: string | undefined;
  readonly files?: readonly DataFile[] | undefined;
}

export function expectKnownFormat(format: number, location: string): void {
  if (format <= PARTIAL_MEMORY_FORMAT) return;
  const message = `${location} was written in format ${format}, and this release reads up to format ${PARTIAL_MEMORY_FORMAT}. Upgrade Medallion.`;
  throw new MedallionError("FORMAT_TOO_NEW", message);
}
