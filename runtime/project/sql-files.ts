import { stat } from "node:fs/promises";
import { homedir } from "node:os";
import { relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { digest } from "../define/digest.js";
import { messageOf } from "../errors.js";
import type { AssetFacts, Observation } from "../plan/facts.js";
import { hashFiles } from "./content-hash.js";
import type { Project } from "./project.js";
import { sourceCache } from "./source-cache.js";

interface Match {
  readonly path: string;
  /** Its path below the folder that the name starts in. It stays the same when the project moves. */
  readonly id: string;
}

/** DuckDB's globs have `*`, `?` and brackets, and no other special character. */
async function filesUnder(folder: string, pattern: string): Promise<Match[]> {
  const escaped = pattern.replace(/[(){}|]|^!/g, "\\$&");
  const { glob } = await import("tinyglobby");
  const paths = await glob(escaped, { cwd: folder, absolute: true, dot: true, expandDirectories: false });
  return paths.sort().map((path) => ({ path, id: relative(folder, path).replaceAll(sep, "/") }));
}

/** The files that DuckDB opens for a name. It looks for a plain name in the working folder first, then beside the config. */
async function filesNamed(written: string, root: string): Promise<Match[]> {
  const name = written.startsWith("file:") ? fileURLToPath(written) : written.replace(/^~(?=\/)/, homedir());
  const parts = name.split("/");
  const firstGlob = parts.findIndex((part) => /[*?[]/.test(part));
  if (firstGlob >= 0) {
    const folder = resolve(
      root,
      parts
        .slice(0, firstGlob)
        .map((part) => `${part}/`)
        .join(""),
    );
    const matches = await filesUnder(folder, parts.slice(firstGlob).join("/"));
    if (matches.length > 0) return matches;
  }
  for (const path of [resolve(name), resolve(root, name)]) {
    const found = await stat(path).catch(() => undefined);
    if (found) return found.isDirectory() ? filesUnder(path, "**") : [{ path, id: "" }];
  }
  return [];
}

/** A digest of the sizes and times of the files that these names stand for. It reads none of them. */
export async function stampOfFiles(names: readonly string[], root: string): Promise<string> {
  if (names.length === 0) return "";
  const matches = (await Promise.all(names.map((name) => filesNamed(name, root)))).flat();
  const stamps = matches.map(async ({ path, id }) => {
    const found = await stat(path).catch(() => undefined);
    return [id, found?.size, found?.mtimeMs, found?.ctimeMs];
  });
  return digest(JSON.stringify(await Promise.all(stamps)));
}

interface ObserveOptions {
  readonly signal?: AbortSignal | undefined;
  /** Keeps no hash in the lake for the next time. */
  readonly readOnly?: boolean;
}

/** Hashes the local files that an asset's SQL names, if it names any. A failure is an answer too, and is never thrown. */
export async function observeSqlFiles(
  project: Project,
  { asset, sqlReads }: Pick<AssetFacts, "asset" | "sqlReads">,
  { signal = new AbortController().signal, readOnly = false }: ObserveOptions = {},
): Promise<Observation | undefined> {
  if (sqlReads.files.length === 0) return undefined;
  const kept = sourceCache(project, { key: `${asset.key}.sql` }, undefined);
  const cache = readOnly ? { ...kept, write: async () => {} } : kept;
  try {
    const matches = (await Promise.all(sqlReads.files.map((name) => filesNamed(name, project.root)))).flat();
    const paths = matches.map(({ path }) => path);
    const hashed = await hashFiles(paths, { cache, signal });
    const times = await Promise.all(paths.map(async (path) => (await stat(path)).mtimeMs));
    const files = {
      token: digest(JSON.stringify(hashed.map(({ hash }, index) => [matches[index]?.id, hash]))),
      modifiedAt: matches.length === 0 ? Infinity : times.reduce((latest, time) => Math.max(latest, time)),
    };
    return { files };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

/** A source's own answer and that for the files of its SQL, as one. An error in either stands for both. */
export function joinObservations(
  source: Observation | undefined,
  files: Observation | undefined,
): Observation | undefined {
  if (!source || !files) return source ?? files;
  return [source, files].find((each) => "error" in each) ?? { ...source, ...files };
}
