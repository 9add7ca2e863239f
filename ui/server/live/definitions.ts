import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { setTimeout } from "node:timers/promises";
import { MedallionError } from "../../../runtime/errors.js";
import * as api from "../../../runtime/index.js";
import { Workspace } from "../../../runtime/lake/workspace.js";
import { isLocalFile } from "../../../runtime/project/body-version.js";
import { loadConfig } from "../../../runtime/project/load-config.js";
import { Project } from "../../../runtime/project/project.js";
import type { StartedRun } from "../../../runtime/schedule/runs.js";
import type { Problem } from "../../api/index.js";
import type { ServerOptions } from "../options.js";
import { problemOf } from "../problems.js";
import { FileWatcher, sourceFolders } from "./file-watcher.js";
import { shared } from "./shared.js";

type Change = "definitions" | "problem" | "run";

/** A request that began just before a reload is still reading through the old workspace. */
const LAST_REQUESTS_MS = 5000;

const modules = createRequire(import.meta.url).cache;

/** The project's code, as last loaded without an error. A run ends with the code that it began with. */
export class Definitions {
  /** Why the files as they are now could not be loaded. */
  problem: Problem | null = null;
  readonly #options: ServerOptions;
  /** The modules that loading the config has brought in. */
  readonly #files = new Set<string>();
  readonly #retiring = new Set<Workspace>();
  readonly #going = new Map<Promise<unknown>, Workspace>();
  readonly #watcher = new FileWatcher((paths) => this.#saved(paths));
  #workspace!: Workspace;
  #listener: (what: Change) => void = () => {};
  #closed = false;

  private constructor(options: ServerOptions) {
    this.#options = options;
  }

  static async open(options: ServerOptions): Promise<Definitions> {
    const definitions = new Definitions(options);
    definitions.#workspace = await definitions.#load();
    return definitions;
  }

  get workspace(): Workspace {
    return this.#workspace;
  }

  onChange(listener: (what: Change) => void): void {
    this.#listener = listener;
  }

  /** Starts a run with the present code, which then stays open until the run is over. */
  async startRun(start: (workspace: Workspace) => Promise<StartedRun>): Promise<{ id: string }> {
    const workspace = this.#workspace;
    const starting = start(workspace);
    const over = starting.then(({ result }) => result).catch(() => {});
    this.#going.set(over, workspace);
    void over.then(() => this.#going.delete(over));
    return { id: (await starting).run.id };
  }

  async #retire(old: Workspace): Promise<void> {
    this.#retiring.add(old);
    old.stopServices();
    const runs = [...this.#going].flatMap(([over, workspace]) => (workspace === old ? over : []));
    await Promise.all([old.schedules.stop(), ...runs, setTimeout(LAST_REQUESTS_MS, undefined, { ref: false })]);
    if (this.#retiring.delete(old)) await old.close();
  }

  async #load(): Promise<Workspace> {
    const { config: given, lake, worker } = this.#options;
    for (const file of this.#files) delete modules[file];
    const others = new Set(Object.keys(modules));
    try {
      const { config, file } =
        typeof given === "string" ? await loadConfig(given, api) : { config: given, file: undefined };
      const work = worker === false ? "none" : file ? "child" : "here";
      const workspace = new Workspace(new Project(config, { file, lake }), { work });
      workspace.onRunEvent(() => this.#listener("run"));
      if (file) this.#files.add(file);
      return workspace;
    } finally {
      for (const file of Object.keys(modules)) if (!others.has(file) && isLocalFile(file)) this.#files.add(file);
    }
  }

  async start(): Promise<void> {
    await this.#workspace.startServices();
    if (this.#options.watch) this.#watch();
  }

  /** A module that failed to load is not among the known files, so then any may be the one to mend. */
  #watch(): void {
    const { root, lake } = this.#workspace.project;
    const folders = [...this.#files].map((file) => dirname(file));
    this.#watcher.watch([...folders, ...(this.problem ? sourceFolders(root, lake.location) : [])]);
  }

  #saved(paths: readonly string[]): void {
    const mayMend = (path: string): boolean =>
      /\.([cm]?[jt]sx?|json)$/.test(path) || statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
    const matters = (path: string): boolean =>
      this.#files.has(path) || /\.(sql|m?js)$/.test(path) || (this.problem !== null && mayMend(path));
    if (paths.some(matters)) void this.#reload();
  }

  readonly #reload = shared(async (): Promise<void> => {
    if (this.#closed) return;
    try {
      const [old, next] = [this.#workspace, await this.#load()];
      try {
        await expectReloaded(old, next);
        await next.startServices();
      } catch (error) {
        await next.close();
        throw error;
      }
      this.#workspace = next;
      this.problem = null;
      this.#retire(old).catch((error: unknown) => process.emitWarning(problemOf(error).message));
    } catch (error) {
      this.problem = problemOf(error);
    }
    if (!this.#closed) this.#watch();
    this.#listener(this.problem ? "problem" : "definitions");
  });

  async close(): Promise<void> {
    this.#closed = true;
    this.#watcher.close();
    await this.#reload();
    const open = [this.#workspace, ...this.#retiring];
    this.#retiring.clear();
    await Promise.all(open.map((workspace) => workspace.close()));
  }
}

/** Node keeps a JavaScript ES module for good, so an edit to one gives back the very assets that it gave before. */
async function expectReloaded(old: Workspace, next: Workspace): Promise<void> {
  const before = new Set((await old.project.graph()).assets);
  const edited = (await next.project.graph()).assets
    .filter((asset) => before.has(asset))
    .flatMap(({ origin }) => origin.files.filter((file) => isLocalFile(file) && statSync(file).mtimeMs > origin.time));
  if (edited.length === 0) return;
  throw new MedallionError(
    "CONFIG_INVALID",
    `Node cannot load ${edited[0]} twice. Restart, or write it as TypeScript.`,
  );
}
