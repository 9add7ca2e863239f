import type { AssetDefinition } from "../define/asset.js";
import type { ConnectorContext } from "../define/body.js";
import { digest } from "../define/digest.js";
import type { Partition } from "../define/partitions.js";
import type { Project } from "./project.js";

/** Failures are ignored: one who may only read the lake can still ask for its status. */
export function sourceCache(
  { writeRoot }: Project,
  asset: Pick<AssetDefinition, "key">,
  partition: Partition | undefined,
): ConnectorContext["cache"] {
  const name = `_cache/${asset.key}${partition ? `.${digest(partition.key)}` : ""}`;
  return {
    read: () => writeRoot.read(name).catch(() => undefined),
    write: (text) => writeRoot.write(name, text).catch(() => {}),
  };
}
