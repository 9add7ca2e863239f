import { type Static, type TSchema, Type } from "@sinclair/typebox";
import { CONTROL_COLUMNS } from "../../runtime/api/internal.js";
import { boolean, integer, list, object, orNull, text, texts, time } from "./json-schema.js";

function described<S extends TSchema>(name: keyof typeof CONTROL_COLUMNS, schema: S): S {
  return { ...schema, description: CONTROL_COLUMNS[name]["~spec"].description };
}

const names = { schema_name: described("schema_name", text), table_name: described("table_name", text) };

const settings = {
  /** Null for a table with no key, which can only be loaded in full. */
  primary_key: described("primary_key", orNull(text)),
  /** The key's names in staging, one for each of its columns. Null leaves them in snake_case. */
  stg_primary_key: described("stg_primary_key", orNull(text)),
  active: described("active", boolean),
  /** A condition in the database's SQL. With `:since` the load is incremental; null is a full load. */
  filter: described("filter", orNull(text)),
  /** The columns to copy. Null is all. */
  selected: described("selected", orNull(text)),
  /** With `num_partitions`, reads that many ranges of this column at once. */
  partition_column: described("partition_column", orNull(text)),
  num_partitions: described("num_partitions", orNull(integer)),
};

const optionalSettings = Type.Partial(Type.Object(settings)).properties;

/** A row of `control.data_ingestion`: one table to copy. Lists of columns are separated by commas. */
export const IngestionRow = object({ ...names, ...settings });
export type IngestionRow = Static<typeof IngestionRow>;

/** What is left out is null, but `active` is true and `primary_key` is the one that the database declares. */
export const NewIngestionRow = object({ ...names, ...optionalSettings });
export type NewIngestionRow = Static<typeof NewIngestionRow>;

/** What is left out stays as it is. */
export const IngestionEdit = object(optionalSettings);
export type IngestionEdit = Static<typeof IngestionEdit>;

/** A row of `control.data_ingestion_log`: one load. */
export const IngestionLoad = object({
  source_catalog_name: orNull(text),
  source_schema_name: text,
  source_table_name: text,
  target_catalog_name: text,
  target_schema_name: text,
  target_table_name: text,
  ingestion_date: time,
  /** The rows selected. */
  movements: integer,
  /** Null if it succeeded. */
  error: orNull(text),
});
export type IngestionLoad = Static<typeof IngestionLoad>;

export const IngestionTable = object({
  ...names,
  ...settings,
  /** The keys of its two assets. They are in the graph only while it is active. */
  raw: text,
  staging: text,
  incremental: boolean,
  /** The source's columns, as last seen. Empty until then. */
  columns: texts,
  /** Why it cannot be loaded, if that is known. */
  problem: orNull(text),
  lastLoad: orNull(IngestionLoad),
});
export type IngestionTable = Static<typeof IngestionTable>;

export const IngestionView = object({
  /** False if the project copies no database. The lists are empty then, and edits give 404. */
  configured: boolean,
  tables: list(IngestionTable),
});
export type IngestionView = Static<typeof IngestionView>;

export const IngestionLogsView = object({
  /** Newest first. */
  logs: list(IngestionLoad),
});
export type IngestionLogsView = Static<typeof IngestionLogsView>;
