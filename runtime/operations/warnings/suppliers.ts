import type { AssetDefinition } from "../../define/asset.js";
import type { Project } from "../../project/project.js";

/** What the suppliers could not turn into assets. With a selection, only what concerns its assets. */
export async function supplierWarnings(
  project: Project,
  selected: readonly AssetDefinition[] | undefined,
): Promise<{ asset: string; message: string }[]> {
  const all = (await Promise.all(project.suppliers.map((supplier) => supplier.warnings?.() ?? []))).flat();
  return all
    .filter(({ asset }) => selected?.some(({ key }) => key === asset) ?? true)
    .map(({ asset, file, message }) => ({ asset: asset ?? file, message: `${file}: ${message}` }));
}
