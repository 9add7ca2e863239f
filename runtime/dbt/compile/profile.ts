import { writeFile } from "node:fs/promises";
import { join, parse, resolve } from "node:path";
import { suggest } from "../../define/suggest.js";
import { isRecord } from "../../define/validation.js";
import { MedallionError } from "../../errors.js";
import { type Layout, profilesFile, readYaml, type Setting, withEnvironment } from "./layout.js";

/** The target of the user's profile that the project is compiled for. */
export interface Target {
  readonly name: string;
  readonly output: Readonly<Record<string, unknown>>;
  /** The name of its database in compiled SQL, and that database's file. */
  readonly database: string;
  readonly file: string;
}

/** The settings of a target that bear on compiled SQL. The others say how to reach data. */
const COMPILED_FROM = ["schema", "threads", "external_root", "plugins", "module_paths"];

/** A project with no profile gets a plain one. */
export async function readTarget(setting: Setting, layout: Layout): Promise<Target> {
  const file = profilesFile(setting);
  const profile = file && (await readYaml(file))[layout.profile];
  if (!isRecord(profile) && setting.options.profilesDir) {
    const message = `dbt(): ${resolve(setting.root, setting.options.profilesDir)} has no profiles.yml with the profile "${layout.profile}". Mend profilesDir, or leave it out.`;
    throw new MedallionError("CONFIG_INVALID", message);
  }
  const { target = "default", outputs } = isRecord(profile) ? profile : { target: "dev", outputs: undefined };
  const name = setting.options.target ?? process.env.DBT_TARGET ?? withEnvironment(target);
  const output = isRecord(outputs) ? outputs[name] : { type: "duckdb" };
  if (!isRecord(output)) {
    const message = `${file}: the profile "${layout.profile}" has no target "${name}". ${suggest(name, Object.keys(outputs ?? {}))}`;
    throw new MedallionError("CONFIG_INVALID", message);
  }
  if (withEnvironment(output.type) !== "duckdb") {
    const message = `${file}: the target "${name}" is for ${output.type}, and Medallion runs only DuckDB's SQL. Add a target with type: duckdb, and name it in dbt()'s option target.`;
    throw new MedallionError("CONFIG_INVALID", message);
  }
  const path = withEnvironment(output.path ?? ":memory:");
  const database = parse(path.replace(/^(md|motherduck):|\?.*/g, "")).name.replace(/^(:memory:)?$/, "memory");
  return { name, output, database, file: resolve(setting.folder, path) };
}

/** Writes a profile for that target whose databases are the files in `folder`, so that dbt never opens the user's. */
export async function writeProfile(
  folder: string,
  layout: Layout,
  target: Target,
  databases: readonly string[],
): Promise<void> {
  const fileOf = (database: string): string => join(folder, `${database}.duckdb`);
  const output = {
    ...Object.fromEntries(Object.entries(target.output).filter(([name]) => COMPILED_FROM.includes(name))),
    type: "duckdb",
    path: fileOf(target.database),
    attach: databases.filter((name) => name !== target.database).map((name) => ({ path: fileOf(name), alias: name })),
  };
  const profiles = { [layout.profile]: { target: target.name, outputs: { [target.name]: output } } };
  await writeFile(join(folder, "profiles.yml"), JSON.stringify(profiles), { mode: 0o600 });
}
