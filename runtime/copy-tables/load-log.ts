import { fieldsOf, type ReadRow, t } from "../define/columns.js";
import { literal } from "../engines/duckdb/sql-text.js";
import type { Project } from "../project/project.js";
import { scanTable } from "../project/table-scan.js";
import { appendRows, type RecordTable } from "../step/append-rows.js";

const COLUMNS = {
  source_catalog_name: t.string().nullable().describe("The database. Null if its URL was not set."),
  source_schema_name: t.string().describe("The source table's schema."),
  source_table_name: t.string().describe("The source table."),
  target_catalog_name: t.string().describe("The last part of the lake's path."),
  target_schema_name: t.string().describe("The raw asset's layer."),
  target_table_name: t.string().describe("The raw asset's name."),
  ingestion_date: t.timestamp().describe("When the load ended."),
  movements: t.bigint().describe("The rows selected. Of a failed load, those that had come by then."),
  error: t.string().nullable().describe("Null if the load succeeded."),
};

const LOG_TABLE: RecordTable = {
  key: "control.data_ingestion_log",
  description: "A row for each load from the database, failed ones too.",
  columns: fieldsOf(COLUMNS),
};

export type Load = Omit<ReadRow<typeof COLUMNS>, "movements"> & { readonly movements: number };

export interface LoadSearch {
  readonly schema?: string | undefined;
  readonly table?: string | undefined;
  readonly limit: number;
}

export class LoadLog {
  readonly #project: Project;
  #waiting: { readonly loads: Load[]; readonly written: Promise<void> } | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(project: Project) {
    this.#project = project;
  }

  /** Loads that end while a commit is under way share the next one. */
  add(load: Load): Promise<void> {
    if (!this.#waiting) {
      const loads: Load[] = [];
      const written = this.#last.then(() => {
        this.#waiting = undefined;
        return appendRows(this.#project, LOG_TABLE, loads);
      });
      this.#waiting = { loads, written };
      this.#last = written.catch(() => {});
    }
    this.#waiting.loads.push(load);
    return this.#waiting.written;
  }

  /** Newest first. */
  search({ schema, table, limit }: LoadSearch): Promise<Load[]> {
    const is = (column: string, name: string | undefined): string =>
      name ? `lower(${column}) = lower(${literal(name)})` : "true";
    const where = `${is("source_schema_name", schema)} AND ${is("source_table_name", table)}`;
    return this.#read(`WHERE ${where} ORDER BY ingestion_date DESC, target_table_name LIMIT ${Math.trunc(limit)}`);
  }

  /** Of each raw asset. */
  latest(): Promise<Load[]> {
    return this.#read("QUALIFY row_number() OVER (PARTITION BY target_table_name ORDER BY ingestion_date DESC) = 1");
  }

  async #read(clauses: string): Promise<Load[]> {
    const table = this.#project.table(LOG_TABLE.key);
    const state = await table.refresh();
    if (!state) return [];
    const { sql } = await scanTable(this.#project, table, state, LOG_TABLE.columns);
    const loads = await this.#project.engine.use((session) => session.all<Load>(`SELECT * FROM (${sql}) ${clauses}`));
    return loads.map((load) => ({ ...load, movements: Number(load.movements) }));
  }
}
