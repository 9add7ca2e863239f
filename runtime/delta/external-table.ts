import { MedallionError } from "../errors.js";
import { WHOLE } from "../ledger/ledger.js";
import type { DataFile } from "./actions.js";
import { DeltaLog } from "./log.js";
import { lastChange } from "./log-base.js";
import type { Storage } from "./storage.js";
import { skipTo, type TableState } from "./table-state.js";

export interface ExternalState extends TableState {
  /** When its rows last changed, if the log still says. */
  readonly changedAt: number | undefined;
}

/** A table that something else writes. It is one partition, and nothing is ever stored beside it. */
export class ExternalTable {
  readonly log: DeltaLog;
  readonly storage: Storage;
  #state: ExternalState | undefined;
  readonly #files = new WeakMap<TableState, DataFile[]>();

  constructor(storage: Storage) {
    this.storage = storage;
    this.log = new DeltaLog(storage);
  }

  async refresh(): Promise<ExternalState> {
    const known = this.#state;
    const latest = known ? await this.log.read(known.version, 2) : [];
    if (known && latest.length === 1 && latest[0]?.digest === known.commit) return known;

    const { commits, checkpoints } = await this.log.list();
    if (commits.length === 0 && checkpoints.length === 0) {
      throw new MedallionError(
        "TABLE_NOT_FOUND",
        `there is no Delta table at ${this.storage.location}. Check the path given as external.`,
      );
    }
    const head = await this.log.head();
    const [last] = await this.log.read(head.version, 1);
    const { version, changedAt } = await lastChange(this.log, head.metaData.id, head.version);
    this.#state = {
      ...skipTo(undefined, head),
      commit: last?.digest,
      partitions: new Map([[WHOLE, { foreignVersion: version }]]),
      changedAt,
    };
    return this.#state;
  }

  async files(state: TableState): Promise<DataFile[]> {
    const files = this.#files.get(state) ?? (await this.log.files(state.version));
    this.#files.set(state, files);
    return files;
  }
}
