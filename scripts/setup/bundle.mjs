import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { run, SetupError } from "./commands.mjs";
import { root } from "./places.mjs";
import { step } from "./progress.mjs";
import { filesUnder, hashOf, readStamp, writeStamp } from "./stamps.mjs";

/** Each becomes `dist/<name>.js`. */
export const ENTRY_POINTS = {
  index: "runtime/index.ts",
  testing: "runtime/testing/index.ts",
  cli: "runtime/cli/main.ts",
  "hook-process": "runtime/cli/hook-process-main.ts",
  "step-process": "runtime/cli/step-process-main.ts",
  server: "ui/server/index.ts",
  listen: "ui/server/listen.ts",
  "query-process": "ui/server/console/query-process.ts",
};

/** The folders that the entry points import from. A change in any makes the bundle again. */
const SOURCE_FOLDERS = ["runtime", "ui/api", "ui/server"];

const DIST = join(root, "dist");
const STAMP = join(DIST, ".stamps/bundle");
const TYPES = join(DIST, "types");
const TYPES_STAMP = join(DIST, ".stamps/types");

async function bundle() {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ENTRY_POINTS,
    outdir: DIST,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    packages: "external",
    write: false,
    logLevel: "silent",
  }).catch((error) => {
    throw new SetupError(error.message);
  });
  mkdirSync(DIST, { recursive: true });
  for (const { path, contents } of outputFiles) {
    writeFileSync(`${path}.${process.pid}.tmp`, contents);
    renameSync(`${path}.${process.pid}.tmp`, path);
  }
  rmSync(join(DIST, "python"), { recursive: true, force: true });
  cpSync(join(root, "runtime/engines/python/scripts"), join(DIST, "python"), { recursive: true });
  const written = new Set(outputFiles.map(({ path }) => basename(path)));
  for (const name of readdirSync(DIST)) {
    if (name.endsWith(".js") && !written.has(name)) rmSync(join(DIST, name), { force: true });
  }
}

export async function ensureBundle() {
  const sources = SOURCE_FOLDERS.flatMap(filesUnder);
  const stamp = hashOf([...sources, "scripts/setup/bundle.mjs", "package.json", "package-lock.json", "tsconfig.json"]);
  const complete = Object.keys(ENTRY_POINTS).every((name) => existsSync(join(DIST, `${name}.js`)));
  if (complete && readStamp(STAMP) === stamp) return;
  await step("Bundling", bundle);
  writeStamp(STAMP, stamp);
}

export async function ensureDeclarations() {
  const sources = SOURCE_FOLDERS.flatMap(filesUnder);
  const stamp = hashOf([...sources, "package-lock.json", "tsconfig.json", "tsconfig.build.json"]);
  if (existsSync(TYPES) && readStamp(TYPES_STAMP) === stamp) return;
  await step("Writing type declarations", () => {
    for (const path of [TYPES_STAMP, TYPES]) rmSync(path, { recursive: true, force: true });
    return run(process.execPath, ["node_modules/typescript/bin/tsc", "--project", "tsconfig.build.json"]);
  });
  writeStamp(TYPES_STAMP, stamp);
}
