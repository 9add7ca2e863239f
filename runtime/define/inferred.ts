import type { AssetDefinition } from "./asset.js";
import type { Field } from "./data-type.js";
import { prerequisites } from "./graph.js";

/** Whether its columns are left out of its declaration, and follow from its body. */
export function infersColumns(asset: AssetDefinition): boolean {
  return asset.shapeFor !== undefined;
}

/** Of the columns that a body gives, those that are stored. Medallion fills the partition column itself. */
export function suppliedColumns({ partitions }: AssetDefinition, given: readonly Field[]): Field[] {
  return given.filter(({ name }) => name !== partitions?.column);
}

/** The asset, given the columns that its body supplies. It fails if the rest of the declaration does not suit them. */
export function withInferredColumns(asset: AssetDefinition, given: readonly Field[]): AssetDefinition {
  const { columns, tableColumns } = asset.shapeFor?.(suppliedColumns(asset, given)) ?? asset;
  return Object.freeze({ ...asset, columns, tableColumns });
}

/** The asset, with each of its prerequisites replaced. It is the same object if they all are. */
export function withPrerequisites(
  asset: AssetDefinition,
  replace: (prerequisite: AssetDefinition) => AssetDefinition,
): AssetDefinition {
  if (prerequisites(asset).every((each) => replace(each) === each)) return asset;
  const { inputs, partitions } = asset;
  return Object.freeze({
    ...asset,
    inputs: inputs.map((input) => ({ ...input, asset: replace(input.asset) })),
    partitions:
      partitions?.kind === "fromTable"
        ? { ...partitions, asset: replace(partitions.asset as AssetDefinition) }
        : partitions,
  });
}
