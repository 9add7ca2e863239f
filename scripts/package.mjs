// Fills dist/ for npm. Unlike set-up, it never installs a system package.
//   pack        before `npm pack`: the optimized addon, or the quick one with MEDALLION_PROFILE=quick
//   dependency  when another project installs this from git or a folder: the quick one, or with MEDALLION_PROFILE=optimized
import { relative } from "node:path";
import { ensureAddon } from "./setup/addon.mjs";
import { exitOnSetupError, SetupError } from "./setup/commands.mjs";
import { ensureCrateLicenses } from "./setup/crate-licenses.mjs";
import { ensureJavaScript } from "./setup/javascript.mjs";
import { gatherOtherPlatforms } from "./setup/other-platforms.mjs";
import { root } from "./setup/places.mjs";

const packing = process.argv[2] === "pack";

function wantsOptimized() {
  const profile = process.env.MEDALLION_PROFILE || (packing ? "optimized" : "quick");
  if (profile === "optimized" || profile === "quick") return profile === "optimized";
  throw new SetupError(`MEDALLION_PROFILE has to be "optimized" or "quick", not "${profile}".`);
}

/** npm also runs `prepare` for an `npm ci` or an `npx` in the clone, and set-up itself calls the first. */
function npmIsInTheClone() {
  const project = process.env.npm_config_local_prefix;
  return project !== undefined && relative(project, root) === "";
}

try {
  if (packing || !npmIsInTheClone()) {
    const addon = ensureAddon({ release: wantsOptimized() }).then(ensureCrateLicenses);
    await Promise.all([addon, ensureJavaScript({ declarations: true })]);
    if (packing) gatherOtherPlatforms();
  }
} catch (error) {
  exitOnSetupError(error);
}
