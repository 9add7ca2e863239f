import { existsSync, readdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, posix, resolve } from "node:path";
import { isRecord } from "../../define/validation.js";
import { MedallionError, messageOf } from "../../errors.js";
import type { DbtOptions } from "../options.js";

/** One `dbt()` of a config. */
export interface Setting {
  /** The dbt project's folder, and the config's. Both are absolute. */
  readonly folder: string;
  readonly root: string;
  readonly options: DbtOptions;
}

/** Where a project keeps its files, as its `dbt_project.yml` says. Paths are relative to its folder. */
export interface Layout {
  readonly profile: string;
  readonly targetPath: string;
  readonly packagesPath: string;
  /** The folder of each installed package, by its name. */
  readonly packages: Readonly<Record<string, string>>;
  /** The folders that dbt reads, in the project and in its packages. */
  readonly folders: readonly string[];
  readonly seedFolders: readonly string[];
  /** Whether a seed's column of the type `float` is a double, by the project's flags. */
  readonly floatIsDouble: boolean;
}

const FOLDERS = {
  model: "models",
  macro: "macros",
  test: "tests",
  snapshot: "snapshots",
  analysis: "analyses",
  seed: "seeds",
  docs: "docs",
  function: "functions",
};
const ENV_VAR = /\{\{-?\s*env_var\(\s*(['"])(\w+)\1\s*(?:,\s*(['"])(.*?)\3\s*)?\)[\s|\w]*-?\}\}/g;

/** Fills in `{{ env_var(…) }}`, which is all the Jinja that a path usually has. */
export function withEnvironment(text: unknown): string {
  return String(text).replace(ENV_VAR, (_, _quote, name, _other, fallback) => process.env[name] ?? fallback ?? "");
}

export async function readYaml(path: string): Promise<Record<string, unknown>> {
  const { parse } = await import("yaml");
  try {
    // As forgiving as the reader that dbt has.
    const read = parse(readFileSync(path, "utf8"), {
      merge: true,
      uniqueKeys: false,
      maxAliasCount: -1,
      logLevel: "error",
    });
    return isRecord(read) ? read : {};
  } catch (error) {
    throw new MedallionError("DBT_FAILED", `${path} cannot be read: ${messageOf(error)}`);
  }
}

function foldersOf(project: Record<string, unknown>, inside: string, kinds: Record<string, string>): string[] {
  return Object.entries(kinds)
    .flatMap(([kind, usual]) => project[`${kind}-paths`] ?? usual)
    .map((path) => posix.join(inside, withEnvironment(path)));
}

export function packageFolders(folder: string, packagesPath: string): string[] {
  const installed = resolve(folder, packagesPath);
  const names = existsSync(installed) ? readdirSync(installed).sort() : [];
  return names.map((name) => posix.join(packagesPath, name));
}

export async function readLayout(folder: string): Promise<Layout> {
  const file = join(folder, "dbt_project.yml");
  if (!existsSync(file)) {
    const message = `There is no ${file}. Give dbt() the folder of a dbt project, relative to the config.`;
    throw new MedallionError("CONFIG_INVALID", message);
  }
  const own = await readYaml(file);
  const packagesPath = withEnvironment(own["packages-install-path"] ?? "dbt_packages");
  const installed: [string, Record<string, unknown>][] = [];
  for (const path of packageFolders(folder, packagesPath)) {
    const described = resolve(folder, path, "dbt_project.yml");
    if (existsSync(described)) installed.push([path, await readYaml(described)]);
  }
  const all = [["", own] as const, ...installed];
  return {
    profile: process.env.DBT_PROFILE || withEnvironment(own.profile ?? "default"),
    targetPath: process.env.DBT_TARGET_PATH || withEnvironment(own["target-path"] ?? "target"),
    packagesPath,
    packages: Object.fromEntries(installed.map(([path, { name }]) => [String(name), path])),
    folders: all.flatMap(([path, project]) => foldersOf(project, path, FOLDERS)),
    seedFolders: all.flatMap(([path, project]) => foldersOf(project, path, { seed: FOLDERS.seed })),
    floatIsDouble: isRecord(own.flags) && own.flags.duckdb_float_as_double === true,
  };
}

/** The `profiles.yml` that dbt would read, if there is one. */
export function profilesFile({ folder, root, options }: Setting): string | undefined {
  const named = options.profilesDir ? resolve(root, options.profilesDir) : process.env.DBT_PROFILES_DIR;
  const places = named ? [resolve(folder, named)] : [folder, join(homedir(), ".dbt")];
  return places.map((place) => join(place, "profiles.yml")).find((file) => existsSync(file));
}
