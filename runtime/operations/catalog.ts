import { expectTable, isOutput, quarantineKey } from "../define/asset.js";
import type { Graph } from "../define/graph.js";
import { suggest } from "../define/suggest.js";
import { emptyScan } from "../engines/duckdb/parquet-scan.js";
import { MedallionError } from "../errors.js";
import { advisedCommand } from "../plan/advised-command.js";
import type { Project } from "../project/project.js";
import { renamedTo } from "../project/renames.js";
import { type Scan, scanAsset, scanQuarantine, scanTable } from "../project/table-scan.js";
import { latestRuns, SYSTEM_TABLES } from "../runs/records/system-tables.js";
import { scanAsOf, stateAsOf } from "./versions/as-of.js";

export const SCHEMAS = ["bronze", "silver", "gold", "quarantine", "control", "system"] as const;

/** The tables that a query can name: the declared ones, and whatever else lies in the lake. */
export class Catalog {
  readonly #project: Project;
  readonly #graph: Graph;
  /** By lower-case key. */
  readonly #keys: ReadonlyMap<string, string>;
  readonly #stored: ReadonlySet<string>;

  private constructor(project: Project, graph: Graph, stored: readonly string[]) {
    this.#project = project;
    this.#graph = graph;
    this.#stored = new Set(stored);
    const declared = [
      ...graph.assets.flatMap((asset) => (isOutput(asset) ? [] : [asset.key, quarantineKey(asset)])),
      ...Object.values(SYSTEM_TABLES).map(({ key }) => key),
    ];
    this.#keys = new Map([...stored, ...declared].map((key) => [key.toLowerCase(), key]));
  }

  static async of(project: Project): Promise<Catalog> {
    const stored = [...new Set([project.lake, project.writeRoot])].flatMap((folder) =>
      SCHEMAS.map(async (schema) =>
        (await folder.list(schema)).filter((name) => /^\w+$/.test(name)).map((name) => `${schema}.${name}`),
      ),
    );
    return new Catalog(project, await project.graph(), (await Promise.all(stored)).flat());
  }

  /** The tables that are there to be read. */
  get keys(): string[] {
    const exists = (key: string): boolean =>
      this.#stored.has(key) || key.startsWith("system.") || this.#graph.find(key)?.body.kind === "external";
    return [...this.#keys.values()].filter(exists).sort();
  }

  resolve(name: string): string {
    const key = this.#keys.get(name.toLowerCase());
    if (key) return key;
    const asset = this.#graph.find(name);
    if (asset) expectTable(asset);
    throw new MedallionError(
      "TABLE_NOT_FOUND",
      `There is no table "${name}". ${suggest(name, [...this.#graph.assets.flatMap((asset) => (isOutput(asset) ? [] : asset.key)), ...this.keys])}`,
    );
  }

  /** A table's latest version, or the one that it had at an instant, with the columns that it has stored. */
  async scan(key: string, asOf?: number): Promise<Scan> {
    const project = this.#project;
    const system = Object.values(SYSTEM_TABLES).find((each) => each.key === key);
    if (asOf !== undefined && !system) return scanAsOf(project, this.#graph, key, asOf);
    const asset = this.#graph.find(key);
    if (asset?.body.kind === "external") return scanAsset(project, asset, await project.tableOf(asset).refresh());
    const owner = this.#graph.assets.find((each) => quarantineKey(each) === key && each.body.kind !== "external");
    if (owner) return scanQuarantine(project, owner, await project.table(owner.key).refresh());

    const table = project.table(key);
    const state = await (asOf === undefined ? table.refresh() : stateAsOf(project, key, asOf));
    if (system) {
      const { sql, paths } = state
        ? await scanTable(project, table, state, system.columns)
        : { sql: emptyScan(system.columns), paths: [] };
      return { sql: system === SYSTEM_TABLES.runs ? latestRuns(sql) : sql, paths };
    }
    const to = asset ? undefined : renamedTo(key, state);
    if (to !== undefined) throw new MedallionError("TABLE_NOT_FOUND", `${key} has been renamed to ${to}.`);
    if (state) return scanTable(project, table, state);
    const inMain = await project.mainTable(key).refresh();
    if (inMain) return scanTable(project, project.mainTable(key), inMain);
    throw new MedallionError(
      "TABLE_NOT_FOUND",
      `${key} has not been built in ${project.writeRoot.location}. Run "${advisedCommand(`materialize ${key}`, project.branch)}".`,
    );
  }
}
