import { existsSync, readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname } from "node:path";
import { setTimeout } from "node:timers/promises";
import {
  isLocalFile,
  loadConfig,
  MedallionError,
  Project,
  publicApi,
  type StartedRun,
  sqlOrigins,
  Workspace,
} from "../../../runtime/api/internal.js";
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
  /** The modules that loading the config has brought in, and those of them that can be loaded again. */
  readonly #files = new Set<string>();
  readonly #transpiled = new Set<string>();
  readonly #retiring = new Set<Workspace>();
  readonly #going = new Map<Promise<unknown>, Workspace>();
  readonly #watcher = new FileWatcher((paths) => this.#saved(paths));
  #workspace!: Workspace;
  #listener: (what: Change) => void = () => {};
  #closed = false;
  /** An edited JavaScript ES module. Node keeps those for good, so no reload could be trusted. */
  #stuck: string | undefined;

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
    const { config: given, lake, branch, worker } = this.#options;
    for (const file of this.#transpiled) delete modules[file];
    const others = new Set(Object.keys(modules));
    try {
      const { config, file } =
        typeof given === "string" ? await loadConfig(given, publicApi) : { config: given, file: undefined };
      const work = worker === false ? "none" : file ? "child" : "here";
      const workspace = new Workspace(new Project(config, { file, lake, branch, isServed: true }), { work });
      workspace.onRunEvent(() => this.#listener("run"));
      if (file) this.#files.add(file);
      for (const { origin, body } of (await workspace.project.graph()).assets) {
        if (body.kind === "run") for (const each of body.code?.sources.keys() ?? []) this.#files.add(each);
        for (const each of origin.files) if (!this.#files.has(each) && isLocalFile(each)) this.#files.add(each);
      }
      return workspace;
    } finally {
      for (const file of Object.keys(modules).filter((each) => !others.has(each) && isLocalFile(each))) {
        this.#files.add(file);
        this.#transpiled.add(file);
      }
    }
  }

  async start(): Promise<void> {
    await this.#workspace.startServices();
    if (this.#options.watch) this.#watch();
  }

  /** A module that failed to load is not among the known files, so then any may be the one to mend. */
  #watch(): void {
    const { root, lake } = this.#workspace.project;
    const folders = [...this.#files, ...sqlOrigins().map(({ path }) => path)].map((file) => dirname(file));
    this.#watcher.watch([...folders, ...(this.problem ? sourceFolders(root, lake.location) : [])]);
  }

  /** Node does not say which it has loaded, so this goes by whether a known file names it. */
  #isNativeModule(path: string): boolean {
    if (!/\.m?js$/.test(path) || this.#transpiled.has(path)) return false;
    const names = (file: string): boolean =>
      existsSync(file) && readFileSync(file, "utf8").includes(`/${basename(path)}`);
    return this.#files.has(path) || (this.problem === null && [...this.#files].some(names));
  }

  #saved(paths: readonly string[]): void {
    const mayMend = (path: string): boolean =>
      /\.([cm]?[jt]sx?|json)$/.test(path) || statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
    this.#stuck ??= paths.find((path) => this.#isNativeModule(path));
    const edited = sqlOrigins().filter(({ path }) => paths.includes(path));
    // Such a module read its SQL when it was first loaded, and will not do so again.
    this.#stuck ??= edited.find(
      ({ caller, text }) => text !== undefined && caller && this.#isNativeModule(caller),
    )?.caller;
    const matters = (path: string): boolean =>
      this.#files.has(path) ||
      path === this.#stuck ||
      /\.(sql|py)$/.test(path) ||
      (this.problem !== null && mayMend(path));
    if (edited.length > 0 || paths.some(matters)) void this.#reload();
  }

  readonly #reload = shared(async (): Promise<void> => {
    if (this.#closed) return;
    try {
      if (this.#stuck) {
        const message = `Node cannot load ${this.#stuck} twice. Restart the server, or write it as TypeScript.`;
        throw new MedallionError("CONFIG_INVALID", message);
      }
      const [old, next] = [this.#workspace, await this.#load()];
      try {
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
