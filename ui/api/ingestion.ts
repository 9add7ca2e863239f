/** A row of `control.data_ingestion`: one table to copy. Lists of columns are separated by commas. */
export interface IngestionRow {
  readonly schema_name: string;
  readonly table_name: string;
  /** Null for a table with no key, which can only be loaded in full. */
  readonly primary_key: string | null;
  /** The key's names in staging, one for each of its columns. Null leaves them in snake_case. */
  readonly stg_primary_key: string | null;
  readonly active: boolean;
  /** A condition in the database's SQL. With `:since` the load is incremental; null is a full load. */
  readonly filter: string | null;
  /** The columns to copy. Null is all. */
  readonly selected: string | null;
  /** With `num_partitions`, reads that many ranges of this column at once. */
  readonly partition_column: string | null;
  readonly num_partitions: number | null;
}

/** What is left out is null, but `active` is true and `primary_key` is the one that the database declares. */
export type NewIngestionRow = Pick<IngestionRow, "schema_name" | "table_name"> & Partial<IngestionRow>;

/** What is left out stays as it is. */
export type IngestionEdit = Partial<Omit<IngestionRow, "schema_name" | "table_name">>;

/** A row of `control.data_ingestion_log`: one load. */
export interface IngestionLoad {
  readonly source_catalog_name: string | null;
  readonly source_schema_name: string;
  readonly source_table_name: string;
  readonly target_catalog_name: string;
  readonly target_schema_name: string;
  readonly target_table_name: string;
  readonly ingestion_date: string;
  /** The rows selected. */
  readonly movements: number;
  /** Null if it succeeded. */
  readonly error: string | null;
}

export interface IngestionTable extends IngestionRow {
  /** The keys of its two assets. They are in the graph only while it is active. */
  readonly raw: string;
  readonly staging: string;
  readonly incremental: boolean;
  /** The source's columns, as last seen. Empty until then. */
  readonly columns: readonly string[];
  /** Why it cannot be loaded, if that is known. */
  readonly problem: string | null;
  readonly lastLoad: IngestionLoad | null;
}

export interface IngestionView {
  /** False if the project copies no database. The lists are empty then, and edits give 404. */
  readonly configured: boolean;
  readonly tables: readonly IngestionTable[];
}

export interface IngestionLogsView {
  /** Newest first. */
  readonly logs: readonly IngestionLoad[];
}
