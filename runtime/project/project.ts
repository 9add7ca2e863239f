import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { type Asset, type AssetDefinition, quarantineKey, quarantineKeyOf } from "../define/asset.js";
import { type Config, configOrigin, isSupplier, validateConfig } from "../define/config.js";
import { parseDuration } from "../define/duration.js";
import { Graph } from "../define/graph.js";
import { defineMacros, type Macros } from "../define/macros.js";
import { expectKnownPools } from "../define/operations.js";
import { DEFAULT_RETENTION, retentionMs } from "../define/retention.js";
import { BranchTable, type MainTable, ReadOnlyTable } from "../delta/branch-table.js";
import { ExternalTable } from "../delta/external-table.js";
import { RetainedTable } from "../delta/retained-table.js";
import { cacheRoot } from "../delta/storage/cache-folder.js";
import { Storage } from "../delta/storage.js";
import type { Table } from "../delta/table.js";
import type { TableState } from "../delta/table-state.js";
import { Engine } from "../engines/duckdb/engine.js";
import type { EngineOptions } from "../engines/duckdb/instance.js";
import { PythonPool } from "../engines/python/python-pool.js";
import type { CodeVersion } from "../ledger/ledger.js";
import { branchFolder, branchNamed, MAIN, pinHolder } from "./branch-place.js";
import { codeVersion } from "./code-version/code-version.js";
import { isLocalFile } from "./code-version/local-files.js";
import type { Hooks } from "./hooks.js";
import { Inference } from "./inference/inference.js";
import { expectDistinctPlaces } from "./output-places.js";
import { Renames } from "./renames.js";
import { rowWorkFor } from "./row-work.js";
import { Scratch } from "./scratch.js";
import { SqlAnswers } from "./sql-answers.js";
import { type OpenedSupplier, openSuppliers } from "./supplier.js";

export interface ProjectOptions {
  /** The config's file, if it is known. Relative paths start beside it. */
  readonly file?: string | undefined;
  /** Overrides `MEDALLION_LAKE` and the config. Relative to the working folder. */
  readonly lake?: string | undefined;
  /** Overrides `MEDALLION_BRANCH`. "main" is the lake itself. */
  readonly branch?: string | undefined;
  /** Whether a server has it open, which no fault in the user's code may stop. */
  readonly isServed?: boolean;
}

/** The tables that a branch reads from main. Its runs, its load log and its quarantines' logs start empty. */
const SHARED_TABLES = /^((bronze|silver|gold)\.|control\.data_ingestion$)/;

export const STAGING_FOLDER = "_staging";

/** A config, opened: its graph, its lake's tables, and an engine to read them with. */
export class Project {
  readonly config: Config;
  /** The file that the config was loaded from, if it was. */
  readonly file: string | undefined;
  readonly root: string;
  readonly timezone: string;
  readonly observeTimeoutMs: number;
  readonly isServed: boolean;
  /** Where `observe`, defaults and `onAlert` are called, unless that is in this process. */
  hooks: Hooks | undefined;
  /** Undefined on main. */
  readonly branch: string | undefined;
  /** The whole lake, where main's tables are. */
  readonly lake: Storage;
  /** Where this project writes: the whole lake, or its branch's folder. */
  readonly writeRoot: Storage;
  readonly macros: Macros;
  readonly engine: Engine;
  readonly python = new PythonPool();
  readonly sqlAnswers: SqlAnswers;
  readonly inference: Inference;
  readonly engineOptions: EngineOptions;
  /** Inside the lake, or beside a store's cache, so that a finished file moves there without being copied. */
  readonly staging: Scratch;
  /** Outside it, so that reading needs no right to write. */
  readonly temporary = Scratch.under(tmpdir());
  readonly suppliers: readonly OpenedSupplier[];
  /** Of the place where it writes, and of main. On main they are the same. */
  readonly renames: Renames;
  readonly mainRenames: Renames;
  readonly #declared: Graph;
  #latest: { readonly supplied: readonly AssetDefinition[]; readonly graph: Graph };
  readonly #tables = new Map<string, Table>();
  readonly #externals = new Map<string, ExternalTable>();
  readonly #mainTables = new Map<string, Table>();
  readonly #codes: WeakMap<AssetDefinition, CodeVersion>;

  constructor(config: Config, options: ProjectOptions = {}, sibling?: Project) {
    validateConfig(config);
    this.#codes = sibling ? sibling.#codes : new WeakMap();
    this.config = config;
    this.file = options.file;
    this.isServed = options.isServed ?? sibling?.isServed ?? false;
    this.hooks = sibling?.hooks;
    const file = options.file ?? configOrigin(config).find(isLocalFile);
    this.root = file ? dirname(file) : process.cwd();
    this.timezone = config.timezone ?? "UTC";
    this.observeTimeoutMs = parseDuration(config.observeTimeout ?? "30s", "observeTimeout");
    const override = options.lake || process.env.MEDALLION_LAKE;
    this.lake =
      sibling?.lake ?? (override ? Storage.at(override, process.cwd()) : Storage.at(config.lake ?? "lake", this.root));
    this.branch = branchNamed(options.branch ?? (process.env.MEDALLION_BRANCH || MAIN));
    this.writeRoot = this.branch === undefined ? this.lake : branchFolder(this.lake, this.branch);
    this.staging = Scratch.under(
      this.writeRoot.isLocal ? this.writeRoot.pathOf(STAGING_FOLDER) : join(cacheRoot(), "staging"),
    );
    this.macros = sibling?.macros ?? defineMacros(config.macros);
    this.engineOptions = {
      macros: this.macros.all,
      memoryLimit: config.memoryLimit ?? "2GB",
      spillFolder: `${this.temporary.folder}-spill`,
      root: this.root,
    };
    this.engine = new Engine(this.engineOptions);
    this.sqlAnswers = new SqlAnswers(this.lake, this.engine, this.macros);
    this.inference = new Inference(this);
    this.#declared = new Graph([
      ...config.assets.filter((member): member is Asset => !isSupplier(member)),
      ...Object.values(config.checks ?? {}).flatMap(({ deps }) => Object.values(deps)),
    ]);
    expectKnownPools(this.#declared.assets, config);
    expectDistinctPlaces(this.#declared.assets, this.root);
    this.#latest = { supplied: [], graph: this.#declared };
    this.mainRenames = new Renames(this.lake, this.#declared.assets);
    this.renames = this.branch === undefined ? this.mainRenames : new Renames(this.writeRoot, this.#declared.assets);
    this.suppliers = openSuppliers(this, this.#declared);
    // Now, while the files on disk are still the code that was loaded.
    for (const asset of this.#declared.assets) if (asset.body.kind === "run") this.codeOf(asset);
  }

  /** The same code, as it was loaded, on another branch or on main. It has to be closed. */
  sibling(branch: string): Project {
    return new Project(this.config, { file: this.file, branch }, this);
  }

  /** Works on that branch, or on main, whichever this project is on. */
  async on<T>(branch: string, work: (project: Project) => Promise<T>): Promise<T> {
    if (branch === (this.branch ?? MAIN)) return work(this);
    const other = this.sibling(branch);
    try {
      return await work(other);
    } finally {
      await other.close();
    }
  }

  /** Finds out which renamed assets' tables still lie under their old keys. */
  async locateTables(): Promise<void> {
    await Promise.all([...new Set([this.renames, this.mainRenames])].map((renames) => renames.refresh()));
  }

  /**
   * The same object until a supplier's assets, some inferred columns or a Python file change. It locates the tables too,
   * since all work begins by asking for it. Columns that come from stored tables are those that `tablesOf` has.
   */
  async graph(tablesOf: Project = this): Promise<Graph> {
    await this.locateTables();
    const supplied = (await Promise.all(this.suppliers.map((supplier) => supplier.assets()))).flat();
    const known = this.#latest.supplied;
    if (supplied.length !== known.length || supplied.some((asset, index) => asset !== known[index])) {
      this.#latest = { supplied, graph: new Graph([...this.#declared.assets, ...supplied]) };
    }
    return tablesOf.inference.resolve(this.#latest.graph);
  }

  codeOf(asset: AssetDefinition): CodeVersion {
    const code = this.#codes.get(asset) ?? codeVersion(asset, this.timezone, this.macros);
    this.#codes.set(asset, code);
    return code;
  }

  /** A table of the lake, by a key such as `silver.trips` or `system.runs`. */
  table(key: string): Table {
    const stored = this.renames.storedKey(key);
    const table = this.#tables.get(stored) ?? this.#openTable(stored);
    table.rowWork ??= rowWorkFor(this, () => this.#latest.graph.find(key)?.write);
    this.#tables.set(stored, table);
    return table;
  }

  #openTable(key: string): Table {
    // A branch never runs an output, so it judges one by main's ledger.
    if (this.branch !== undefined && key.startsWith("output.")) return this.mainTable(key);
    const storage = this.writeRoot.child(key.replace(".", "/"));
    const kept = retentionMs(this.config.retention?.versions ?? DEFAULT_RETENTION.versions, "retention.versions");
    if (!SHARED_TABLES.test(key)) return new RetainedTable(storage, kept);
    const held = quarantineKeyOf(key);
    if (this.branch === undefined) return new RetainedTable(storage, kept, { table: this.table(held), ownerKey: key });
    const inMain = (stored: string): MainTable => {
      const declared = this.renames.declaredKey(stored);
      return { key: this.mainRenames.storedKey(declared), table: this.mainTable(declared) };
    };
    return new BranchTable(storage, kept, {
      key,
      lake: this.lake,
      holder: pinHolder(this.branch),
      quarantine: this.table(held),
      main: () => inMain(key),
      mainQuarantine: () => inMain(held),
    });
  }

  /** Main's table of that key, which a branch can only read. */
  mainTable(key: string): Table {
    if (this.branch === undefined) return this.table(key);
    const stored = this.mainRenames.storedKey(key);
    const table = this.#mainTables.get(stored) ?? new ReadOnlyTable(this.lake.child(stored.replace(".", "/")));
    this.#mainTables.set(stored, table);
    return table;
  }

  /** Whether a branch reads this state of a table from main. */
  isFromMain(key: string, state: TableState | undefined): boolean {
    return this.table(key).holderOf(state) !== this.table(key);
  }

  /** The quarantine table that goes with a state of the asset's table. */
  quarantineOf(asset: AssetDefinition, owner: TableState | undefined): Table {
    const key = quarantineKey(asset);
    return this.isFromMain(asset.key, owner) ? this.mainTable(key) : this.table(key);
  }

  /** Where an asset's rows are, inside the lake or not. */
  tableOf({ key, body }: AssetDefinition): Table | ExternalTable {
    if (body.kind !== "external") return this.table(key);
    const table = this.#externals.get(body.location) ?? new ExternalTable(Storage.at(body.location, this.root));
    this.#externals.set(body.location, table);
    return table;
  }

  /** Waits until every table that was written has its summary. */
  async settle(): Promise<void> {
    await Promise.all([...this.#tables.values()].map((table) => table.settle()));
  }

  async close(): Promise<void> {
    await this.settle();
    await Promise.all([this.engine.close(), this.python.close()]);
    await Promise.all([this.staging.remove(), this.temporary.remove()]);
  }
}
