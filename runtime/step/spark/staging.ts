import { newSparkFolder } from "../../delta/file-names.js";
import type { Storage } from "../../delta/storage.js";
import type { SparkFile } from "../../engines/spark/parquet-write.js";
import { STAGING_FOLDER } from "../../project/project.js";
import { Scratch } from "../../project/scratch.js";

/**
 * Where Spark writes one step's files: in the lake, which is all that it shares with us. On a disk they are staged as
 * DuckDB's are, and renamed. In a store that would carry every byte through this process, so there they are written
 * inside their table, and committed where they lie.
 */
export class Staging {
  readonly #lake: Storage;
  /** On a disk it is named as scratch is, so that it is swept after a crash. In a store, that is left to vacuum. */
  readonly #name: string;
  readonly #folders: Storage[] = [];
  readonly #claimed = new Set<string>();

  constructor(lake: Storage) {
    this.#lake = lake;
    this.#name = this.movesFiles() ? `${STAGING_FOLDER}/${Scratch.under("").folder}` : newSparkFolder();
  }

  movesFiles(): boolean {
    return this.#lake.isLocal;
  }

  /** Gives `write` an empty folder for files that may join this table. */
  async filesFor(table: Storage, write: (folder: Storage) => Promise<SparkFile[]>): Promise<SparkFile[]> {
    const name = `${this.#name}-${this.#folders.length}`;
    const folder = (this.movesFiles() ? this.#lake : table).child(name);
    this.#folders.push(folder);
    const files = await write(folder);
    if (this.movesFiles()) return files;
    return files.map((file) => ({
      ...file,
      claim: () => {
        this.#claimed.add(file.path);
        return `${name}/${file.name}`;
      },
    }));
  }

  /** Removes all but the files that a commit may name. */
  async clear(): Promise<void> {
    for (const folder of this.#folders) {
      const names = this.#claimed.size > 0 ? (await folder.walk()).map(({ name }) => name) : [];
      const spare = names.filter((name) => !this.#claimed.has(folder.pathOf(name)));
      await (spare.length === names.length ? folder.remove("") : folder.removeFiles(spare));
    }
  }
}
