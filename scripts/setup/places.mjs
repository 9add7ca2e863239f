import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** The clone. */
export const root = fileURLToPath(new URL("../..", import.meta.url));

const userCache =
  process.env.XDG_CACHE_HOME || (process.platform === "win32" && process.env.LOCALAPPDATA) || join(homedir(), ".cache");

/** What is slow to make lives here, so that every clone and worktree shares it. */
export const cache = resolve(userCache, "medallion");

export const cargoTarget = resolve(process.env.CARGO_TARGET_DIR || join(cache, "cargo"));

export const addonCache = join(cache, "addons");
