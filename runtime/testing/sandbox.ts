import { tmpdir } from "node:os";
import type { Config } from "../define/config.js";
import { Engine } from "../engines/duckdb/engine.js";
import { PythonPool } from "../engines/python/python-pool.js";
import { MAIN } from "../project/branch-place.js";
import { Project } from "../project/project.js";
import { Scratch } from "../project/scratch.js";

/** By working folder and macros. Starting DuckDB takes longer than a test does, and an idle one keeps no process alive. */
const engines = new Map<string, Engine>();

/** An idle interpreter keeps no process alive either. */
const python = new PythonPool();

/** A project for one test. Its lake is a temporary folder that holds no table, only a body's files. */
export class Sandbox extends Project {
  override readonly engine: Engine;
  override readonly python = python;
  readonly #folder: Scratch;

  constructor({ timezone, macros }: Pick<Config, "timezone" | "macros"> = {}) {
    const folder = Scratch.under(tmpdir());
    super({ assets: [], timezone, macros }, { lake: folder.path(), branch: MAIN });
    this.#folder = folder;
    const key = JSON.stringify([this.root, macros]);
    this.engine = engines.get(key) ?? new Engine(this.engineOptions);
    engines.set(key, this.engine);
  }

  override async close(): Promise<void> {
    await Promise.all([this.#folder.remove(), this.temporary.remove()]);
  }
}
