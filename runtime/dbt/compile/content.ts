import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { digest, stableJson } from "../../define/digest.js";
import { type Layout, packageFolders, profilesFile, type Setting } from "./layout.js";

/** What is known of a file, for as long as its stamp stays. */
export interface FileFacts {
  readonly stamp: string;
  /** Of its text without the space around it, as dbt makes it. */
  readonly checksum: string;
  /** The environment variables that it names. */
  readonly variables?: readonly string[];
}

/** All that decides what dbt compiles. A seed counts by its name alone: its rows are data, which an asset reads. */
export interface Content {
  /** By path, relative to the project's folder. */
  readonly files: Readonly<Record<string, FileFacts>>;
  readonly seeds: readonly string[];
  readonly hash: string;
}

const SETTINGS = ["dbt_project.yml", "packages.yml", "dependencies.yml", "vars.yml", ".dbtignore"];
const CODE = /\.(sql|ya?ml|py|md|jinja2?|j2)$/i;
const NAMED_VARIABLE = /\benv_var\s*\(\s*(['"])(\w+)\1\s*[,)]/g;
const ANY_VARIABLE = /\benv_var\s*\(/g;
/** Stands for a variable whose name is computed. */
const COMPUTED = "*";
/** What a shell changes by itself. */
const OF_THE_SHELL = /^(_|PWD|OLDPWD|SHLVL|COLUMNS|LINES|npm_.*|MEDALLION_.*|NODE_.*)$/;

export const sha256 = (text: string): string => createHash("sha256").update(text).digest("hex");

/** Changes with every write. Undefined if there is no such file. */
export function stampOf(path: string): string | undefined {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) return undefined;
  // A second write within one tick of the file system's clock would leave the same stamp.
  const isSettled = Math.abs(Date.now() - found.ctimeMs) > (found.ctimeMs % 1000 === 0 ? 2500 : 50);
  return `${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}${isSettled ? "" : ` ${performance.now()}`}`;
}

function filesUnder(folder: string, path: string, found: Set<string>): void {
  const place = resolve(folder, path);
  if (!statSync(place, { throwIfNoEntry: false })?.isDirectory()) return;
  for (const entry of readdirSync(place, { withFileTypes: true })) {
    // dbt passes over an editor's own files too.
    if (/^[.#~]/.test(entry.name)) continue;
    const inner = `${path.replace(/\/$/, "")}/${entry.name}`;
    if (!entry.isDirectory()) found.add(inner);
    else filesUnder(folder, inner, found);
  }
}

function factsOf(path: string, stamp: string): FileFacts {
  const text = readFileSync(path, "utf8");
  const variables = [...text.matchAll(NAMED_VARIABLE)].map((match) => match[2] as string);
  if ([...text.matchAll(ANY_VARIABLE)].length > variables.length) variables.push(COMPUTED);
  return { stamp, checksum: sha256(text.trim()), ...(variables.length > 0 && { variables }) };
}

export function variablesOf(files: Content["files"]): string[] {
  return [...new Set(Object.values(files).flatMap(({ variables = [] }) => variables))].sort();
}

function environmentOf(files: Content["files"]): (string | undefined)[][] {
  const named = variablesOf(files);
  const all = named.includes(COMPUTED) ? Object.keys(process.env).filter((name) => !OF_THE_SHELL.test(name)) : [];
  const names = [...named, ...all.sort(), "DBT_TARGET", "DBT_PROFILE", "DBT_TARGET_PATH"];
  // dbt keeps a secret out of compiled SQL, so none can change it.
  return names.filter((name) => !name.startsWith("DBT_ENV_SECRET")).map((name) => [name, process.env[name]]);
}

/** Reads only the files that were written since `earlier` was made. If nothing has changed, it gives that. */
export function readContent(setting: Setting, layout: Layout, earlier?: Content): Content {
  const known = earlier?.files ?? {};
  const { folder, options } = setting;
  const found = new Set(SETTINGS);
  for (const path of packageFolders(folder, layout.packagesPath)) found.add(`${path}/dbt_project.yml`);
  for (const path of layout.folders) filesUnder(folder, path, found);
  const paths = [...found].sort();
  const profiles = profilesFile(setting);
  const places = paths.filter((path) => CODE.test(path) || SETTINGS.includes(path)).map((path) => [path, path]);
  const files: Record<string, FileFacts> = {};
  for (const [name, path] of [...places, ...(profiles ? [["profiles.yml", profiles]] : [])] as [string, string][]) {
    const place = resolve(folder, path);
    const stamp = stampOf(place);
    if (stamp) files[name] = known[name]?.stamp === stamp ? known[name] : factsOf(place, stamp);
  }
  const seeds = paths.filter(
    (path) => /\.csv$/i.test(path) && layout.seedFolders.some((each) => path.startsWith(each)),
  );
  const checksums = Object.entries(files).map(([name, { checksum }]) => name + checksum);
  const settings = stableJson([options.vars ?? {}, options.target ?? null]);
  const hash = digest(JSON.stringify([checksums, seeds, environmentOf(files), settings]));
  const isSame = hash === earlier?.hash && Object.entries(files).every(([name, facts]) => facts === known[name]);
  return isSame ? earlier : { files, seeds, hash };
}
