import { tmpdir } from "node:os";
import { dirname } from "node:path";
import type { Asset, AssetDefinition } from "../define/asset.js";
import { type Config, configOrigin, isSupplier, validateConfig } from "../define/config.js";
import { parseDuration } from "../define/duration.js";
import { Graph } from "../define/graph.js";
import { expectKnownPools } from "../define/operations.js";
import { ExternalTable } from "../delta/external-table.js";
import { Storage } from "../delta/storage.js";
import { Table } from "../delta/table.js";
import { Engine, type EngineOptions } from "../engines/duckdb.js";
import type { CodeVersion } from "../plan/ledger.js";
import { isLocalFile } from "./body-version.js";
import { codeVersion } from "./code-version.js";
import { Scratch } from "./scratch.js";
import { openSupplies, type Supply } from "./supplier.js";

export interface ProjectOptions {
  /** The config's file, if it is known. Relative paths start beside it. */
  readonly file?: string | undefined;
  /** Overrides `MEDALLION_LAKE` and the config. Relative to the working folder. */
  readonly lake?: string | undefined;
}

export const STAGING_FOLDER = "_staging";

/** A config, opened: its graph, its lake's tables, and an engine to read them with. */
export class Project {
  readonly config: Config;
  /** The file that the config was loaded from, if it was. */
  readonly file: string | undefined;
  readonly root: string;
  readonly timezone: string;
  readonly observeTimeoutMs: number;
  readonly lake: Storage;
  readonly engine: Engine;
  readonly engineOptions: EngineOptions;
  /** Inside the lake, so that a finished file moves into its table without being copied. */
  readonly staging: Scratch;
  /** Outside it, so that reading needs no right to write. */
  readonly temporary = Scratch.under(tmpdir());
  readonly supplies: readonly Supply[];
  readonly #declared: Graph;
  #latest: { readonly supplied: readonly Asset[]; readonly graph: Graph };
  readonly #tables = new Map<string, Table>();
  readonly #externals = new Map<string, ExternalTable>();
  readonly #codes = new WeakMap<AssetDefinition, CodeVersion>();

  constructor(config: Config, options: ProjectOptions = {}) {
    validateConfig(config);
    this.config = config;
    this.file = options.file;
    const file = options.file ?? configOrigin(config).find(isLocalFile);
    this.root = file ? dirname(file) : process.cwd();
    this.timezone = config.timezone ?? "UTC";
    this.observeTimeoutMs = parseDuration(config.observeTimeout ?? "30s", "observeTimeout");
    const override = options.lake || process.env.MEDALLION_LAKE;
    this.lake = override ? Storage.at(override, process.cwd()) : Storage.at(config.lake ?? "lake", this.root);
    this.staging = Scratch.under(this.lake.pathOf(STAGING_FOLDER));
    this.engineOptions = {
      memoryLimit: config.memoryLimit ?? "2GB",
      spillFolder: `${this.temporary.folder}-spill`,
      root: this.root,
    };
    this.engine = new Engine(this.engineOptions);
    this.#declared = new Graph(config.assets.filter((member): member is Asset => !isSupplier(member)));
    expectKnownPools(this.#declared.assets, config);
    this.#latest = { supplied: [], graph: this.#declared };
    this.supplies = openSupplies(this, this.#declared);
    // Now, while the files on disk are still the code that was loaded.
    for (const asset of this.#declared.assets) if (asset.body.kind === "run") this.codeOf(asset);
  }

  /** The same object until a supplier's assets change. */
  async graph(): Promise<Graph> {
    const supplied = (await Promise.all(this.supplies.map((supply) => supply.assets()))).flat();
    const known = this.#latest.supplied;
    if (supplied.length !== known.length || supplied.some((asset, index) => asset !== known[index])) {
      this.#latest = { supplied, graph: new Graph([...this.#declared.assets, ...supplied]) };
    }
    return this.#latest.graph;
  }

  codeOf(asset: AssetDefinition): CodeVersion {
    const code = this.#codes.get(asset) ?? codeVersion(asset, this.timezone);
    this.#codes.set(asset, code);
    return code;
  }

  /** A table of the lake, by a key such as `silver.trips` or `system.runs`. */
  table(key: string): Table {
    const table = this.#tables.get(key) ?? new Table(this.lake.child(key.replace(".", "/")));
    this.#tables.set(key, table);
    return table;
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
    await this.engine.close();
    await Promise.all([this.staging.remove(), this.temporary.remove()]);
  }
}
