// npm runs this on many occasions. Only one needs a build: another project installs these sources, from git or a folder.
import { existsSync } from "node:fs";
import { relative } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const project = process.env.npm_config_local_prefix;

/** As for an `npx` in the clone, or the `npm ci` that set-up itself calls. */
const npmIsInTheClone = project !== undefined && relative(project, root) === "";
/** A packed copy has this script alone, for when it is linked to. */
const hasSources = existsSync(new URL("package.mjs", import.meta.url));

if (hasSources && !npmIsInTheClone) await import("./package.mjs");
