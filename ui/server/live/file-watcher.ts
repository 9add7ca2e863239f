import { type FSWatcher, readdirSync, watch } from "node:fs";
import { join } from "node:path";

/** Editors save in several steps, and a checkout changes many files. */
const SETTLE_MS = 100;
const DEEPEST = 4;
const NOT_SOURCE = /^([._].*|node_modules|dist|target)$/;

/** The folders under `root` in which code may lie. */
export function sourceFolders(root: string, lake: string, depth = DEEPEST): string[] {
  try {
    const entries = readdirSync(root, { withFileTypes: true }).filter((entry) => entry.isDirectory());
    if (root === lake || entries.some(({ name }) => name === "_delta_log")) return [];
    const inner = depth === 0 ? [] : entries.filter(({ name }) => !NOT_SOURCE.test(name));
    return [root, ...inner.flatMap(({ name }) => sourceFolders(join(root, name), lake, depth - 1))];
  } catch {
    return [];
  }
}

/** Watches folders and not files, since an editor may save by replacing the file. It never descends into a lake. */
export class FileWatcher {
  readonly #onChange: (paths: readonly string[]) => void;
  readonly #changed = new Set<string>();
  #watchers: FSWatcher[] = [];
  #timer: NodeJS.Timeout | undefined;

  constructor(onChange: (paths: readonly string[]) => void) {
    this.#onChange = onChange;
  }

  #note(path: string): void {
    this.#changed.add(path);
    this.#timer ??= setTimeout(() => {
      const paths = [...this.#changed];
      this.#changed.clear();
      this.#timer = undefined;
      this.#onChange(paths);
    }, SETTLE_MS);
  }

  /** In place of those watched so far. */
  watch(folders: Iterable<string>): void {
    const earlier = this.#watchers;
    this.#watchers = [...new Set(folders)].flatMap((folder) => {
      try {
        return watch(folder, (_, name) => this.#note(join(folder, name ?? ""))).on("error", () => {});
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "ENOENT") process.emitWarning(error as Error);
        return [];
      }
    });
    for (const watcher of earlier) watcher.close();
  }

  close(): void {
    clearTimeout(this.#timer);
    this.watch([]);
  }
}
