// The addon links its crates statically, and their licences ask that their notices go with each copy.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { CRATE, crateHash, expectRust, replaceFile, TARGET } from "./addon.mjs";
import { run } from "./commands.mjs";
import { addonCache, root } from "./places.mjs";
import { step } from "./progress.mjs";

/**
 * @typedef {object} Crate As `cargo metadata` gives it.
 * @property {string} name
 * @property {string} version
 * @property {string | null} license
 * @property {string[]} authors
 * @property {string | null} source Null for our own.
 * @property {string} manifest_path
 */

const LICENSE_FILE = /^(licen[cs]es?|notice|copying|copyright|unlicense)\b/i;

/**
 * @param {string} platform
 * @param {string} source The crate's hash.
 */
export const cachedLicenses = (platform, source) => join(addonCache, `${platform}-${source}.licenses.md`);

/** @param {readonly string[]} args */
async function cargo(...args) {
  /** @type {string[]} */
  const lines = [];
  await run("cargo", [...args, "--locked", "--quiet"], { cwd: join(root, CRATE), onLine: (line) => lines.push(line) });
  return lines;
}

/** Leaves out what only runs during the build. */
async function linkedCrates() {
  const linked = await cargo("tree", "--edges", "normal,no-proc-macro", "--prefix", "none", "--format", "{p}");
  const names = new Set(linked.map((line) => line.split(" ", 2).join(" ")));
  const output = await cargo("metadata", "--format-version", "1", "--filter-platform", "host-tuple");
  /** @type {{ packages: Crate[] }} */
  const { packages } = JSON.parse(output.find((line) => line.startsWith("{")) ?? "");
  return packages.filter(({ name, version, source }) => source && names.has(`${name} v${version}`));
}

/**
 * At any depth, since a crate may carry a C library with a licence of its own.
 * @param {string} folder
 * @returns {string[]}
 */
function licenseTextsIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return licenseTextsIn(path);
    const isLicense = [entry.name, basename(folder)].some((name) => LICENSE_FILE.test(name));
    return isLicense && !entry.name.endsWith(".rs") ? readFileSync(path, "utf8").replaceAll("\r", "").trimEnd() : [];
  });
}

/** @param {readonly Crate[]} crates */
function document(crates) {
  /** @type {Map<string, { text: string, users: Set<string> }>} Most texts differ only in their layout. */
  const licenses = new Map();
  for (const { name, manifest_path } of crates) {
    for (const text of licenseTextsIn(dirname(manifest_path))) {
      const words = text.replace(/\s+/g, "");
      const license = licenses.get(words) ?? { text, users: new Set() };
      license.users.add(name);
      licenses.set(words, license);
    }
  }
  const list = crates.map(({ name, version, license, authors }) => {
    const by = authors.length > 0 ? `, by ${authors.map((author) => author.replace(/ *<.*/, "")).join(", ")}` : "";
    return `- ${name} ${version} (${license})${by}: https://crates.io/crates/${name}/${version}`;
  });
  return [
    `# What ${TARGET}.node contains`,
    "Rust's standard library (MIT OR Apache-2.0), and these crates, unchanged. Each link leads to the source. A crate " +
      "that comes without a licence file is under the standard text of the licence named here.",
    list.join("\n"),
    ...[...licenses.values()].map(({ text, users }) => `## ${[...users].join(", ")}\n\n\`\`\`\`\n${text}\n\`\`\`\``),
  ].join("\n\n");
}

export async function ensureCrateLicenses() {
  const cached = cachedLicenses(TARGET, crateHash());
  if (!existsSync(cached)) {
    expectRust();
    await step("Collecting the crates' licences", async () => {
      mkdirSync(addonCache, { recursive: true });
      writeFileSync(`${cached}.${process.pid}.tmp`, `${document(await linkedCrates())}\n`);
      renameSync(`${cached}.${process.pid}.tmp`, cached);
    });
  }
  replaceFile(cached, join(root, "dist/native", `${TARGET}.licenses.md`));
}
