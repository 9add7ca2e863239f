import type { AssetDefinition } from "../define/asset.js";
import { type Columns, t } from "../define/columns.js";
import { bronze, silver } from "../define/declare.js";
import { substituteParameters } from "../define/sql-tokens.js";
import { suggest } from "../define/suggest.js";
import { refuse } from "../define/validation.js";
import { identifier } from "../engines/duckdb/sql-text.js";
import { messageOf } from "../errors.js";
import type { Address } from "../sources/database/address.js";
import type { SourceTable } from "../sources/database/dialect.js";
import { type ControlRow, completeRow, isIncremental, nameOf } from "./control-row.js";
import { type CopiedColumn, layOut } from "./layout.js";
import { failingConnector, type LoadContext, loadConnector } from "./load.js";
import { assetNames, snakeCase } from "./names.js";
import { type CopyOptions, FOR_BOTH_LAYERS, FOR_RAW, pick, type Transformation } from "./options.js";

/** What one control row gives. */
export interface TableAssets {
  readonly row: ControlRow;
  readonly raw: AssetDefinition;
  readonly staging: AssetDefinition;
  /** What is wrong with the row, if anything. */
  readonly problem: string | undefined;
}

/** The columns are known only at run time, so the compiler has nothing to check. */
type Declare = (name: string, options: object) => AssetDefinition;
const [declareRaw, declareStaging] = [bronze, silver] as unknown as [Declare, Declare];

const UNKNOWN = { unknown: t.string() };

/** Like an external table that declares none: only the stored table, if there is one, knows its columns. */
const withoutColumns = (asset: AssetDefinition): AssetDefinition =>
  Object.freeze({ ...asset, columns: [], tableColumns: undefined });

function columnsOf(columns: readonly CopiedColumn[], layer: "raw" | "staging", table: string): Columns {
  const entries = columns.map(({ source: { name, type, nullable, description, sourceType }, [layer]: target }) => {
    const fallback = `${name} of ${table}${sourceType && `, where it is ${sourceType}`}.`;
    return [target, { "~spec": { type, nullable, description: description ?? fallback } }];
  });
  return Object.fromEntries(entries);
}

/** Turns control rows into declarations. */
export class AssetMaker {
  readonly #loadContext: LoadContext;
  readonly #options: CopyOptions;
  readonly #endpoint: Columns;
  readonly #runDate = t
    .date()
    .default(({ today }) => today)
    .describe("An incremental load takes the rows since the day before this, or before its last load.");

  constructor(loadContext: LoadContext, options: CopyOptions) {
    this.#loadContext = loadContext;
    this.#options = options;
    const address = (): Address | undefined => loadContext.source.serverIfKnown(loadContext.project.root)?.address;
    const fromUrl = "By default the one in the database's URL.";
    this.#endpoint = {
      host: t
        .string()
        .nullable()
        .default(() => address()?.host)
        .describe(fromUrl),
      port: t
        .int()
        .nullable()
        .default(() => address()?.port)
        .describe(fromUrl),
    };
  }

  #common(row: ControlRow): Record<"raw" | "staging", { name: string; options: object }> {
    const names = assetNames(this.#options.prefix, row.schema_name, row.table_name);
    const labels = pick(this.#options, FOR_BOTH_LAYERS);
    // Where nothing observes the source, the date is what has a table loaded again each day.
    const isDaily = isIncremental(row) || !this.#loadContext.source.observes;
    const params = { ...this.#endpoint, ...(isDaily && { run_date: this.#runDate }) };
    const raw = { description: `${nameOf(row)}, as the database has it.`, params, ...pick(this.#options, FOR_RAW) };
    return {
      raw: { name: names.raw, options: { ...labels, ...raw } },
      staging: { name: names.staging, options: { ...labels, description: `${nameOf(row)}, in snake_case.` } },
    };
  }

  #transformationOf(row: ControlRow): Transformation {
    const all = Object.entries(this.#options.transformations ?? {});
    return all.find(([name]) => name.toLowerCase() === nameOf(row).toLowerCase())?.[1] ?? {};
  }

  /** Throws if the row does not suit the table. */
  declare(row: ControlRow, table: SourceTable): TableAssets {
    const common = this.#common(row);
    const layout = layOut(row, table);
    const key = layout.key.map((column) => column.raw);
    const described = table.description && { description: table.description };
    const raw = declareRaw(common.raw.name, {
      ...common.raw.options,
      ...described,
      columns: columnsOf(layout.columns, "raw", nameOf(row)),
      // A merge refuses a repeated key by itself.
      ...(isIncremental(row)
        ? { write: { merge: key } }
        : key.length > 0 && { checks: { primary_key: { unique: key } } }),
      from: loadConnector(this.#loadContext, row, layout, common.raw.name),
    });

    const { sql, columns, without = [], checks } = this.#transformationOf(row);
    // A misspelt name would let through the very column that was to be kept out.
    const known = [
      ...layout.columns.map(({ staging }) => staging),
      ...table.columns.map(({ name }) => snakeCase(name)),
    ];
    const stray = without.find((name) => !known.includes(name));
    if (stray) refuse(`its transformation leaves out "${stray}", which is not a column. ${suggest(stray, known)}`);
    const kept = layout.columns.filter(({ staging }) => !without.includes(staging));
    const renamed = (sql === undefined ? kept : layout.columns).map(
      (column) => `${identifier(column.raw)} as ${identifier(column.staging)}`,
    );
    const staged = `select ${renamed.join(", ")} from raw`;
    const staging = declareStaging(common.staging.name, {
      ...common.staging.options,
      ...described,
      deps: { raw },
      columns: { ...columnsOf(kept, "staging", nameOf(row)), ...columns },
      checks,
      sql:
        sql === undefined
          ? staged
          : `with staged as (${staged}) from (${substituteParameters(sql, (name) => `$${name}`)})`,
    });
    return { row, raw, staging, problem: undefined };
  }

  /** A table that cannot be loaded still has its assets, so that a run fails on it, says why, and goes on. */
  #failing(row: ControlRow, problem: string | undefined): TableAssets {
    const common = this.#common(row);
    const from = failingConnector(this.#loadContext, row, common.raw.name, problem);
    const raw = withoutColumns(declareRaw(common.raw.name, { ...common.raw.options, columns: UNKNOWN, from }));
    const options = { ...common.staging.options, deps: { raw }, columns: UNKNOWN, sql: "from raw" };
    return { row, raw, staging: withoutColumns(declareStaging(common.staging.name, options)), problem };
  }

  /** The one asset of a row that cannot have its own. `suffix` tells it from others. */
  report(row: ControlRow, problem: string, suffix: string): AssetDefinition {
    const name = `${this.#options.prefix}_not_copied_${suffix}`;
    const from = failingConnector(this.#loadContext, row, name, `${nameOf(row)} is not copied: ${problem}`);
    const description = `Fails, to say why ${nameOf(row)} is not copied.`;
    return withoutColumns(
      declareRaw(name, { ...pick(this.#options, FOR_BOTH_LAYERS), description, columns: UNKNOWN, from }),
    );
  }

  /** For a stored row, which another writer may have left in any state. Throws only if it gives no valid name. */
  make(stored: ControlRow, table: SourceTable | undefined): TableAssets {
    try {
      const row = completeRow(stored);
      return table ? this.declare(row, table) : this.#failing(row, undefined);
    } catch (error) {
      return this.#failing(stored, messageOf(error));
    }
  }
}
