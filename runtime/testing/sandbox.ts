import { tmpdir } from "node:os";
import { Engine } from "../engines/duckdb/engine.js";
import { MAIN } from "../project/branch-place.js";
import { Project } from "../project/project.js";
import { Scratch } from "../project/scratch.js";

/** By working folder. Starting DuckDB takes longer than a test does, and an idle one keeps no process alive. */
const engines = new Map<string, Engine>();

/** A project for one test. Its lake is a temporary folder that holds no table, only a body's files. */
export class Sandbox extends Project {
  override readonly engine: Engine;
  readonly #folder: Scratch;

  constructor(timezone: string | undefined) {
    const folder = Scratch.under(tmpdir());
    super({ assets: [], timezone }, { lake: folder.path(), branch: MAIN });
    this.#folder = folder;
    this.engine = engines.get(this.root) ?? new Engine(this.engineOptions);
    engines.set(this.root, this.engine);
  }

  override async close(): Promise<void> {
    await Promise.all([this.#folder.remove(), this.temporary.remove()]);
  }
}
