import type { Asset } from "../define/asset.js";
import type { AssetOptions, None } from "../define/asset-options.js";
import type { CheckOption } from "../define/check-option.js";
import { type Columns, fieldsOf, t } from "../define/columns.js";
import { bronze } from "../define/declare.js";
import { type Duration, parseDuration } from "../define/duration.js";
import { EXECUTION_OPTIONS } from "../define/execution-policy.js";
import { isOneExpression } from "../define/sql-tokens.js";
import { expectOptions, expectTexts, expectType, isRecord, refuse } from "../define/validation.js";
import { messageOf } from "../errors.js";
import type { Database } from "../sources/database.js";
import { type ControlRow, completeRow, identityOf, type NewControlRow } from "./control-row.js";

/** A table's own way from raw to staging. */
export interface Transformation {
  /** One DuckDB query. `staged` is the table in snake_case, with its key renamed. */
  readonly sql?: string;
  /** The columns that the query adds, or gives another type. */
  readonly columns?: Columns;
  /** The columns of `staged` that it leaves out. */
  readonly without?: readonly string[];
  /** The staging asset's checks, by name. */
  readonly checks?: Readonly<Record<string, CheckOption<string, None>>>;
}

/** Gives the staging asset of a table, named as `"Sales.Customer"`. */
export type StagingOf = (table: string) => Asset<"silver", Record<string, unknown>>;

export const FOR_BOTH_LAYERS = ["group", "owner", "tags"] as const;
export const FOR_RAW = ["freshness", "onInvalid", "maxQuarantined", ...EXECUTION_OPTIONS] as const;

type Shared = Pick<
  AssetOptions<None, None, None, undefined, "overwrite", unknown>,
  (typeof FOR_BOTH_LAYERS | typeof FOR_RAW)[number]
>;

export interface CopyOptions extends Shared {
  /** The database to copy from. */
  readonly from: Database;
  /** What every asset's name starts with. */
  readonly prefix: string;
  /** The rows that `control.data_ingestion` starts with. Once it exists, it alone decides. */
  readonly tables?: readonly NewControlRow[];
  /** So often, a load of an incremental table takes every row, and deletes those that the source no longer has. */
  readonly reconcile?: Duration;
  /** Where the same database was before, as the refusal to load from another names it. Rows that it lacks are then kept. */
  readonly movedFrom?: string;
  /** By table, as `"Sales.Customer"`. */
  readonly transformations?: Readonly<Record<string, Transformation>>;
  /** Each declares `sql` assets that read copied tables. They are in the graph while all of those are active. */
  readonly downstream?: readonly ((staging: StagingOf) => Asset | readonly Asset[])[];
}

export function pick<Name extends keyof Shared>(options: Shared, names: readonly Name[]): Pick<Shared, Name> {
  return Object.fromEntries(names.map((name) => [name, options[name]])) as Pick<Shared, Name>;
}

function firstRows(tables: readonly NewControlRow[]): ControlRow[] {
  if (!Array.isArray(tables)) refuse("tables has to be an array of rows.");
  const rows = tables.map((row, index) => {
    try {
      return completeRow(row);
    } catch (error) {
      return refuse(`tables[${index}]: ${messageOf(error)}`);
    }
  });
  expectTexts(rows.map(identityOf), "tables");
  return rows;
}

function validateTransformation(name: string, transformation: Transformation): void {
  const what = `the transformation of ${name}`;
  if (!name.includes(".")) refuse(`${what} has to be named with its schema, as "Sales.Customer".`);
  expectOptions(transformation, ["sql", "columns", "without", "checks"], what);
  const { sql, without = [], columns = {} } = transformation;
  expectType(sql, "string", `sql in ${what}`);
  if (sql !== undefined && !isOneExpression(sql)) refuse(`sql in ${what} has to be one query.`);
  expectTexts(without, `without in ${what}`);
  fieldsOf(columns);
}

/** Refuses at load what would otherwise show only in a run. Gives the control table's first rows. */
export function validateOptions(options: CopyOptions): ControlRow[] {
  const passedOn = [...FOR_BOTH_LAYERS, ...FOR_RAW];
  const own = ["from", "prefix", "tables", "reconcile", "movedFrom", "transformations", "downstream"];
  expectOptions(options, [...own, ...passedOn], "copyTables()");
  if (options.reconcile !== undefined) parseDuration(options.reconcile, "reconcile");
  expectType(options.movedFrom, "string", "movedFrom");
  const { from, prefix, tables = [], transformations = {}, downstream = [] } = options;
  if (from?.["~source"] === undefined) refuse("copyTables() needs from: what database() gave.");
  if (typeof prefix !== "string" || !/^[A-Za-z]\w*$/.test(prefix)) {
    refuse("copyTables() needs a prefix that starts with a letter, and holds only letters, digits and underscores.");
  }
  // A declaration that is thrown away checks the options that every asset will get.
  bronze(prefix, { ...pick(options, passedOn), columns: { id: t.int() }, sql: "select 1" });
  if (!isRecord(transformations as unknown)) refuse("transformations has to be an object, by table.");
  for (const [name, transformation] of Object.entries(transformations)) validateTransformation(name, transformation);
  if (!Array.isArray(downstream) || downstream.some((declare) => typeof declare !== "function")) {
    refuse("downstream has to be an array of functions.");
  }
  return firstRows(tables);
}
