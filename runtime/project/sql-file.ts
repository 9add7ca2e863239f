import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { callerFiles } from "../define/call-stack.js";
import { noteSqlOrigin } from "../define/sql-origins.js";
import { refuse } from "../define/validation.js";
import { messageOf } from "../errors.js";
import { isLocalFile } from "./code-version/local-files.js";
import { CONFIG_NAMES, configsBeingLoaded } from "./load-config.js";

function foldersAbove(file: string): string[] {
  const folder = dirname(file);
  return folder === file ? [] : [folder, ...foldersAbove(folder)];
}

/**
 * The config's folder. A test imports an asset with no config being loaded, so then it is the nearest above the asset's
 * module. A project with no config file has its paths start beside that module, or in the working folder.
 */
export function rootFor(name: string, caller: string | undefined): string {
  const loading = configsBeingLoaded().map((file) => dirname(file));
  const loaded = loading.findLast((folder) => caller?.startsWith(folder + sep)) ?? loading.at(-1);
  if (loaded !== undefined) return loaded;
  const above = caller === undefined ? [] : foldersAbove(caller);
  const nearest = above.find((folder) => CONFIG_NAMES.some((config) => existsSync(join(folder, config))));
  if (nearest !== undefined) return nearest;
  return above[0] !== undefined && existsSync(resolve(above[0], name)) ? above[0] : process.cwd();
}

/** Line ends are made alike, as in a template literal, so that a checkout on Windows has the same code. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n");
}

function faultOf(error: unknown, path: string): string {
  const { code } = error as NodeJS.ErrnoException;
  if (code === "ENOENT") return `there is no ${path}. Its path starts in the config's folder.`;
  if (code === "ERR_ENCODING_INVALID_ENCODED_DATA") return `${path} is not UTF-8. Save it as that.`;
  return code === "EISDIR" ? `${path} is a folder. Name a file.` : messageOf(error);
}

/**
 * The text of a SQL file, for wherever a query or `macros` is taken. The path starts in the config's folder. Errors point
 * into the file, and `serve --watch` follows it.
 *
 * @example
 * silver("orders", { deps: { raw }, sql: sqlFile("sql/orders.sql") })
 */
export function sqlFile(path: string): string {
  if (typeof path !== "string" || path === "") refuse('sqlFile() needs the path of a file, as "sql/orders.sql".');
  const caller = callerFiles().find(isLocalFile);
  const origin = { path: resolve(rootFor(path, caller), path), name: path, caller };
  let text: string | undefined;
  try {
    text = decode(readFileSync(origin.path));
    return text;
  } catch (error) {
    return refuse(`sqlFile(${JSON.stringify(path)}): ${faultOf(error, origin.path)}`);
  } finally {
    // A file that is missing is watched for, too.
    noteSqlOrigin({ ...origin, text });
  }
}
