import type { AssetDefinition } from "../define/asset.js";
import { type AssetSupplier, isSupplier } from "../define/config.js";
import type { CrossCheck } from "../define/cross-checks.js";
import type { Graph } from "../define/graph.js";
import type { RunParams } from "../plan/params.js";
import type { Project } from "./project.js";

/** Something that `check` tells of a file from which a supplier makes assets. */
export interface SupplierWarning {
  /** Relative to the config. */
  readonly file: string;
  /** The key of the asset that it is about, if there is one. */
  readonly asset: string | undefined;
  readonly message: string;
}

/** An `AssetSupplier` that has been opened for one project. */
export interface OpenedSupplier {
  /**
   * The assets, as the lake now describes them. It is asked before every status, plan and step, so it reads only the
   * lake, and gives the same objects while nothing has changed.
   */
  assets(): Promise<readonly AssetDefinition[]>;
  /** Its checks across tables, from `defineCrossCheck`. It is asked after `assets`, and as often. */
  checks?(): Promise<readonly CrossCheck[]>;
  /** What it could not turn into assets. Only `check` asks. */
  warnings?(): Promise<readonly SupplierWarning[]>;
  /** The keys of the tables that it owns, among them those that it supplies no asset for at present. */
  ownedKeys?(): Promise<readonly string[]>;
  /**
   * Called as a run of these assets begins: the moment to ask the outside, and to keep its answer in the lake.
   * Without `asks`, it asks only about what the lake knows nothing of.
   */
  prepare(assets: readonly AssetDefinition[], params: RunParams, asks: boolean): Promise<void>;
}

/** What an `AssetSupplier` holds. `declared` has the project's other assets. */
export type SupplierOpener = (project: Project, declared: Graph) => OpenedSupplier;

export function openSuppliers(project: Project, declared: Graph): OpenedSupplier[] {
  const open = (supplier: AssetSupplier): OpenedSupplier =>
    (supplier["~supplier"] as SupplierOpener)(project, declared);
  return project.config.assets.filter(isSupplier).map(open);
}
