import { accessSync, constants, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type * as JitiPackage from "jiti";

const STRICT = '"use strict";';

/**
 * TypeScript has `./x.js` stand for `./x.ts`, which jiti finds only after two hundred misses: half of a `status`. This goes
 * at the start of each compiled module's first line, and looks there at once. It keeps nothing, so it is safe to cache.
 */
const SHORTCUT = `jitiImport = ((load, has) => (id, ...rest) => {
  const source = /^\\.\\.?\\/.*\\.js$/.test(id) && !has(__dirname + "/" + id) && id.replace(/js$/, "ts");
  return load(source && has(__dirname + "/" + source) ? source : id, ...rest);
})(jitiImport, require("node:fs").existsSync);`.replaceAll("\n", "");

/** The project's own, where it has one that can be written. Otherwise jiti's, in the temporary folder. */
function cacheFolder(root: string): string | true {
  try {
    accessSync(join(root, "node_modules"), constants.W_OK);
    return join(root, "node_modules/.cache/medallion");
  } catch {
    return true;
  }
}

function createJiti(file: string, options: JitiPackage.JitiOptions): JitiPackage.Jiti {
  // Importing it would have Node scan all of its text for exports.
  return (createRequire(import.meta.url)("jiti") as typeof JitiPackage).createJiti(file, options);
}

/** The file that the loader runs for an import, or undefined if it finds none. */
export function resolveAsLoader(specifier: string, importer: string, how: "import" | "require"): string | undefined {
  try {
    if (/^\.\.?\//.test(specifier)) {
      // The same shortcut as above.
      const path = join(dirname(importer), specifier);
      const candidates = [path, path.replace(/\.js$/, ".ts")];
      const found = candidates.find((each) => statSync(each, { throwIfNoEntry: false })?.isFile());
      if (found) return found;
    }
    const loader = createJiti(importer, { fsCache: false });
    return how === "import" ? fileURLToPath(loader.esmResolve(specifier)) : loader.resolve(specifier);
  } catch {
    return undefined;
  }
}

/** Runs a project's TypeScript. `modules` stand in for the packages of those names. */
export function typescriptLoader(root: string, modules: Record<string, object>): JitiPackage.Jiti {
  const compile = createJiti(import.meta.url, { fsCache: false }).options.transform;
  return createJiti(import.meta.url, {
    virtualModules: modules,
    tryNative: false,
    fsCache: cacheFolder(root),
    transform(options) {
      const result = (compile as NonNullable<typeof compile>)(options);
      const applies = result.code.startsWith(STRICT) && result.code.includes("jitiImport(");
      return applies ? { ...result, code: STRICT + SHORTCUT + result.code.slice(STRICT.length) } : result;
    },
  });
}
