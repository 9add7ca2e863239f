import { execFile } from "node:child_process";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { build } from "esbuild";
import { findRedis, type PrivateRedis, startPrivateRedis } from "../../demo/private-redis.js";
import { root } from "../../scripts/setup/places.mjs";
import { ensurePythonWith } from "../../scripts/setup/python.mjs";
import type { ContenderName } from "./cases.js";
import type { Task, Timing } from "./workloads.js";

export interface Sample extends Partial<Omit<Timing, "began">> {
  readonly workMs: number;
  readonly startUpMs?: number;
  readonly logKb?: number;
  readonly dataKb?: number;
}

const HERE = join(root, "bench/speed");
/** Inside the package, so that "medallion" resolves to its own build. */
export const COMPILED = join(root, "dist/bench");
const BIN = join(root, "bin/medallion.js");
const USAGE = ["--import", pathToFileURL(join(HERE, "contenders/usage.mjs")).href];
/** With extra certificates, Node parses them all before it runs anything. */
export const UNSET = { REDIS_URL: undefined, MEDALLION_LAKE: undefined, NODE_EXTRA_CA_CERTS: undefined };

/** Starts each contender as a process of its own. */
export class Launcher {
  #python: Promise<string | undefined> | undefined;
  #redis: Promise<PrivateRedis> | undefined;
  /** The built package that the cases of files measure. */
  readonly #build: string;

  constructor(build: string) {
    this.#build = build;
  }

  /** Compiled first, so that no contender's start-up includes a TypeScript loader. */
  static async create(measured = root): Promise<Launcher> {
    const entryPoints = ["contenders/medallion.ts", "contenders/floor.ts", "refresh/play.ts"].map((name) =>
      join(HERE, name),
    );
    await build({
      entryPoints,
      entryNames: "[name]",
      outdir: COMPILED,
      bundle: true,
      format: "esm",
      platform: "node",
      packages: "external",
      external: ["medallion"],
    });
    return new Launcher(resolve(measured));
  }

  async #interpreter(): Promise<string> {
    this.#python ??= ensurePythonWith("bench/speed/python/requirements.txt", "Dagster, Polars and connectorx");
    const python = await this.#python;
    if (!python) throw new Error("The comparison needs Python 3, with venv.");
    return python;
  }

  async #command(contender: ContenderName, task: Task): Promise<{ command: string[]; env?: Record<string, string> }> {
    const node = (...args: string[]): string[] => [process.execPath, ...args];
    const own = (script: string): string[] => node(join(COMPILED, `${script}.js`), contender, JSON.stringify(task));
    const bin = join(this.#build, "bin/medallion.js");
    const env = { BENCH_LIBRARY: pathToFileURL(join(this.#build, "dist/index.js")).href };
    switch (contender) {
      case "medallion":
      case "floor":
        return { command: own(contender) };
      case "medallion-bullmq":
        this.#redis ??= startPrivateRedis(findRedis() ?? "redis-server");
        return { command: own("medallion"), env: { REDIS_URL: (await this.#redis).url } };
      case "python-dataset":
      case "python-files":
        return { command: own("medallion"), env: { MEDALLION_PYTHON: await this.#interpreter() } };
      case "status":
        return {
          command:
            task.phase === "prepare"
              ? own("medallion")
              : node(BIN, "status", "--config", join(HERE, "contenders/medallion.config.ts")),
        };
      case "materialize":
        return { command: node(...USAGE, BIN, "materialize", "--config", join(HERE, "contenders/orders.config.mjs")) };
      case "into":
      case "psql-copy":
        return { command: node(join(HERE, "contenders/into.mjs"), contender) };
      case "load":
        return {
          command: node(...USAGE, bin, "materialize", "--config", join(HERE, "contenders/files.config.mjs")),
          env,
        };
      case "infer":
        return { command: node(...USAGE, bin, "infer", task.input) };
      case "duckdb":
        return { command: node(...USAGE, join(HERE, "contenders/duckdb-files.mjs")) };
      case "appends":
        return { command: node(join(HERE, "contenders/appends.mjs")), env };
      case "help":
        return { command: node(BIN, "--help") };
      case "examples":
        return { command: node(BIN, "status", "--no-observe", "--lake", task.input) };
      default: {
        if (contender === "polars" && task.phase === "prepare") return { command: own("medallion") };
        const python = await this.#interpreter();
        if (contender === "connectorx") {
          const input = task.input.replace(/^sqlite:/, "sqlite://");
          return { command: [python, join(HERE, "python/copy_table.py"), JSON.stringify({ ...task, input })] };
        }
        return {
          command: [python, join(HERE, "python/rivals.py"), contender, JSON.stringify(task)],
          env: { DAGSTER_DISABLE_TELEMETRY: "1" },
        };
      }
    }
  }

  async run(contender: ContenderName, task: Task): Promise<Sample> {
    const { command, env } = await this.#command(contender, task);
    const [program = "", ...args] = command;
    const launched = Date.now();
    const { stdout } = await promisify(execFile)(program, args, {
      cwd: root,
      env: { ...process.env, ...UNSET, ...env, BENCH_TASK: JSON.stringify(task) },
      maxBuffer: 1 << 28,
    });
    const last = stdout.trimEnd().split("\n").at(-1) ?? "";
    const usage = last.startsWith('{"cpuMs"') ? (JSON.parse(last) as Partial<Sample>) : {};
    if (!last.startsWith('{"began"')) return { ...usage, workMs: Date.now() - launched };
    const { began, ...timing } = JSON.parse(last) as Timing;
    return { ...timing, startUpMs: began - launched };
  }

  /** Builds the examples on their generated sample. */
  async buildExamples(lake: string): Promise<void> {
    await promisify(execFile)("npm", ["start", "--silent", "--", "--once", "--lake", lake], { cwd: root });
  }

  async close(): Promise<void> {
    await (await this.#redis)?.stop();
  }
}
