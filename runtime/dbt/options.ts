import { type Asset, LAYERS, type Layer, tableDefinitionOf } from "../define/asset.js";
import type { Json } from "../define/body.js";
import { expectOneOf, expectOptions, expectType, isRecord, refuse } from "../define/validation.js";
import { toMedallionError } from "../errors.js";

/** How a dbt project is compiled, and how its models become assets. */
export interface DbtOptions {
  /** The asset that stands for a source, by `"source.table"`; or for a Python model, by its name. */
  readonly sources?: Readonly<Record<string, Asset>>;
  /** The layer of a model or a snapshot, by its name. */
  readonly layers?: Readonly<Record<string, Layer>>;
  /** Put before the name of every asset, as `"shop_"`. */
  readonly prefix?: string;
  /** As dbt's `--vars`. */
  readonly vars?: Readonly<Record<string, Json>>;
  /** As dbt's `--target`. */
  readonly target?: string;
  /** The folder of `profiles.yml`, relative to the config. By default it is looked for as dbt does. */
  readonly profilesDir?: string;
  /** How dbt is run, as `".venv/bin/dbt"` or `["uv", "run", "dbt"]`. By default `dbt`, from the `PATH`. */
  readonly command?: string | readonly string[];
}

const OPTIONS = [
  "sources",
  "layers",
  "prefix",
  "vars",
  "target",
  "profilesDir",
  "command",
] as const satisfies readonly (keyof DbtOptions)[];

export function validateOptions(folder: string, options: DbtOptions): void {
  try {
    if (typeof folder !== "string" || folder === "") refuse("it needs the folder that holds dbt_project.yml.");
    expectOptions(options, OPTIONS, "the second argument");
    for (const name of ["prefix", "target", "profilesDir"] as const) expectType(options[name], "string", name);
    for (const name of ["sources", "layers", "vars"] as const)
      if (options[name] !== undefined && !isRecord(options[name])) refuse(`${name} has to be an object.`);
    for (const [name, asset] of Object.entries(options.sources ?? {})) tableDefinitionOf(asset, `the source "${name}"`);
    for (const [name, layer] of Object.entries(options.layers ?? {}))
      expectOneOf(layer, LAYERS, `the layer of ${name}`);
    if (options.prefix && !/^[A-Za-z]\w{0,39}$/.test(options.prefix))
      refuse("prefix has to start with a letter, and hold at most 40 letters, digits and underscores.");
    const words = [options.command ?? "dbt"].flat();
    if (words.length === 0 || words.some((word) => typeof word !== "string" || word === ""))
      refuse("command has to be a program, or an array of a program and its first arguments.");
  } catch (error) {
    throw toMedallionError(error, "DEFINITION_INVALID", "dbt()");
  }
}
