import type { Change } from "./actions.js";
import { commitToTable } from "./commit-loop.js";
import { FORMAT } from "./ledger-format.js";
import type { Storage } from "./storage.js";
import { type QuarantineLink, Table } from "./table.js";
import { withRetention } from "./table-retention.js";
import type { TableState } from "./table-state.js";

/** A table whose commits tell other engines how long its versions are kept, if it does not say so yet. */
export class RetainedTable extends Table {
  readonly #versionsMs: number;

  constructor(storage: Storage, versionsMs: number, quarantine?: QuarantineLink) {
    super(storage, quarantine);
    this.#versionsMs = versionsMs;
  }

  override writeNextVersion(expected: TableState | undefined, change: Change): Promise<TableState | undefined> {
    const next = change.metaData ?? expected?.metaData;
    const metaData = next && withRetention(next, this.#versionsMs, !expected);
    return super.writeNextVersion(expected, metaData ? { ...change, metaData } : change);
  }

  /** For a table that nothing writes to. It commits only if the retention has to change. */
  async publishRetention(): Promise<void> {
    await commitToTable(this, (state) => {
      const metaData = state && this.holderOf(state) === this && withRetention(state.metaData, this.#versionsMs);
      if (!metaData) return undefined;
      return { operation: "SET TBLPROPERTIES", note: { format: FORMAT }, metaData, add: [], remove: [] };
    });
  }
}
