import type { Storage } from "../../../delta/storage.js";
import type { SourceTable } from "../dialect.js";
import { readNote, writeNote } from "./notes.js";

const NOTE = "catalogue";

/** By the identity of a control row. The columns lack `select` and `parse`, which a load takes from the database. */
export type KnownTables = Readonly<Record<string, SourceTable>>;

/** What the database last said of its tables. It is kept in the lake, so that the graph never waits for the database. */
export class Catalogue {
  readonly #storage: Storage;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(storage: Storage) {
    this.#storage = storage;
  }

  async tables(): Promise<KnownTables> {
    return (await readNote<KnownTables>(this.#storage, NOTE)) ?? {};
  }

  keep(found: KnownTables): Promise<void> {
    const kept = this.#turn.then(async () => {
      const known = await this.tables();
      const merged = { ...known, ...found };
      if (JSON.stringify(merged) !== JSON.stringify(known)) await writeNote(this.#storage, NOTE, merged);
    });
    this.#turn = kept.catch(() => {});
    return kept;
  }
}
