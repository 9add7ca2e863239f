import { existsSync } from "node:fs";
import { dirname, relative, resolve, sep } from "node:path";
import type { Log } from "../define/body.js";
import { isMedallionError, MedallionError } from "../errors.js";
import { snakeCase } from "../sources/files/headers.js";
import { type Inferred, inferColumns } from "../sources/files/infer.js";
import { type FilesOptions, isUrl } from "../sources/files/options.js";
import { columnsOption, listedColumns } from "./column-text.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { print, printable, printJson } from "./terminal.js";

const TEXT_FLAGS = ["dateFormat", "encoding", "delimiter", "quote", "escape", "sheet", "records", "member"] as const;

const OPTION_ADVICE = new RegExp(`[Ss]et (${TEXT_FLAGS.join("|")}|decimal|header|footer)(?:: \\{ "([^"]+)")?`);

type InferFlags = GlobalFlags &
  Partial<Record<(typeof TEXT_FLAGS)[number] | "header" | "footer", string>> &
  Partial<Record<"decimal" | "nulls", string[]>>;

/** The table's name, and a variable's that is no reserved word. */
function namesFor(location: string): { table: string; variable: string } {
  const file = location
    .replace(isUrl(location) ? /[?#].*/s : /$^/, "")
    .replace(/\/+$/, "")
    .replace(/.*[\\/]/s, "");
  const words = snakeCase(file.replace(/(\.[a-z]\w{1,6})+$/i, "")).match(/[a-z\d]+/g) ?? ["data"];
  const table = words
    .join("_")
    .replace(/^(?=\d)/, "file_")
    .slice(0, 60);
  return { table, variable: `bronze_${table}`.replace(/_+(.?)/g, (_, letter: string) => letter.toUpperCase()) };
}

/** One mark for the file, or `column=mark` for each of some columns. */
function decimalFrom(given: readonly string[]): unknown {
  if (!given.every((text) => text.includes("="))) return given.join(" ");
  return Object.fromEntries(given.map((text) => text.split("=")));
}

function optionsFrom(flags: InferFlags): FilesOptions {
  const { decimal, nulls, header, footer, delimiter } = flags;
  return {
    ...Object.fromEntries(TEXT_FLAGS.flatMap((name) => (flags[name] === undefined ? [] : [[name, flags[name]]]))),
    ...(delimiter === "\\t" && { delimiter: "\t" }),
    ...(decimal && { decimal: decimalFrom([decimal].flat()) as "." }),
    ...(nulls && { nulls }),
    ...(header !== undefined && { header: header === "none" ? false : Number(header) }),
    ...(footer !== undefined && { footer: Number(footer) }),
  };
}

/** Adds the flag for an option that a message names. */
function withFlag(message: string): string {
  const [, option, column] = OPTION_ADVICE.exec(message) ?? [];
  if (!option) return message;
  const value = column ? ` ${column}=MARK` : message.includes("header: false") ? " LINE, or --header none" : "";
  return `${message} Here that is --${snakeCase(option).replace("_", "-")}${value}.`;
}

function withFlagAdvice(error: unknown): never {
  throw isMedallionError(error) ? new MedallionError(error.code, withFlag(error.message)) : error;
}

/** `--sheet 2023` is the sheet of that name, and a position only where there is none. */
async function inferWithSheet(file: string, options: FilesOptions, log: Log): Promise<Inferred> {
  try {
    return await inferColumns(file, options, log);
  } catch (error) {
    const mayBePosition = /^[1-9]\d*$/.test(String(options.sheet)) && isMedallionError(error);
    if (!mayBePosition || !error.message.includes("has no sheet")) throw error;
    return inferColumns(file, { ...options, sheet: Number(options.sheet) }, log);
  }
}

/** `gold.csv` is a file's name, whether or not there is such a file. */
function isAssetKey(text: string): boolean {
  const isFileName = /\.(csv|tsv|txt|json|jsonl|ndjson|parquet|xlsx|zip|gz)$/i.test(text) || existsSync(text);
  return /^(bronze|silver|gold|output)\.\w+$/i.test(text) && !isFileName;
}

export async function infer(file: string, flags: InferFlags): ExitStatus {
  if (isAssetKey(file)) return (await import("./infer-asset.js")).inferAsset(file, flags);
  // Standard output is the declaration alone, so that it can be sent to a file.
  const tell = (message: string): void => void process.stderr.write(`${printable(message)}\n`);
  const log = Object.assign(tell, {
    debug: () => {},
    info: tell,
    warn: (message: string) => tell(withFlag(message)),
    error: tell,
  });
  const { columns, options } = await inferWithSheet(file, optionsFrom(flags), log).catch(withFlagAdvice);

  const root = flags.config ? dirname(resolve(flags.config)) : process.cwd();
  const isPlaced = /^([a-z][a-z0-9]*:|[\\/])/i.test(file);
  const location = isPlaced ? file : relative(root, resolve(file)).replaceAll(sep, "/");
  const { table, variable } = namesFor(location);
  const settings = Object.entries(options).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
  const declaration = [
    'import { bronze, files, t } from "medallion";',
    "",
    `export const ${variable} = bronze("${table}", {`,
    `  from: files(${JSON.stringify(location)}${settings.length > 0 ? `, { ${settings.join(", ")} }` : ""}),`,
    ...columnsOption(columns),
    "});",
  ].join("\n");

  if (flags.json) {
    printJson({ name: table, options, columns: listedColumns(columns), declaration });
  } else {
    print(declaration);
    tell(`Save this in your project, add ${variable} to the config's assets, and run "medallion materialize".`);
  }
  return 0;
}
