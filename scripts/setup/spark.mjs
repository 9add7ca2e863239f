// Spark with Delta, for the Spark tests. Its jars come through pip and Maven, so their settings say from where.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { findOnPath } from "../../runtime/sources/browser/find-chromium.mjs";
import { probe, run, SetupError } from "./commands.mjs";
import { cache } from "./places.mjs";
import { step } from "./progress.mjs";
import { hashOf } from "./stamps.mjs";
import { installWithApt } from "./system-packages.mjs";

const REQUIREMENTS = "scripts/setup/spark/requirements.txt";
const POM = "scripts/setup/spark/pom.xml";
const OLDEST_JAVA = 17;
const IS_WINDOWS = process.platform === "win32";

const sparkJars = join(cache, `spark-${hashOf([REQUIREMENTS])}`);
const deltaJars = join(cache, `spark-delta-${hashOf([POM])}`);

export function findJava() {
  const home = process.env.JAVA_HOME;
  return [...(home ? [join(home, "bin", "java")] : []), "java"].find(
    (java) => Number(probe(java, ["--version"])?.match(/\d+/)?.[0]) >= OLDEST_JAVA,
  );
}

/** The folders of jars, Spark's first, if set-up has fetched them. */
export const findSparkJars = () => ([sparkJars, deltaJars].every(existsSync) ? [sparkJars, deltaJars] : undefined);

/** @param {{ name: string, find: () => unknown, apt: string[] }} program */
async function ensureProgram(program) {
  if (program.find()) return;
  const hasApt = findOnPath("apt-get") !== undefined;
  if (hasApt && process.getuid?.() === 0) await installWithApt([program]);
  if (program.find()) return;
  const how = hasApt ? `: sudo apt-get install ${program.apt.join(" ")}` : ".";
  throw new SetupError(`The Spark tests need ${program.name}. Install it${how}`);
}

/**
 * Fills a folder aside and moves it, so that an interrupted download is never taken for a whole one.
 * @param {string} folder
 * @param {string} title
 * @param {(jars: string, draft: string) => Promise<void>} fill
 */
async function ensureJars(folder, title, fill) {
  if (existsSync(folder)) return;
  const draft = `${folder}.${process.pid}.tmp`;
  const jars = join(draft, "jars");
  try {
    mkdirSync(jars, { recursive: true });
    await step(title, () => fill(jars, draft));
    if (!existsSync(folder)) renameSync(jars, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

const EXTRACT_JARS = `
import os, shutil, sys, tarfile
with tarfile.open(sys.argv[1], "r|gz") as archive:
    for member in archive:
        if member.isfile() and "/deps/jars/" in member.name and member.name.endswith(".jar"):
            with open(os.path.join(sys.argv[2], os.path.basename(member.name)), "wb") as jar:
                shutil.copyfileobj(archive.extractfile(member), jar)
`;

/**
 * Only pyspark's jars are wanted, and installing it would first pack them all into a wheel.
 * @param {string} jars
 * @param {string} draft
 */
async function fetchSpark(jars, draft) {
  const system = ["python3", "python"].find((name) => probe(name, ["--version"])?.startsWith("Python 3"));
  if (!system) throw new SetupError("The Spark tests need Python 3, to fetch Spark with pip. Install it.");
  await run(system, ["-m", "venv", join(draft, "venv")]);
  const python = join(draft, "venv", IS_WINDOWS ? "Scripts/python.exe" : "bin/python");
  const flags = ["--disable-pip-version-check", "--no-deps", "--no-cache-dir", "--dest", draft];
  await run(python, ["-m", "pip", "download", ...flags, "--requirement", REQUIREMENTS]);
  const archive = readdirSync(draft).find((name) => name.endsWith(".tar.gz"));
  if (!archive) throw new SetupError("pip gave no source archive of pyspark.");
  await run(python, ["-c", EXTRACT_JARS, join(draft, archive), jars]);
}

/** @param {string} jars */
async function fetchDelta(jars) {
  await ensureProgram({ name: "Maven", find: () => findOnPath("mvn"), apt: ["maven"] });
  const goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies";
  const flags = ["--batch-mode", "--quiet", "-DincludeScope=runtime", `-DoutputDirectory=${jars}`];
  await run("mvn", [...flags, "--file", POM, goal], { shell: IS_WINDOWS });
}

export async function ensureSpark() {
  await ensureProgram({ name: `Java ${OLDEST_JAVA} or later`, find: findJava, apt: ["default-jre-headless"] });
  await Promise.all([
    ensureJars(sparkJars, "Fetching Spark", fetchSpark),
    ensureJars(deltaJars, "Fetching Delta for Spark", fetchDelta),
  ]);
}
