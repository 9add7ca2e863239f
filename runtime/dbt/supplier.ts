import { resolve } from "node:path";
import type { AssetDefinition } from "../define/asset.js";
import type { CrossCheck } from "../define/cross-checks.js";
import type { Project } from "../project/project.js";
import type { OpenedSupplier, SupplierWarning } from "../project/supplier.js";
import { type Declared, declareProject } from "./assets/declare-project.js";
import { fromRoot } from "./assets/render.js";
import { Tables } from "./assets/tables.js";
import { CurrentReading } from "./compile/current.js";
import type { Setting } from "./compile/layout.js";
import type { Reading } from "./compile/reading.js";
import type { DbtOptions } from "./options.js";

interface Supply {
  readonly reading: Reading;
  readonly tables: Tables;
  readonly declared: Declared;
}

/** A seed that was written is read again, and mostly has the columns that it had. */
function haveSameColumns(one: Reading, other: Reading): boolean {
  const shapesOf = ({ seeds }: Reading): string =>
    JSON.stringify(Object.values(seeds).map(({ stamp: _, ...shape }) => shape));
  return one.seeds === other.seeds || shapesOf(one) === shapesOf(other);
}

/** The assets and checks of one dbt project, as its files are now. */
export class DbtSupplier implements OpenedSupplier {
  readonly #project: Project;
  readonly #setting: Setting;
  readonly #current: CurrentReading;
  #latest: Supply | undefined;
  #running: Promise<unknown> = Promise.resolve();
  /** The look at the files that has not begun yet, which every caller until then may share. */
  #next: Promise<Supply> | undefined;

  constructor(project: Project, folder: string, options: DbtOptions) {
    this.#project = project;
    this.#setting = { folder: resolve(project.root, folder), root: project.root, options };
    this.#current = new CurrentReading(project, this.#setting);
  }

  async #look(): Promise<Supply> {
    this.#next = undefined;
    const reading = await this.#current.get();
    const latest = this.#latest;
    if (latest?.reading.project === reading.project && haveSameColumns(latest.reading, reading)) return latest;
    const tables = new Tables(this.#setting, reading.project, reading.seeds);
    this.#latest = { reading, tables, declared: declareProject(tables, reading.project) };
    return this.#latest;
  }

  #supply(): Promise<Supply> {
    this.#next ??= this.#running.then(() => this.#look());
    this.#running = this.#next.catch(() => {});
    return this.#next;
  }

  async assets(): Promise<readonly AssetDefinition[]> {
    return (await this.#supply()).declared.assets;
  }

  async checks(): Promise<readonly CrossCheck[]> {
    return (this.#latest ?? (await this.#supply())).declared.checks;
  }

  async warnings(): Promise<SupplierWarning[]> {
    const { reading, tables, declared } = await this.#supply();
    const { bypassesIn } = await import("./assets/bypasses.js");
    const notes = [...declared.notes];
    await this.#project.engine.use(async (session) => {
      for (const node of [...tables.nodes, ...reading.project.tests])
        notes.push(...(await bypassesIn(session, tables, node)));
    });
    for (const doubt of reading.doubts) {
      const message = `it was compiled elsewhere, and is taken on trust that ${doubt}. To be sure, delete it and put dbt on the PATH.`;
      notes.push({ file: `${reading.layout.targetPath}/manifest.json`, message });
    }
    return notes.map(({ file, node, message }) => ({
      asset: node === undefined ? undefined : declared.keys.get(node),
      file: fromRoot(this.#setting, file),
      message,
    }));
  }

  async prepare(): Promise<void> {}
}
