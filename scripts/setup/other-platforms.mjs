import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { crateHash, replaceFile, TARGET } from "./addon.mjs";
import { cachedLicenses } from "./crate-licenses.mjs";
import { addonCache, root } from "./places.mjs";

const NATIVE = join(root, "dist/native");

/**
 * Adds the optimized addons that other machines built, where their caches have been copied into this one. A file's name
 * holds the crate's hash, so one from other sources is never packed.
 */
export function gatherOtherPlatforms() {
  const source = crateHash();
  const ending = `-release-${source}.node`;
  for (const name of readdirSync(NATIVE)) if (!name.startsWith(`${TARGET}.`)) rmSync(join(NATIVE, name));
  for (const name of readdirSync(addonCache).filter((each) => each.endsWith(ending))) {
    const platform = name.slice(0, -ending.length);
    if (platform === TARGET) continue;
    replaceFile(join(addonCache, name), join(NATIVE, `${platform}.node`));
    replaceFile(cachedLicenses(platform, source), join(NATIVE, `${platform}.licenses.md`));
  }
}
