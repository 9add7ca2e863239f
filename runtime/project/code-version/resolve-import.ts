import { realpathSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import { resolveAsLoader } from "../typescript-loader.js";
import { isFile, isLocalFile } from "./local-files.js";
import type { Import } from "./module-outline.js";

/** Where an import leads: to a file of the project, to a library (Node, Medallion or an installed package), or nowhere. */
export type Target = { readonly file: string } | "library" | "unknown";

export const isPath = (specifier: string): boolean => /^(\.|\/|file:)/.test(specifier);

const isProvided = (specifier: string): boolean => isBuiltin(specifier) || /^medallion($|\/)/.test(specifier);

/** Finds the file that the loader would run. */
export function resolveImport({ specifier, isRequire }: Import, importer: string): Target {
  if (isProvided(specifier) || specifier.startsWith("data:")) return "library";
  const found = resolveAsLoader(specifier, importer, isRequire ? "require" : "import");
  if (found === undefined || !isFile(found)) return "unknown";
  const file = realpathSync(found);
  return isLocalFile(file) ? { file } : "library";
}

const FIRST_EXTENSIONS = [".ts", ".tsx", ".mts", ".js", ".mjs", ".cjs", ".json"];

/** How the first release found a file. It misses some, and serves only to recognize the hashes in that release's ledgers. */
export function resolveAsFirstRelease({ specifier }: Import, importer: string): Target {
  if (isProvided(specifier)) return "library";
  let candidates: string[];
  if (isPath(specifier)) {
    const path = resolve(dirname(importer), specifier.replace(/^file:\/\//, ""));
    const withEach = (stem: string): string[] => FIRST_EXTENSIONS.map((extension) => stem + extension);
    candidates = [path, path.replace(/js(x?)$/, "ts$1"), ...withEach(path), ...withEach(join(path, "index"))];
  } else {
    try {
      candidates = [createRequire(importer).resolve(specifier)];
    } catch {
      return "unknown";
    }
  }
  const file = candidates.find(isFile);
  return file && isLocalFile(realpathSync(file)) ? { file } : "library";
}
