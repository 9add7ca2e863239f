// Fills dist/ for npm. Unlike set-up, it never installs a system package. MEDALLION_PROFILE chooses the addon.
//   --pack  for a tarball, whose addon is by default the optimized one. Otherwise it is the quick one
import { ensureAddon } from "./setup/addon.mjs";
import { exitOnSetupError, SetupError } from "./setup/commands.mjs";
import { ensureCrateLicenses } from "./setup/crate-licenses.mjs";
import { ensureJavaScript } from "./setup/javascript.mjs";
import { gatherOtherPlatforms } from "./setup/other-platforms.mjs";

const packing = process.argv.includes("--pack");

function wantsOptimized() {
  const profile = process.env.MEDALLION_PROFILE || (packing ? "optimized" : "quick");
  if (profile === "optimized" || profile === "quick") return profile === "optimized";
  throw new SetupError(`MEDALLION_PROFILE has to be "optimized" or "quick", not "${profile}".`);
}

try {
  const addon = ensureAddon({ release: wantsOptimized() }).then(ensureCrateLicenses);
  await Promise.all([addon, ensureJavaScript({ declarations: true })]);
  if (packing) gatherOtherPlatforms();
} catch (error) {
  exitOnSetupError(error);
}
