import { digest } from "../define/digest.js";
import { MedallionError, messageOf } from "../errors.js";
import { type Commit, type DataFile, type DeletionVector, parseCommit } from "./actions.js";
import { coded, type NativeTable } from "./binding.js";
import { writeCheckpoint } from "./checkpoints.js";
import { checkpointsAmong, commitName } from "./log-names.js";
import type { Storage } from "./storage.js";
import type { Head } from "./table-state.js";
import { isUnknownType, withMaskedTypes } from "./unknown-types.js";

export interface LoggedCommit {
  readonly version: number;
  readonly digest: string;
  parse(): Commit;
}

export const COMMITS_PER_READ = 64;

/** Where the last unbroken run of these commits begins, which ends at `latest`. */
export function firstUnbroken(commits: readonly number[], latest: number): number {
  let first = latest + 1;
  for (const version of commits.toReversed()) if (version === first - 1) first = version;
  return first;
}

/** One table's Delta log, through the binding. */
export class DeltaLog {
  readonly storage: Storage;

  constructor(storage: Storage) {
    // The kernel decodes a listed path twice, so it would commit to such a table and then not find it.
    if (/%25[0-9a-f]{2}|%5C/i.test(storage.url)) {
      const message = `delta-rs cannot read ${storage.location}, since its path has a backslash, or a % followed by two hex digits. Rename that folder.`;
      throw new MedallionError("CONFIG_INVALID", message);
    }
    this.storage = storage;
  }

  #call<T>(method: (table: NativeTable) => Promise<T>, verb?: string): Promise<T> {
    // A new handle each time, which costs nothing, so that it has the store's present keys.
    return coded(this.storage.location, method(this.storage.nativeTable()), verb);
  }

  logged(version: number, text: string): LoggedCommit {
    const parse = (): Commit => {
      try {
        return parseCommit(version, text);
      } catch (error) {
        throw new MedallionError(
          "DELTA_FAILED",
          `Version ${version} of ${this.storage.location} is damaged: ${messageOf(error)}`,
        );
      }
    };
    return { version, digest: digest(text), parse };
  }

  /** Up to `limit` commits from `from` on, as far as the first that is absent. */
  async read(from: number, limit: number): Promise<LoggedCommit[]> {
    const texts = await this.#call((table) => table.readLog(from, limit));
    return texts.map((text, index) => this.logged(from + index, text));
  }

  /** Changes if that commit is replaced. Undefined if there is none. It costs far less than reading the commit. */
  stamp(version: number): Promise<string | undefined> {
    return this.storage.stamp(commitName(version));
  }

  /** The versions that have a commit, and those that have all the parts of a checkpoint, in order. */
  async list(): Promise<{ commits: number[]; checkpoints: number[] }> {
    const names = (await this.storage.list("_delta_log")).sort();
    const commits = names.filter((name) => /^\d{20}\.json$/.test(name)).map((name) => Number(name.slice(0, 20)));
    return { commits, checkpoints: checkpointsAmong(names).map(({ version }) => version) };
  }

  /** False if another writer took the version first. After true, the commit survives a power cut. */
  async commit(version: number, text: string): Promise<boolean> {
    const name = commitName(version);
    // A store's reply can be lost, and delta-rs would then take our own commit for a rival's.
    if (!this.storage.isLocal) return this.storage.create(name, text);
    const isLinked = await this.#call((table) => table.commit(version, text), "commit to");
    // So can an NFS server's: the link is then sent again, and reports that the file exists.
    if (!isLinked && (await this.storage.read(name)) !== text) return false;
    await (isLinked ? this.storage.syncName(name) : this.storage.sync([name]));
    return true;
  }

  /** By default the latest version. */
  async head(version?: number): Promise<Head> {
    try {
      return JSON.parse(await this.#call((table) => table.open(version))) as Head;
    } catch (error) {
      if (!isUnknownType(messageOf(error))) throw error;
      const head = withMaskedTypes(this.storage, version, async ({ table, standIn, ...real }) => {
        const { protocol } = JSON.parse(await table.open(standIn)) as Head;
        return { ...real, protocol };
      });
      return coded(this.storage.location, head);
    }
  }

  async files(version: number): Promise<DataFile[]> {
    const text = await this.#call((table) => table.files(version)).catch((error: unknown) => {
      if (!isUnknownType(messageOf(error))) throw error;
      const files = withMaskedTypes(this.storage, version, ({ table, standIn }) => table.files(standIn));
      return coded(this.storage.location, files);
    });
    return JSON.parse(text) as DataFile[];
  }

  /** The positions, in ascending order, of the rows that a deletion vector of this table takes out of its file. */
  deletedRows(vector: DeletionVector): Promise<Float64Array> {
    return this.#call((table) => table.deletedRows({ ...vector, offset: vector.offset ?? undefined }));
  }

  checkpoint(version: number): Promise<void> {
    if (this.storage.isLocal) return writeCheckpoint(this.storage, version);
    return this.#call((table) => table.checkpoint(version), "write a checkpoint of");
  }
}
