import { fieldsOf } from "../define/columns.js";
import type { NewFile } from "../delta/actions.js";
import { commitToTable } from "../delta/commit-loop.js";
import { FORMAT } from "../delta/ledger-format.js";
import type { Table } from "../delta/table.js";
import { reshape } from "../delta/table-shape.js";
import type { TableState } from "../delta/table-state.js";
import type { Project } from "../project/project.js";
import { scanTable } from "../project/table-scan.js";
import { placeRows, type RecordTable } from "../step/append-rows.js";
import { discardFiles } from "../step/proposal.js";
import { CONTROL_COLUMNS, type ControlRow, identityOf } from "./control-row.js";
import { readNote, writeNote } from "./notes.js";

export const CONTROL_TABLE: RecordTable = {
  key: "control.data_ingestion",
  description: "The tables to copy from the database. Each active row gives a raw and a staging asset.",
  columns: fieldsOf(CONTROL_COLUMNS),
};

/** The rows of one version, as JSON, so that a status need not start DuckDB. */
interface Snapshot {
  readonly stamp: string;
  readonly rows: readonly ControlRow[];
}

const SNAPSHOT = "rows";

const stampOf = ({ table, version, commit }: TableState): string => `${table}@${version}:${commit}`;

const inOrder = (rows: readonly ControlRow[]): ControlRow[] =>
  rows.toSorted((a, b) => (identityOf(a) < identityOf(b) ? -1 : 1));

/** An ordinary Delta table, which other writers may edit too. Until it exists, it is taken to hold its first rows. */
export class ControlTable {
  readonly #project: Project;
  readonly #table: Table;
  readonly #firstRows: readonly ControlRow[];
  #snapshot: Snapshot | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(project: Project, firstRows: readonly ControlRow[]) {
    this.#project = project;
    this.#table = project.table(CONTROL_TABLE.key);
    this.#firstRows = inOrder(firstRows);
  }

  async rows(): Promise<readonly ControlRow[]> {
    return this.#rowsAt(await this.#table.refresh());
  }

  async #rowsAt(state: TableState | undefined): Promise<readonly ControlRow[]> {
    if (!state) return this.#firstRows;
    const stamp = stampOf(state);
    let snapshot = this.#snapshot;
    if (snapshot?.stamp !== stamp) snapshot = await readNote<Snapshot>(this.#table.holderOf(state).storage, SNAPSHOT);
    if (snapshot?.stamp !== stamp) {
      const { sql } = await scanTable(this.#project, this.#table, state, CONTROL_TABLE.columns);
      snapshot = { stamp, rows: inOrder(await this.#project.engine.use((session) => session.all<ControlRow>(sql))) };
    }
    this.#snapshot = snapshot;
    return snapshot.rows;
  }

  async create(): Promise<void> {
    if (!(await this.#table.refresh())) await this.edit(async (rows) => rows);
  }

  /** If another writer gets in first, `change` is asked again about its rows, so neither edit is lost. */
  edit(change: (rows: readonly ControlRow[]) => Promise<readonly ControlRow[]>): Promise<void> {
    const edited = this.#turn.then(() => this.#commitEdit(change));
    this.#turn = edited.catch(() => {});
    return edited;
  }

  async #commitEdit(change: (rows: readonly ControlRow[]) => Promise<readonly ControlRow[]>): Promise<void> {
    const table = this.#table;
    let rows: readonly ControlRow[] = [];
    let add: readonly NewFile[] = [];
    const { state, committed } = await commitToTable(table, async (latest) => {
      // These are the files of a try that lost its race.
      await discardFiles(table, add);
      const before = await this.#rowsAt(latest);
      rows = inOrder(await change(before));
      if (latest && JSON.stringify(rows) === JSON.stringify(before)) return undefined;
      table.expectWritable(latest);
      add = await placeRows(this.#project, CONTROL_TABLE, rows);
      return {
        operation: "WRITE",
        mode: "Overwrite",
        note: { format: FORMAT },
        ...reshape(latest, { ...CONTROL_TABLE, partitionColumns: [] }),
        add,
        remove: latest ? await table.files(latest) : [],
      };
    });
    if (!state || !committed) return;
    this.#snapshot = { stamp: stampOf(state), rows };
    // The commit stands, so without this the next reader is only slower.
    await writeNote(table.storage, SNAPSHOT, this.#snapshot).catch(() => {});
  }
}
