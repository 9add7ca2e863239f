import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Plugin } from "vite";

/** Vite lists the licences of scripts only, and a font's must go with each copy too. */
export function fontLicenses(): Plugin {
  return {
    name: "font-licenses",
    generateBundle(_, bundle) {
      const sections = Object.values(bundle)
        .flatMap((file) => (file.type === "asset" && file.fileName.endsWith(".woff2") ? file.originalFileNames : []))
        .map((font) => {
          const license = readFileSync(resolve(this.environment.config.root, font, "../../LICENSE"), "utf8");
          return `## ${font.split("node_modules/").at(-1)}\n\n${license}`;
        });
      this.emitFile({ type: "asset", fileName: "font-licenses.md", source: sections.sort().join("\n") });
    },
  };
}
