import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { packageRoot } from "../package-root.js";

/** What `npm install` takes to get this same Medallion: the tarball or URL that it came from, or else its folder. Never a name. */
export function installSource(): string {
  const modules = dirname(packageRoot());
  const manifest = join(modules, "../package.json");
  if (basename(modules) !== "node_modules" || !existsSync(manifest)) return packageRoot();
  const { dependencies, devDependencies } = JSON.parse(readFileSync(manifest, "utf8"));
  const source: string = dependencies?.medallion ?? devDependencies?.medallion ?? "";
  if (/^(git|https:)/.test(source)) return source;
  const file = source.startsWith("file:") && resolve(dirname(manifest), source.slice("file:".length));
  return file && existsSync(file) ? file : packageRoot();
}
