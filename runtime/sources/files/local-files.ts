import { stat } from "node:fs/promises";
import { basename, isAbsolute, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { hashFiles, stampOf } from "../../project/content-hash.js";
import { isInPartitionFolders, isJobFile } from "./job-folders.js";
import type { FetchedFile, Origin, OriginContext } from "./origin.js";
import { invalidFile } from "./reading.js";

async function filesUnder(folder: string, pattern: string): Promise<string[]> {
  const { glob } = await import("tinyglobby");
  const paths = await glob(pattern, { cwd: folder, expandDirectories: false });
  // Excel leaves a lock file beside an open workbook.
  return paths.filter((path) => !basename(path).startsWith("~$") && !isJobFile(path));
}

/** The longest start of a path that exists is taken as written, so folders may have brackets in their names. */
async function matches(path: string): Promise<string[]> {
  const { convertPathToPattern } = await import("tinyglobby");
  const parts = path.split(sep);
  for (let count = parts.length; count > 0; count--) {
    const start = parts.slice(0, count).join(sep) || sep;
    const found = await stat(start).catch(() => undefined);
    if (!found) continue;
    const rest = parts.slice(count).join("/");
    if (!found.isDirectory()) return rest === "" ? [start] : [];
    // Parentheses are common in names, as in "orders (2).csv", and rare in globs.
    const pattern = rest.replace(/[()]|^!/g, convertPathToPattern) || "*";
    const paths = await filesUnder(start, pattern);
    const isJobOutput = rest === "" && paths.length === 0;
    const chosen = isJobOutput ? (await filesUnder(start, "*=*/**")).filter(isInPartitionFolders) : paths;
    return chosen.map((each) => resolve(start, each));
  }
  return [];
}

export function localOrigin(location: string, context: OriginContext): Origin {
  const { root } = context;
  const pattern = location.startsWith("file:") ? fileURLToPath(location) : location;

  function labelOf(path: string): string {
    const fromRoot = relative(root, path);
    const isElsewhere = isAbsolute(pattern) && fromRoot.startsWith(`..${sep}`);
    return (isElsewhere ? path : fromRoot).replaceAll(sep, "/");
  }

  async function fetch(): Promise<FetchedFile[]> {
    const hashed = await hashFiles((await matches(resolve(root, pattern))).sort(), context);
    return hashed.map(({ path, stamp, hash }) => {
      const label = labelOf(path);
      const confirm = async (): Promise<void> => {
        if ((await stampOf(path).catch(() => undefined)) === stamp) return;
        throw invalidFile(label, "changed while it was being read. Run it again when the file is complete.");
      };
      return { path, label, id: label, hash, confirm };
    });
  }

  return {
    description: resolve(root, pattern),
    lands: false,
    async observe() {
      const files = await fetch();
      return { token: files.map(({ id, hash }) => [id, hash]), files };
    },
    fetch,
  };
}
