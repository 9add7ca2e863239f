import { suggest } from "../define/suggest.js";
import { refuse } from "../define/validation.js";
import { isMedallionError, MedallionError } from "../errors.js";
import { allRows, type SourceTable } from "../sources/database/dialect.js";
import { rowsQuery } from "../sources/database/select.js";
import {
  type ControlRow,
  completeRow,
  identityOf,
  isIncremental,
  type NewControlRow,
  nameOf,
  type RowName,
} from "./control-row.js";
import { CONTROL_TABLE } from "./control-table.js";
import type { Ingestion } from "./ingestion.js";
import type { Load } from "./load-log.js";
import { readingOf } from "./reading.js";

/** A control row, with what follows from it. */
export interface CopiedTable extends ControlRow {
  readonly raw: string;
  readonly staging: string;
  readonly incremental: boolean;
  readonly columns: readonly string[];
  readonly problem: string | null;
  readonly lastLoad: Load | null;
}

/** Errors that mean that the row is wrong: the database refused its query, or the table does not match it. */
const ROW_ERROR_CODES = ["DEFINITION_INVALID", "COLUMN_MISMATCH", "TABLE_NOT_FOUND", "DATABASE_FAILED"];

const ANY_DAY = "2000-01-01";

function rowNamed<Row extends RowName>(rows: readonly Row[], name: RowName): Row {
  const row = rows.find((each) => identityOf(each) === identityOf(name));
  if (row) return row;
  const message = `${CONTROL_TABLE.key} has no row for ${nameOf(name)}. ${suggest(nameOf(name), rows.map(nameOf))}`;
  throw new MedallionError("CONTROL_ROW_NOT_FOUND", message);
}

/** Shows and edits the control table. No row is saved that the database has not accepted. */
export class ControlTableEditor {
  readonly #ingestion: Ingestion;

  constructor(ingestion: Ingestion) {
    this.#ingestion = ingestion;
  }

  async tables(): Promise<CopiedTable[]> {
    const [entries, loads] = await Promise.all([this.#ingestion.entries(), this.#ingestion.log.latest()]);
    const byAsset = new Map(loads.map((load) => [`bronze.${load.target_table_name}`, load]));
    return entries.map(({ row, table, problem }) => {
      const keys = this.#ingestion.keysOf(row);
      return {
        ...row,
        ...keys,
        incremental: isIncremental(row),
        columns: table?.columns.map(({ name }) => name) ?? [],
        problem: problem ?? null,
        lastLoad: byAsset.get(keys.raw) ?? null,
      };
    });
  }

  /** Has the database check the row's query, without reading any of the table. */
  async #checkQuery(row: ControlRow): Promise<SourceTable> {
    const { source, project, maker } = this.#ingestion;
    const server = source.server(project.root);
    const reading = readingOf(server, row, undefined, ANY_DAY);
    const signal = AbortSignal.timeout(project.observeTimeoutMs);
    try {
      return await server.use(async (connection) => {
        const table = await server.describe(connection, reading.table);
        maker.declare(row, table);
        const forms = isIncremental(row) ? [reading, readingOf(server, row, undefined, undefined)] : [reading];
        for (const { select } of forms) await allRows(connection, rowsQuery(select(table), "nothing"));
        return table;
      }, signal);
    } catch (error) {
      if (!signal.aborted) throw error;
      throw new MedallionError(
        "DATABASE_UNREACHABLE",
        `the database gave no answer in ${project.observeTimeoutMs / 1000} s.`,
      );
    }
  }

  #expectFreeKeys(row: ControlRow, others: readonly ControlRow[]): void {
    if (others.some((other) => identityOf(other) === identityOf(row))) refuse("it has a row already. Edit that one.");
    const claimKeys = this.#ingestion.keyClaimer();
    for (const other of others) {
      try {
        claimKeys(other);
      } catch {
        // That is the other row's problem, and is shown beside it.
      }
    }
    claimKeys(row);
  }

  /** Gives the row as it is to be stored. */
  async #validate(given: NewControlRow, others: readonly ControlRow[]): Promise<ControlRow> {
    try {
      const row = completeRow(given);
      this.#expectFreeKeys(row, others);
      const table = await this.#checkQuery(row);
      await this.#ingestion.catalogue.keep({ [identityOf(row)]: table });
      return row;
    } catch (error) {
      if (!isMedallionError(error)) throw error;
      const code = ROW_ERROR_CODES.includes(error.code) ? "CONTROL_ROW_INVALID" : error.code;
      throw new MedallionError(code, `${nameOf(given)} was not saved: ${error.message}`);
    }
  }

  async add(given: NewControlRow): Promise<CopiedTable> {
    const { control, catalogue } = this.#ingestion;
    let name: RowName = given;
    await control.edit(async (rows) => {
      const row = await this.#validate(given, rows);
      const ownKey = (await catalogue.tables())[identityOf(row)]?.primaryKey ?? [];
      name = row;
      return [...rows, { ...row, primary_key: row.primary_key ?? (ownKey.join(", ") || null) }];
    });
    return rowNamed(await this.tables(), name);
  }

  /** Switching alone needs no database, so that a table can be taken out while that is down. */
  async update(name: RowName, changes: Partial<ControlRow>): Promise<CopiedTable> {
    if (identityOf({ ...name, ...changes }) !== identityOf(name)) {
      throw new MedallionError(
        "CONTROL_ROW_INVALID",
        `${nameOf(name)} cannot be renamed. Remove its row, and add another.`,
      );
    }
    const onlySwitches = typeof changes.active === "boolean" && Object.keys(changes).length === 1;
    await this.#ingestion.control.edit(async (rows) => {
      const old = rowNamed(rows, name);
      const others = rows.filter((row) => row !== old);
      const row = { ...old, ...changes, schema_name: old.schema_name, table_name: old.table_name };
      return [...others, onlySwitches ? row : await this.#validate(row, others)];
    });
    return rowNamed(await this.tables(), name);
  }

  /** Its Delta tables stay. */
  remove(name: RowName): Promise<void> {
    return this.#ingestion.control.edit(async (rows) => rows.toSpliced(rows.indexOf(rowNamed(rows, name)), 1));
  }
}
