import { MedallionError } from "../errors.js";
import { type Asset, type AssetDefinition, definitionOf, type NodeLayer } from "./asset.js";
import { keyAssetOf } from "./partitions.js";
import { expectDistinctRenames } from "./renamed-from.js";
import { suggest } from "./suggest.js";

/** What has to be built before an asset: its inputs, and the asset that supplies its keys. */
export function prerequisites(asset: AssetDefinition): AssetDefinition[] {
  const keyAsset = keyAssetOf(asset);
  return [...new Set([...asset.inputs.map((input) => input.asset), ...(keyAsset ? [keyAsset] : [])])];
}

/** All of a project's assets. An asset can only name ones that were declared before it, so there is no cycle. */
export class Graph {
  /** Each after its prerequisites. */
  readonly assets: readonly AssetDefinition[];
  readonly #byKey = new Map<string, AssetDefinition>();
  readonly #dependants = new Map<AssetDefinition, AssetDefinition[]>();

  constructor(roots: readonly Asset<NodeLayer>[]) {
    const ordered = new Set<AssetDefinition>();
    const pending = roots.map((root) => definitionOf(root, "A member of assets")).reverse();
    for (let asset = pending.at(-1); asset; asset = pending.at(-1)) {
      const waitingFor = prerequisites(asset).filter((prerequisite) => !ordered.has(prerequisite));
      if (waitingFor.length > 0) pending.push(...waitingFor.reverse());
      else ordered.add(pending.pop() as AssetDefinition);
    }
    this.assets = [...ordered];
    for (const asset of ordered) {
      // SQL and some file systems ignore case.
      if (this.#byKey.has(asset.key.toLowerCase())) {
        throw new MedallionError("DEFINITION_INVALID", "two assets have this key. Rename one.", { asset: asset.key });
      }
      this.#byKey.set(asset.key.toLowerCase(), asset);
      this.#dependants.set(asset, []);
      for (const prerequisite of prerequisites(asset)) this.#dependants.get(prerequisite)?.push(asset);
    }
    expectDistinctRenames(this.assets);
  }

  find(key: string): AssetDefinition | undefined {
    return this.#byKey.get(key.toLowerCase());
  }

  get(key: string): AssetDefinition {
    const asset = this.find(key);
    if (asset) return asset;
    const known = this.assets.map((candidate) => candidate.key);
    throw new MedallionError("UNKNOWN_ASSET", `There is no asset "${key}". ${suggest(key, known)}`);
  }

  dependants(asset: AssetDefinition): readonly AssetDefinition[] {
    return this.#dependants.get(asset) ?? [];
  }

  /** These assets and all that they need, each after its prerequisites. */
  withUpstream(assets: Iterable<AssetDefinition>): AssetDefinition[] {
    return this.#reach(assets, prerequisites);
  }

  withDownstream(assets: Iterable<AssetDefinition>): AssetDefinition[] {
    return this.#reach(assets, (asset) => this.dependants(asset));
  }

  #reach(
    from: Iterable<AssetDefinition>,
    next: (asset: AssetDefinition) => readonly AssetDefinition[],
  ): AssetDefinition[] {
    const reached = new Set(from);
    for (const asset of reached) for (const neighbour of next(asset)) reached.add(neighbour);
    return this.assets.filter((asset) => reached.has(asset));
  }
}
