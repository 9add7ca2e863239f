import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "./commands.mjs";
import { root } from "./places.mjs";
import { step } from "./progress.mjs";
import { hashOf, readStamp, writeStamp } from "./stamps.mjs";

const STAMP = join(root, "node_modules/.medallion-stamp");

/**
 * @param {string} file
 * @returns {Record<string, { version?: string, optional?: boolean }>}
 */
const packagesIn = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, "utf8")).packages : {});

/** Goes by npm's own record of what it installed, so that an `npm install` by hand is not done over. */
function matchesLockFile() {
  const installed = packagesIn(join(root, "node_modules/.package-lock.json"));
  return Object.entries(packagesIn(join(root, "package-lock.json"))).every(([path, { version, optional }]) =>
    path in installed ? installed[path]?.version === version : path === "" || optional,
  );
}

export async function ensurePackages() {
  const stamp = `${process.platform}-${process.arch}-${hashOf(["package-lock.json"])}`;
  const stamped = readStamp(STAMP);
  if (stamped === stamp) return;
  const sameMachine = stamped?.startsWith(`${process.platform}-${process.arch}-`) ?? true;
  if (!sameMachine || !matchesLockFile()) {
    // `ci` starts from nothing, which is a minute's work where one package changed. Both follow the lock file.
    const command = stamped !== undefined && sameMachine ? ["install", "--no-save"] : ["ci"];
    // An npm that runs us hands down its own flags, as in `npm pack --dry-run`.
    const undone = ["--no-dry-run", "--no-global", "--no-package-lock-only"];
    const args = [...command, ...undone, "--include=dev", "--include=optional", "--no-audit", "--no-fund"];
    await step("Installing packages", () => run("npm", args, { shell: process.platform === "win32" }));
  }
  writeStamp(STAMP, stamp);
}
