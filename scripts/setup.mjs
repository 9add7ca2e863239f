// Makes a clone ready to run. Plain JavaScript, because it runs before any package is installed.
import { ensureAddon } from "./setup/addon.mjs";
import { ensureBundle } from "./setup/bundle.mjs";
import { ensurePackages } from "./setup/packages.mjs";

const release = process.argv.includes("--release");
await ensurePackages();
await ensureAddon({ release });
await ensureBundle();
