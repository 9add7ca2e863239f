import { copyFileSync, existsSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { probe, run, SetupError } from "./commands.mjs";
import { addonCache, cargoTarget, root } from "./places.mjs";
import { step } from "./progress.mjs";
import { filesUnder, hashOf, readStamp, writeStamp } from "./stamps.mjs";

export const CRATE = "runtime/delta/native";
export const TARGET = `${process.platform}-${process.arch}`;
const INSTALLED = join(root, "dist/native", `${TARGET}.node`);
const STAMP = join(root, "dist/.stamps", `addon-${TARGET}`);

/** @type {Partial<Record<NodeJS.Platform, string>>} */
const LIBRARY_NAMES = { darwin: "libmedallion_delta.dylib", win32: "medallion_delta.dll" };

/** @typedef {"debug" | "release"} Profile */

/** Names a build in the cache. */
export const crateHash = () => hashOf(filesUnder(CRATE));

export function expectRust() {
  const manifest = readFileSync(join(root, CRATE, "Cargo.toml"), "utf8");
  const needed = /^rust-version = "(.+)"/m.exec(manifest)?.[1] ?? "";
  const found = /^cargo (\d+\.\d+)/.exec(probe("cargo", ["--version"]) ?? "")?.[1];
  if (found === undefined) {
    throw new SetupError(
      `Medallion needs Rust ${needed} or later to build: install it from https://rustup.rs, then try again.`,
    );
  }
  if (found.localeCompare(needed, "en", { numeric: true }) < 0) {
    throw new SetupError(
      `Medallion needs Rust ${needed} or later, and this is ${found}: run "rustup update", then try again.`,
    );
  }
}

/**
 * A process that has the old file loaded keeps it, and none ever sees half of the new one.
 * @param {string} from
 * @param {string} to
 */
export function replaceFile(from, to) {
  mkdirSync(dirname(to), { recursive: true });
  copyFileSync(from, `${to}.${process.pid}.tmp`);
  renameSync(`${to}.${process.pid}.tmp`, to);
}

/**
 * @param {Profile} profile
 * @param {string} source The hash of the crate's files.
 * @param {string} destination
 */
function compile(profile, source, destination) {
  const title = profile === "release" ? "Compiling the optimized Delta binding" : "Compiling the Delta binding";
  return step(title, async (report) => {
    const flags = ["--locked", "--target-dir", cargoTarget, ...(profile === "release" ? ["--release"] : [])];
    // Cargo goes by modification times, so without the hash it could take another clone's build for this one's.
    await run("cargo", ["rustc", "--lib", ...flags, "--", "-C", `metadata=${source}`], {
      cwd: join(root, CRATE),
      env: { CARGO_TERM_COLOR: "never", CARGO_TERM_PROGRESS_WHEN: "always", CARGO_TERM_PROGRESS_WIDTH: "80" },
      onLine(line) {
        const count = /\] (\d+)\/(\d+)/.exec(line);
        if (count) report(`${count[1]} of ${count[2]}`);
        else if (line.includes("Downloading")) report("downloading crates");
        else if (line.includes("Blocking")) report("waiting for another Cargo build");
      },
    });
    replaceFile(join(cargoTarget, profile, LIBRARY_NAMES[process.platform] ?? "libmedallion_delta.so"), destination);
  });
}

/**
 * Throws at once if it needs Rust and there is none, so call it before starting anything slow.
 * @param {{ release: boolean }} options
 * @returns {Promise<void>}
 */
export function ensureAddon({ release }) {
  const source = crateHash();
  /** @type {Profile[]} An optimized build serves for a quick one, never the other way. */
  const accepted = release ? ["release"] : ["release", "debug"];
  /** @param {Profile} profile */
  const cached = (profile) => join(addonCache, `${TARGET}-${profile}-${source}.node`);
  const stamped = existsSync(INSTALLED) ? readStamp(STAMP) : undefined;
  if (accepted.some((profile) => stamped === `${profile}-${source}`)) return Promise.resolve();

  const ready = accepted.find((profile) => existsSync(cached(profile)));
  if (!ready) expectRust();
  const profile = ready ?? (release ? "release" : "debug");
  return (ready ? Promise.resolve() : compile(profile, source, cached(profile))).then(() => {
    replaceFile(cached(profile), INSTALLED);
    writeStamp(STAMP, `${profile}-${source}`);
  });
}
