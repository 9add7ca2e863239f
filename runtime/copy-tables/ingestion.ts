import type { AssetDefinition } from "../define/asset.js";
import { digest } from "../define/digest.js";
import { parseDuration } from "../define/duration.js";
import type { Graph } from "../define/graph.js";
import { refuse } from "../define/validation.js";
import { messageOf } from "../errors.js";
import { decodeParams, type RunParams } from "../plan/params.js";
import type { Project } from "../project/project.js";
import type { OpenedSupplier } from "../project/supplier.js";
import type { SourceTable } from "../sources/database/dialect.js";
import type { Source } from "../sources/database/source.js";
import { Catalogue } from "./catalogue.js";
import { type ControlRow, identityOf, nameOf, type RowName } from "./control-row.js";
import { CONTROL_TABLE, ControlTable } from "./control-table.js";
import { Downstream } from "./downstream.js";
import type { LoadContext } from "./load.js";
import { LoadLog } from "./load-log.js";
import { assetNames } from "./names.js";
import type { CopyOptions } from "./options.js";
import { tableOf } from "./reading.js";
import { AssetMaker, type TableAssets } from "./table-assets.js";

/** A stored control row, with what follows from it. */
export interface Entry {
  readonly row: ControlRow;
  readonly table: SourceTable | undefined;
  /** Undefined if the row has no names of its own to give. */
  readonly assets: TableAssets | undefined;
  readonly problem: string | undefined;
}

const activeIn = (entries: readonly Entry[]): TableAssets[] =>
  entries.flatMap(({ row, assets }) => (row.active && assets ? assets : []));

/** One project's copying of a database: the assets that its control table gives. */
export class Ingestion implements OpenedSupplier, LoadContext {
  /** Tells it from other suppliers, also where the config has loaded another copy of this class. */
  readonly key = CONTROL_TABLE.key;
  readonly project: Project;
  readonly source: Source;
  readonly log: LoadLog;
  readonly reconcileMs: number | undefined;
  readonly movedFrom: string | undefined;
  readonly control: ControlTable;
  readonly catalogue: Catalogue;
  readonly maker: AssetMaker;
  readonly #declared: Graph;
  readonly #prefix: string;
  readonly #downstream: readonly Downstream[];
  /** Cached assets, keyed by the row and the table that they were made from. */
  #made = new Map<string, TableAssets>();

  /** Likewise, the assets that report a row with no names of its own. */
  #reports = new Map<string, AssetDefinition>();

  constructor(project: Project, declared: Graph, options: CopyOptions, firstRows: readonly ControlRow[]) {
    this.project = project;
    this.source = options.from["~source"] as Source;
    this.log = new LoadLog(project);
    this.reconcileMs = options.reconcile === undefined ? undefined : parseDuration(options.reconcile, "reconcile");
    this.movedFrom = options.movedFrom;
    this.control = new ControlTable(project, firstRows);
    this.catalogue = new Catalogue(
      project.table(CONTROL_TABLE.key).storage,
      project.mainTable(CONTROL_TABLE.key).storage,
    );
    this.maker = new AssetMaker(this, options);
    this.#declared = declared;
    this.#prefix = options.prefix;
    this.#downstream = (options.downstream ?? []).map((declare) => new Downstream(declare));
  }

  static of({ suppliers }: Project): Ingestion | undefined {
    return suppliers.find((supplier): supplier is Ingestion => (supplier as Ingestion).key === CONTROL_TABLE.key);
  }

  keysOf({ schema_name, table_name }: RowName): { raw: string; staging: string } {
    const { raw, staging } = assetNames(this.#prefix, String(schema_name), String(table_name));
    return { raw: `bronze.${raw}`, staging: `silver.${staging}` };
  }

  /** Gives a function that refuses a row whose assets would be named like those of a row before it, or a declared one. */
  keyClaimer(): (row: ControlRow) => void {
    const declared = [...this.#declared.assets, ...this.#downstream.flatMap(({ assets }) => assets)];
    const owners = new Map(declared.map(({ key }) => [key.toLowerCase(), "a declared asset"]));
    return (row) => {
      const keys = Object.values(this.keysOf(row)).map((key) => key.toLowerCase());
      const taken = keys.find((key) => owners.has(key));
      if (taken)
        refuse(
          `its asset would be ${taken}, a name that ${owners.get(taken)} has already. Remove one row, and copy that table through a view with another name.`,
        );
      for (const key of keys) owners.set(key, nameOf(row));
    };
  }

  async entries(): Promise<Entry[]> {
    const [rows, tables] = await Promise.all([this.control.rows(), this.catalogue.tables()]);
    const claimKeys = this.keyClaimer();
    const made = new Map<string, TableAssets>();
    const entries = rows.map((row): Entry => {
      const table = tables[identityOf(row)];
      try {
        claimKeys(row);
        const recipe = JSON.stringify([{ ...row, active: true }, table]);
        const assets = this.#made.get(recipe) ?? this.maker.make(row, table);
        made.set(recipe, assets);
        return { row, table, assets, problem: assets.problem };
      } catch (error) {
        return { row, table, assets: undefined, problem: messageOf(error) };
      }
    });
    this.#made = made;
    return entries;
  }

  async ownedKeys(): Promise<string[]> {
    const copies = (await this.control.rows()).flatMap((row) => Object.values(this.keysOf(row)));
    return [...copies, ...this.#downstream.flatMap(({ assets }) => assets.map(({ key }) => key))];
  }

  /** A row whose names are taken gives an asset that fails, so that no run passes over its table in silence. */
  #reportsOn(entries: readonly Entry[]): AssetDefinition[] {
    const reports = new Map<string, AssetDefinition>();
    for (const { row, assets, problem = "" } of entries) {
      if (!row.active || assets) continue;
      const recipe = JSON.stringify([row, problem]);
      reports.set(recipe, this.#reports.get(recipe) ?? this.maker.report(row, problem, digest(recipe).slice(0, 8)));
    }
    this.#reports = reports;
    return [...reports.values()];
  }

  async assets(): Promise<AssetDefinition[]> {
    const entries = await this.entries();
    const active = activeIn(entries);
    const byTable = new Map(active.map(({ row, staging }) => [nameOf(row).toLowerCase(), staging]));
    for (const member of this.#downstream) member.update(byTable);
    return [
      ...active.flatMap(({ raw, staging }) => [raw, staging]),
      ...this.#reportsOn(entries),
      ...this.#downstream.flatMap(({ assets }) => assets),
    ];
  }

  async prepare(assets: readonly AssetDefinition[], params: RunParams, asks: boolean): Promise<void> {
    const keys = new Set(assets.map(({ key }) => key));
    const known = asks ? {} : await this.catalogue.tables();
    const wanted = activeIn(await this.entries()).filter(
      ({ raw, row }) => keys.has(raw.key) && !known[identityOf(row)],
    );
    const [first] = wanted;
    if (!first) return;
    const found: Record<string, SourceTable> = {};
    const describeAll = async (): Promise<void> => {
      const server = this.source.server(this.project.root, decodeParams(first.raw, params[first.raw.key] ?? {}));
      await server.use(async (connection) => {
        for (const { row } of wanted) {
          const table = await server.describe(connection, tableOf(row)).catch(() => undefined);
          if (table) found[identityOf(row)] = table;
        }
      }, AbortSignal.timeout(this.project.observeTimeoutMs));
    };
    // Each table's step meets the same failure, and reports it.
    await Promise.all([this.control.create(), describeAll().catch(() => {})]);
    await this.catalogue.keep(found);
  }
}
