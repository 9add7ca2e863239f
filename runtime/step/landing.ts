import type { Landing } from "../define/body.js";
import { MedallionError } from "../errors.js";
import type { Step } from "./step-types.js";

/** Where one step keeps its files, from the root of the lake. */
export function landingFolder(asset: string, run: string, partition: string | undefined): string {
  const folders = ["landing", asset, run];
  if (partition !== undefined) folders.push(encodeURIComponent(partition).replace(/^\./, "%2E").replaceAll("*", "%2A"));
  return folders.join("/");
}

export function landingOf({ project, asset, request, partition }: Step): Landing {
  const folder = landingFolder(asset.key, request.run, partition?.key);
  return {
    async save(name, content) {
      const parts = name.split(/[\\/]/);
      if (parts.some((part) => part === "" || part === "." || part === "..")) {
        throw new MedallionError(
          "BODY_FAILED",
          `"${name}" cannot be saved in landing. Give a relative name with no "." or ".." in its path.`,
        );
      }
      const path = [folder, ...parts].join("/");
      await project.writeRoot.write(path, content);
      return project.writeRoot.pathOf(path);
    },
  };
}
