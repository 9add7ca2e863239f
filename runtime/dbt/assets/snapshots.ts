// A snapshot is stored as a history. Those that read it get dbt's four columns in place of valid_from and valid_to.
import type { Field } from "../../define/data-type.js";
import { sqlTokens } from "../../define/sql-tokens.js";
import { identifier } from "../../engines/duckdb/sql-text.js";
import type { Snapshot } from "../manifest/nodes.js";

const UPDATED_AT = "dbt_updated_at";

/** The column that the text names, unless it is an expression. */
function columnIn(text: string): string | undefined {
  const [only, ...others] = sqlTokens(text);
  if (others.length > 0) return undefined;
  return only?.kind === "identifier" ? only.text.slice(1, -1).replaceAll('""', '"') : only?.text;
}

const keyColumns = ({ keys }: Snapshot): string[] => keys.map((key, index) => columnIn(key) ?? `dbt_key_${index + 1}`);

const isByTimestamp = ({ compared }: Snapshot): boolean => compared.length === 0;

/** The values that the history needs and that the snapshot's query does not give, each with its column. */
function addedColumns({ keys, compared, updatedAt }: Snapshot): [name: string, sql: string][] {
  const computed = (texts: readonly string[], stem: string): [string, string][] =>
    texts.flatMap((text, index) => (columnIn(text) ? [] : [[`${stem}_${index + 1}`, text] as [string, string]]));
  return [
    ...computed(keys, "dbt_key"),
    ...computed(compared === "all" ? [] : compared, "dbt_check"),
    ...(updatedAt ? [[UPDATED_AT, updatedAt] as [string, string]] : []),
  ];
}

export function snapshotQuery(snapshot: Snapshot, sql: string): string {
  const added = addedColumns(snapshot).map(([name, value]) => `${value} AS ${name}`);
  // dbt finds a key in any case, and a history only as it is spelt.
  const renamed = snapshot.keys
    .flatMap((key) => columnIn(key) ?? [])
    .map((name) => `${identifier(name)} AS ${identifier(name)}`);
  const all = renamed.length > 0 ? `* rename (${renamed.join(", ")})` : "*";
  return `select ${[all, ...added].join(", ")} from (${sql}\n)`;
}

export function snapshotWrite(snapshot: Snapshot): { history: string[]; at?: string; deleteMissing: boolean } {
  const dated = isByTimestamp(snapshot) ? { at: UPDATED_AT } : {};
  return { history: keyColumns(snapshot), ...dated, deleteMissing: snapshot.closesMissing };
}

/** Marks as volatile the columns whose change makes no version in dbt, since a history compares all the others. */
export function withUncompared(snapshot: Snapshot, columns: readonly Field[]): Field[] {
  const { compared } = snapshot;
  const listed = compared === "all" ? [] : compared.map((text, index) => columnIn(text) ?? `dbt_check_${index + 1}`);
  const names = [...keyColumns(snapshot), ...listed, ...(isByTimestamp(snapshot) ? [UPDATED_AT] : [])];
  const isCompared = (name: string): boolean =>
    compared === "all" ? name !== UPDATED_AT : names.some((each) => each.toLowerCase() === name.toLowerCase());
  return columns.map((column) => (isCompared(column.name) ? column : { ...column, volatile: true }));
}

export function snapshotAsDbtShowsIt(snapshot: Snapshot, table: string): string {
  const { updatedAt, validToCurrent, metaNames } = snapshot;
  const keys = keyColumns(snapshot).map(identifier);
  const from = updatedAt ? UPDATED_AT : "CAST(valid_from AS TIMESTAMP)";
  const versions = `OVER (PARTITION BY ${keys.join(", ")} ORDER BY valid_from)`;
  const stored = updatedAt ? `cast_to_type(valid_to, ${UPDATED_AT})` : "CAST(valid_to AS TIMESTAMP)";
  // Under the check strategy the history is dated by its loads, while dbt dates it by updated_at, if there is one.
  const to =
    updatedAt && !isByTimestamp(snapshot)
      ? `CASE WHEN lead(valid_from) ${versions} = valid_to THEN lead(${UPDATED_AT}) ${versions} ELSE ${stored} END`
      : stored;
  const meta = {
    dbt_scd_id: `md5(${[...keys, from].map((value) => `coalesce(CAST(${value} AS VARCHAR), '')`).join(" || '|' || ")})`,
    dbt_updated_at: from,
    dbt_valid_from: from,
    dbt_valid_to: validToCurrent ? `coalesce(${to}, ${validToCurrent})` : to,
  };
  const hidden = [...addedColumns(snapshot).map(([name]) => name), "valid_from", "valid_to"];
  const shown = Object.entries(meta).map(([name, value]) => `${value} AS ${identifier(metaNames[name] ?? name)}`);
  return `SELECT * EXCLUDE (${hidden.join(", ")}), ${shown.join(", ")} FROM ${table}`;
}
