import { relative } from "node:path";
import type { AssetDefinition } from "../../define/asset.js";
import { bodyVersionOf } from "../../project/code-version/code-version.js";
import type { Project } from "../../project/project.js";

/** One for each import of a `run` body that its code version cannot follow. */
export function importWarnings(project: Project, asset: AssetDefinition): string[] {
  const warnings = (bodyVersionOf(asset).unfollowed ?? []).map(
    ({ file, problem }) =>
      `${relative(project.root, file)} ${problem}, so an edit to the imported code will not make the asset stale. Import it by a fixed path, or raise version when it changes.`,
  );
  return [...new Set(warnings)];
}
