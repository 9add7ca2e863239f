import type { Storage } from "../delta/storage.js";
import type { SourceTable } from "../sources/database/dialect.js";
import { readNote, writeNote } from "./notes.js";

const NOTE = "catalogue";

/** By the identity of a control row. The columns lack `select` and `parse`, which a load takes from the database. */
export type KnownTables = Readonly<Record<string, SourceTable>>;

/** What the database last said of its tables. It is kept in the lake, so that the graph never waits for the database. */
export class Catalogue {
  readonly #storage: Storage;
  readonly #main: Storage;
  #turn: Promise<unknown> = Promise.resolve();

  /** A branch knows what main does, and keeps in `storage` only what it has learnt besides. */
  constructor(storage: Storage, main: Storage) {
    this.#storage = storage;
    this.#main = main;
  }

  async tables(): Promise<KnownTables> {
    const notes = [...new Set([this.#main, this.#storage])].map((storage) => readNote<KnownTables>(storage, NOTE));
    return Object.assign({}, ...(await Promise.all(notes)));
  }

  keep(found: KnownTables): Promise<void> {
    const kept = this.#turn.then(async () => {
      const known = await this.tables();
      if (JSON.stringify({ ...known, ...found }) === JSON.stringify(known)) return;
      await writeNote(this.#storage, NOTE, { ...(await readNote<KnownTables>(this.#storage, NOTE)), ...found });
    });
    this.#turn = kept.catch(() => {});
    return kept;
  }
}
