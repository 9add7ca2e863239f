import { execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";

/** @param {{ release: boolean }} options */
export async function ensureAddon({ release }) {
  const crate = "runtime/delta/native";
  const cache = `${homedir()}/.cache/medallion`;
  const hash = createHash("sha256");
  for (const file of ["Cargo.toml", "Cargo.lock", ...readdirSync(`${crate}/src`).map((name) => `src/${name}`)]) {
    hash.update(readFileSync(`${crate}/${file}`));
  }
  const profile = release ? "release" : "debug";
  const built = `${cache}/addon-${profile}-${hash.digest("hex").slice(0, 16)}.node`;
  if (!existsSync(built)) {
    execSync(`cargo build ${release ? "--release" : ""} --target-dir ${cache}/cargo`, { cwd: crate, stdio: "inherit" });
    copyFileSync(`${cache}/cargo/${profile}/libmedallion_delta.so`, built);
  }
  mkdirSync("dist/native", { recursive: true });
  const installed = `dist/native/${process.platform}-${process.arch}.node`;
  if (!existsSync(installed)) copyFileSync(built, installed);
}
