import { type AssetDefinition, definitionOf } from "../define/asset.js";
import { refuse } from "../define/validation.js";
import type { CopyOptions, StagingOf } from "./options.js";

type Declare = NonNullable<CopyOptions["downstream"]>[number];

const SWITCHED_OFF = Symbol("a table that is not active");

/** One member of `downstream`. It is declared again only when a staging asset that it reads is. */
export class Downstream {
  /** As last declared. */
  assets: readonly AssetDefinition[] = [];
  readonly #declare: Declare;
  #read: ReadonlyMap<string, AssetDefinition | undefined> | undefined;

  constructor(declare: Declare) {
    this.#declare = declare;
  }

  /** `staging` has the active tables, by their names in lower case. */
  update(staging: ReadonlyMap<string, AssetDefinition>): void {
    if (this.#read && [...this.#read].every(([name, asset]) => staging.get(name) === asset)) return;
    const read = new Map<string, AssetDefinition | undefined>();
    const stagingOf = (table: string): AssetDefinition => {
      const asset = staging.get(table.toLowerCase());
      read.set(table.toLowerCase(), asset);
      if (!asset) throw SWITCHED_OFF;
      return asset;
    };
    let assets: AssetDefinition[] = [];
    try {
      const declared = [this.#declare(stagingOf as StagingOf)].flat();
      assets = declared.map((asset) => definitionOf(asset, "What a member of downstream gave"));
    } catch (error) {
      if (error !== SWITCHED_OFF) throw error;
    }
    // A function's version is read from its file, which may have been edited since it was loaded.
    const unfit = assets.find(({ body }) => body.kind !== "sql");
    if (unfit) refuse(`${unfit.key} is declared in downstream, so its body has to be sql.`);
    this.#read = read;
    this.assets = assets;
  }
}
