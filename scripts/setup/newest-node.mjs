// The package's tests run on the Node at hand, and again on the newest long-term release.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { run } from "./commands.mjs";
import { cache } from "./places.mjs";

export const NEWEST_NODE = "26.15.1";

/** Gives the path of that Node, which is installed once for each machine. */
export async function ensureNewestNode() {
  const folder = join(cache, `node-${NEWEST_NODE}`);
  const node = join(folder, "bin/node");
  if (existsSync(node)) return node;
  // npm's `node` package keeps each platform's build in one of these.
  const isAppleSilicon = process.platform === "darwin" && process.arch === "arm64";
  const name = `node-${isAppleSilicon ? "bin-" : ""}${process.platform}-${process.arch}`;
  // Made aside and moved, so that an interrupted install is never taken for a whole one.
  const draft = `${folder}.${process.pid}.tmp`;
  mkdirSync(draft, { recursive: true });
  try {
    const flags = ["--prefix", draft, "--ignore-scripts", "--no-audit", "--no-bin-links", "--prefer-offline"];
    await run("npm", ["install", ...flags, `${name}@${NEWEST_NODE}`], { cwd: draft });
    if (!existsSync(node)) renameSync(join(draft, "node_modules", name), folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return node;
}
