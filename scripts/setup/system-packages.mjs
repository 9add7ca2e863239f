// Programs that come from the system's package manager. Medallion works without them, so this never fails.
import { join } from "node:path";
import { findChromium, findOnPath } from "../../runtime/sources/browser/find-chromium.mjs";
import { run, SetupError } from "./commands.mjs";
import { root } from "./places.mjs";
import { say, step } from "./progress.mjs";
import { readStamp, writeStamp } from "./stamps.mjs";

/**
 * @typedef {object} SystemPackage
 * @property {string} name
 * @property {() => unknown} find Gives something if it is installed.
 * @property {readonly string[]} apt Debian's packages.
 * @property {string} elsewhere The command that installs it where there is no apt.
 * @property {boolean} [testsOnly]
 */

/** @type {readonly SystemPackage[]} */
const PACKAGES = [
  {
    name: "Chromium",
    // Whoever names a browser has no use for another.
    find: () => process.env.MEDALLION_CHROMIUM || findChromium(),
    apt: ["chromium"],
    elsewhere: "npx playwright-core install chromium",
  },
  {
    name: "Redis",
    find: () => findOnPath("redis-server") ?? findOnPath("valkey-server"),
    apt: ["redis-server"],
    elsewhere: "brew install redis",
  },
  {
    name: "strace",
    // Only Linux has it.
    find: () => process.platform !== "linux" || findOnPath("strace"),
    apt: ["strace"],
    elsewhere: "dnf install strace",
    testsOnly: true,
  },
];

const STAMP = join(root, "dist/.stamps/system-packages");

/** @param {readonly { name: string }[]} packages */
const namesOf = (packages) => packages.map(({ name }) => name).join(", ");

/** @param {readonly Pick<SystemPackage, "name" | "apt">[]} packages */
export async function installWithApt(packages) {
  const env = { DEBIAN_FRONTEND: "noninteractive" };
  const flags = ["-y", "-qq", "--no-install-recommends", "-o", "DPkg::Lock::Timeout=120"];
  try {
    await step(`Installing ${namesOf(packages)}`, async () => {
      // One unreachable source fails the update, though the others may have all that is needed.
      await run("apt-get", ["update", "-qq"], { env }).catch(() => {});
      await run("apt-get", ["install", ...flags, ...packages.flatMap(({ apt }) => apt)], { env });
    });
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    say(error.message);
  }
}

/**
 * Installs what is missing where that needs no asking: as root, with apt. Elsewhere it says how, once.
 * @param {{ tests: boolean }} options
 */
export async function ensureSystemPackages({ tests }) {
  const missing = () => PACKAGES.filter(({ find, testsOnly }) => (tests || !testsOnly) && !find());
  const givenUp = process.env.CI ? [] : (readStamp(STAMP)?.split(", ") ?? []);
  const wanted = missing().filter(({ name }) => !givenUp.includes(name));
  if (wanted.length === 0) return;

  const hasApt = findOnPath("apt-get") !== undefined;
  if (hasApt && process.getuid?.() === 0) await installWithApt(wanted);
  const left = wanted.filter(({ find }) => !find());
  for (const { name, apt, elsewhere } of left) {
    say(`Going on without ${name}. To install it: ${hasApt ? `sudo apt-get install ${apt.join(" ")}` : elsewhere}`);
  }
  writeStamp(STAMP, [...givenUp, ...left.map(({ name }) => name)].join(", "));
}
