import type { Scheme } from "../ledger/rules.js";
import { type Commit, type DataFile, toDataFile } from "./actions.js";
import { partitionKeyOf } from "./table-state.js";

/** The files of one version, by ledger partition. Moving it forward costs what changed, and not a replay of the log. */
export class FileIndex {
  readonly #scheme: Scheme | undefined;
  readonly #byKey: ReadonlyMap<string, readonly DataFile[]>;

  private constructor(scheme: Scheme | undefined, byKey: ReadonlyMap<string, readonly DataFile[]>) {
    this.#scheme = scheme;
    this.#byKey = byKey;
  }

  static of(scheme: Scheme | undefined, files: readonly DataFile[]): FileIndex {
    const byKey = new Map<string, DataFile[]>();
    for (const file of files) {
      const key = partitionKeyOf(scheme, file);
      const alike = byKey.get(key) ?? [];
      alike.push(file);
      byKey.set(key, alike);
    }
    return new FileIndex(scheme, byKey);
  }

  /** Of the given partitions, or of all. */
  files(keys?: readonly string[]): DataFile[] {
    return keys ? keys.flatMap((key) => this.#byKey.get(key) ?? []) : [...this.#byKey.values()].flat();
  }

  after(scheme: Scheme | undefined, commits: readonly Commit[]): FileIndex {
    const base = scheme?.column === this.#scheme?.column ? this : FileIndex.of(scheme, this.files());
    const byKey = new Map(base.#byKey);
    for (const { adds, removes } of commits) {
      // A path that is added again replaces its earlier self.
      const gone = new Set([...removes, ...adds].map((file) => file.path));
      const keys = [...removes, ...adds].map(
        ({ partitionValues }) => partitionValues && partitionKeyOf(scheme, { partitionValues }),
      );
      for (const key of keys.every((each) => typeof each === "string") ? new Set(keys) : [...byKey.keys()]) {
        byKey.set(
          key,
          (byKey.get(key) ?? []).filter((file) => !gone.has(file.path)),
        );
      }
      for (const [key, added] of FileIndex.of(scheme, adds.map(toDataFile)).#byKey) {
        byKey.set(key, [...(byKey.get(key) ?? []), ...added]);
      }
    }
    return new FileIndex(scheme, byKey);
  }
}
