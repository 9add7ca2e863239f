import { CONTROL_COLUMNS } from "../../../runtime/api/internal.js";
import type {
  IngestionEdit,
  IngestionLoad,
  IngestionLogsView,
  IngestionRow,
  IngestionTable,
  IngestionView,
  NewIngestionRow,
} from "../../api/index.js";
import { boolean, integer, list, type Members, object, orNull, type Schema, text, texts, time } from "./json-schema.js";

const described = (name: keyof IngestionRow, schema: Schema): Schema => ({
  ...schema,
  description: CONTROL_COLUMNS[name]["~spec"].description,
});

const names = { schema_name: described("schema_name", text), table_name: described("table_name", text) };

const settings = {
  primary_key: described("primary_key", orNull(text)),
  stg_primary_key: described("stg_primary_key", orNull(text)),
  active: described("active", boolean),
  filter: described("filter", orNull(text)),
  selected: described("selected", orNull(text)),
  partition_column: described("partition_column", orNull(text)),
  num_partitions: described("num_partitions", orNull(integer)),
};

const optionalSettings = Object.fromEntries(
  Object.entries(settings).map(([name, schema]) => [name, [schema] as const]),
) as Members<IngestionEdit>;

export const newRow = object<NewIngestionRow>({ ...names, ...optionalSettings });
export const edit = object<IngestionEdit>(optionalSettings);

const load = object<IngestionLoad>({
  source_catalog_name: orNull(text),
  source_schema_name: text,
  source_table_name: text,
  target_catalog_name: text,
  target_schema_name: text,
  target_table_name: text,
  ingestion_date: time,
  movements: integer,
  error: orNull(text),
});

export const table = object<IngestionTable>({
  ...names,
  ...settings,
  raw: text,
  staging: text,
  incremental: boolean,
  columns: texts,
  problem: orNull(text),
  lastLoad: orNull(load),
});

export const tables = object<IngestionView>({ configured: boolean, tables: list(table) });
export const logs = object<IngestionLogsView>({ logs: list(load) });
