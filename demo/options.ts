import { statSync } from "node:fs";
import { resolve } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { parsePort } from "../runtime/cli/flags.js";
import { defaultLake, resolveLake } from "./lakes.js";
import type { Source } from "./services.js";

export interface StartOptions {
  readonly selection: readonly string[];
  readonly source: Source;
  readonly lake: string;
  readonly port: number | undefined;
  /** Each as `name=value`. */
  readonly params: readonly string[];
  readonly once: boolean;
}

/** npm runs scripts in the clone, and names here the folder in which the command was typed. */
const typedIn = process.env.INIT_CWD ?? process.cwd();

function parseFolder(text: string): string {
  const folder = resolve(typedIn, text);
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return folder;
  throw new InvalidArgumentError(`There is no folder ${folder}.`);
}

/** Exits after `--help`, and with 2 after a wrong call. */
export function parseOptions(argv: readonly string[]): StartOptions {
  const command = new Command("npm start --")
    .description("Builds the example pipelines, by default from a made-up sample.")
    .argument("[selection...]", "such as group:taxi or silver.breweries; by default everything")
    .option("--data <dir>", "have the stand-ins serve the files of this folder", parseFolder)
    .addOption(new Option("--live", "use the real services").conflicts("data"))
    .option("--lake <dir>", "by default lake, lake-data or lake-live")
    .option("--port <n>", "the web page's; by default 4747, or any free one", parsePort)
    .option("--param <name=value>", "set a parameter; may be repeated", (value, all: string[] = []) => [...all, value])
    .option("--once", "exit after building, with the exit code of materialize")
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
    .parse(argv);
  const flags = command.opts<{
    data?: string;
    live?: true;
    lake?: string;
    port?: number;
    param?: string[];
    once?: true;
  }>();
  const source: Source = flags.data ? { mode: "data", folder: flags.data } : { mode: flags.live ? "live" : "sample" };
  const lake = flags.lake ?? process.env.MEDALLION_LAKE;
  return {
    selection: command.args,
    source,
    lake: lake ? resolveLake(lake, typedIn) : defaultLake(source.mode),
    port: flags.port,
    params: flags.param ?? [],
    once: flags.once ?? false,
  };
}
