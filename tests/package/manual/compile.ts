// For whoever edits a page: compiles its snippets against the sources, with no packing.
import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../../scripts/setup/places.mjs";
import { isFollowed, pages } from "./markdown.js";
import { snippetErrors } from "./snippets.js";

const named = process.argv.slice(2);
const folder = mkdtempSync(join(root, "node_modules/.snippets-"));
const paths = {
  medallion: [join(root, "runtime/index.ts")],
  "medallion/server": [join(root, "ui/server/index.ts")],
  "medallion/testing": [join(root, "runtime/testing/index.ts")],
};
const chosen = named.length > 0 ? named : ["README.md", ...pages.filter((page) => !isFollowed(page))];
const errors = snippetErrors(chosen, folder, { paths, allowJs: true });
rmSync(folder, { recursive: true });
console.log(errors.length > 0 ? errors.join("\n") : "Every snippet compiles.");
process.exitCode = errors.length > 0 ? 1 : 0;
