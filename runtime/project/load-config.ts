import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parseEnv } from "node:util";
import type { Config } from "../define/config.js";
import { isMedallionError, MedallionError, messageOf } from "../errors.js";
import { typescriptLoader } from "./typescript-loader.js";

export const CONFIG_NAMES = ["ts", "mts", "js", "mjs"].map((extension) => `medallion.config.${extension}`);

const loading: string[] = [];

/** The files whose code is being run now, the latest last. */
export const configsBeingLoaded = (): readonly string[] => loading;

export interface LoadedConfig {
  readonly config: Config;
  readonly file: string;
}

export function findConfig(path: string | undefined): string {
  const candidates = path === undefined ? CONFIG_NAMES : [path, ...CONFIG_NAMES.map((name) => join(path, name))];
  const file = candidates.map((name) => resolve(name)).find((name) => existsSync(name) && statSync(name).isFile());
  if (file) return file;
  const message = `There is no ${resolve(candidates[0] as string)}. Name a config with --config, or start a project with "medallion init".`;
  throw new MedallionError("CONFIG_NOT_FOUND", message);
}

/** The real environment wins over `.env`, and the one beside the config over the one in the working folder. */
function readDotEnv(folders: readonly string[]): void {
  for (const file of folders.map((folder) => join(folder, ".env"))) {
    if (!existsSync(file) || !statSync(file).isFile()) continue;
    const variables = parseEnv(readFileSync(file, "utf8").replace(/^\uFEFF/, ""));
    for (const [name, value] of Object.entries(variables)) process.env[name] ??= value;
  }
}

function loadFailure(error: unknown, file: string): MedallionError {
  if (isMedallionError(error)) return error;
  const message = messageOf(error).split("\nRequire stack")[0];
  const place =
    error instanceof Error
      ? /^\s+at .*?\(?((?:file:|\/|\w:\\)(?!.*node_modules).*:\d+):\d+\)?$/m.exec(error.stack ?? "")?.[1]
      : undefined;
  const detail = `${message}${place ? ` (at ${place})` : ""}`;
  if (/before initialization/.test(detail)) {
    return new MedallionError("DEPENDENCY_CYCLE", `${detail}. If two assets depend on each other, break the cycle.`, {
      cause: error,
    });
  }
  return new MedallionError("CONFIG_INVALID", `${file} could not be loaded: ${detail}`, { cause: error });
}

/**
 * Runs a config file and the TypeScript that it imports. `api` is what they get as "medallion", so that they share
 * this very copy wherever they lie.
 */
export async function loadConfig(path: string | undefined, api: object): Promise<LoadedConfig> {
  const file = findConfig(path);
  readDotEnv([dirname(file), process.cwd()]);
  const loader = typescriptLoader(dirname(file), { medallion: api });
  let config: Config | undefined;
  loading.push(file);
  try {
    config = await loader.import<Config>(file, { default: true });
  } catch (error) {
    throw loadFailure(error, file);
  } finally {
    loading.splice(loading.lastIndexOf(file), 1);
  }
  if (config?.assets === undefined) {
    throw new MedallionError(
      "CONFIG_INVALID",
      `${file} has to end with: export default defineConfig({ assets: [...] })`,
    );
  }
  return { config, file };
}
