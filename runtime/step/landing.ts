import type { Landing } from "../define/body.js";
import { MedallionError } from "../errors.js";
import type { Step } from "./step-types.js";

export function landingOf({ project, asset, request, partition }: Step): Landing {
  const folders = ["landing", asset.key, request.run];
  if (partition) folders.push(encodeURIComponent(partition.key).replace(/^\./, "%2E").replaceAll("*", "%2A"));
  return {
    async save(name, content) {
      const parts = name.split(/[\\/]/);
      if (parts.some((part) => part === "" || part === "." || part === "..")) {
        throw new MedallionError(
          "BODY_FAILED",
          `"${name}" cannot be saved in landing. Give a relative name with no "." or ".." in its path.`,
        );
      }
      const path = [...folders, ...parts].join("/");
      await project.writeRoot.write(path, content);
      return project.writeRoot.pathOf(path);
    },
  };
}
