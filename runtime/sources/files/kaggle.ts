import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { refuse } from "../../define/validation.js";
import { MedallionError } from "../../errors.js";
import { HttpError } from "../http/options.js";
import type { FilesOptions } from "./options.js";
import type { Origin, OriginContext } from "./origin.js";
import { fetchWebFile, observeWebFile, type WebFile } from "./web-files.js";

const basic = (user: string, key: string): string => `Basic ${Buffer.from(`${user}:${key}`).toString("base64")}`;

const textOf = (path: string): string => (existsSync(path) ? readFileSync(path, "utf8").trim() : "");

function fromKaggleJson(path: string): string {
  try {
    const { username, key } = JSON.parse(textOf(path));
    if (typeof username === "string" && typeof key === "string") return basic(username, key);
  } catch {
    // The parser's message would quote the file.
  }
  throw new MedallionError(
    "CONFIG_INVALID",
    `${path} has to be JSON with a "username" and a "key". Mend or remove it.`,
  );
}

/** In the order of Kaggle's own clients. Public data sets need none. */
function authorization(): string | undefined {
  const { KAGGLE_API_TOKEN, KAGGLE_USERNAME, KAGGLE_KEY, KAGGLE_CONFIG_DIR } = process.env;
  const usual = join(homedir(), ".kaggle");
  const token = KAGGLE_API_TOKEN?.trim() || textOf(join(usual, "access_token"));
  if (token) return `Bearer ${token}`;
  if (KAGGLE_USERNAME && KAGGLE_KEY) return basic(KAGGLE_USERNAME, KAGGLE_KEY);
  const isUsual = process.platform !== "linux" || existsSync(usual);
  const path = join(KAGGLE_CONFIG_DIR || (isUsual ? usual : join(homedir(), ".config", "kaggle")), "kaggle.json");
  return existsSync(path) ? fromKaggleJson(path) : undefined;
}

function explainRefusal(error: unknown): never {
  if (!(error instanceof HttpError) || (error.status !== 401 && error.status !== 403)) throw error;
  const advice =
    "Set KAGGLE_API_TOKEN, or KAGGLE_USERNAME and KAGGLE_KEY, and accept the data set's terms on its page.";
  throw new HttpError(`${error.message} ${advice}`, error.status);
}

/** `kaggle:owner/dataset`, then `@version` and `/file` if wanted. */
export function kaggleOrigin(location: string, options: FilesOptions, context: OriginContext): Origin {
  const [, dataset, version, name] = /^kaggle:(?:\/\/)?([\w-]+\/[\w-]+)(?:@(\d+))?(?:\/(.+))?$/.exec(location) ?? [];
  if (!dataset) refuse(`"${location}" has to be written as kaggle:owner/dataset, or kaggle:owner/dataset@3/file.csv.`);
  const file: WebFile = {
    id: name ? `${dataset}/${name}` : dataset,
    label: location,
    path: `/api/v1/datasets/download/${dataset}`,
    client: {
      baseUrl: options.kaggleUrl ?? "https://www.kaggle.com",
      headers: { authorization: authorization() },
      query: { dataset_version_number: version, file_name: name },
    },
  };
  return {
    description: location,
    lands: true,
    observe: async () => ({ token: await observeWebFile(file, context).catch(explainRefusal) }),
    fetch: async (reading) => [await fetchWebFile(file, reading).catch(explainRefusal)],
  };
}
