import { type AssetDefinition, definitionOf } from "../../define/asset.js";
import { suggest } from "../../define/suggest.js";
import { MedallionError } from "../../errors.js";
import type { Setting } from "../compile/layout.js";
import type { DbtProject, TableNode, Template } from "../manifest/nodes.js";
import { fromRoot, type Reach, render } from "./render.js";
import { type SeedShape, seedQuery } from "./seeds.js";
import { snapshotQuery } from "./snapshots.js";

/** What the option `sources` calls a node. */
export function sourceKey(node: TableNode): string | undefined {
  if (node.kind === "source") return `${node.sourceName}.${node.name}`;
  return node.kind === "python" ? node.name : undefined;
}

/** A project's tables under one config: what stands for each, and the SQL that gives its rows. */
export class Tables {
  readonly setting: Setting;
  /** Each after its parents. */
  readonly nodes: readonly TableNode[];
  readonly #byId: ReadonlyMap<string, TableNode>;
  readonly #seeds: Readonly<Record<string, SeedShape>>;

  constructor(setting: Setting, { tables }: DbtProject, seeds: Readonly<Record<string, SeedShape>>) {
    this.setting = setting;
    this.nodes = tables;
    this.#byId = new Map(tables.map((node) => [node.id, node]));
    this.#seeds = seeds;
  }

  get(id: string): TableNode {
    return this.#byId.get(id) as TableNode;
  }

  expectKnownOptions(): void {
    const models = this.nodes.flatMap(({ kind, name }) => (kind === "model" || kind === "snapshot" ? name : []));
    const known = { sources: this.nodes.flatMap((node) => sourceKey(node) ?? []), layers: models };
    for (const option of ["sources", "layers"] as const) {
      const unknown = Object.keys(this.setting.options[option] ?? {}).find((name) => !known[option].includes(name));
      if (unknown === undefined) continue;
      const message = `dbt(): ${option} names "${unknown}", which the project does not have. ${suggest(unknown, known[option])}`;
      throw new MedallionError("CONFIG_INVALID", message);
    }
  }

  /** The asset of the config that stands for it. */
  mapped(node: TableNode): AssetDefinition | undefined {
    const { sources = {} } = this.setting.options;
    const key = sourceKey(node);
    return key !== undefined && Object.hasOwn(sources, key) ? definitionOf(sources[key], key) : undefined;
  }

  /** The node that has its rows: itself, or what dbt builds under a source's name. */
  holder(id: string): TableNode {
    const node = this.get(id);
    return node.kind === "source" && node.sameAs && !this.mapped(node) ? this.get(node.sameAs) : node;
  }

  holders(ids: readonly string[]): TableNode[] {
    return [...new Set(ids.map((id) => this.holder(id)))];
  }

  parentsOf(node: TableNode): TableNode[] {
    return this.mapped(node) ? [] : this.holders(node.parents);
  }

  withUpstream(nodes: Iterable<TableNode>): Set<TableNode> {
    const reached = new Set(nodes);
    for (const node of reached) for (const parent of this.parentsOf(node)) reached.add(parent);
    return reached;
  }

  seedShape({ file }: TableNode): SeedShape | undefined {
    return this.#seeds[file];
  }

  templateOf(node: TableNode): Template | undefined {
    if (node.kind === "source") return node.external;
    return "sql" in node ? node.sql : undefined;
  }

  /** `aliases` has a name for the holder of each parent. */
  render(template: Template, aliases: ReadonlyMap<string, string>): string {
    return render(this.setting, template, (id): Reach => {
      const holder = this.holder(id);
      return { alias: aliases.get(holder.id) as string, tableName: this.get(id).tableName, holder };
    });
  }

  /** Undefined for a node whose rows no SQL of the project gives. */
  sqlOf(node: TableNode, aliases: ReadonlyMap<string, string>): string | undefined {
    const shape = node.kind === "seed" ? this.seedShape(node) : undefined;
    if (node.kind === "seed") return shape && seedQuery(fromRoot(this.setting, node.file), node, shape);
    const template = this.templateOf(node);
    const sql = template && this.render(template, aliases);
    if (sql === undefined || node.kind === "source") return sql;
    // From a subquery, an expression with no name or a repeated name gets the name that it has in dbt's table.
    return node.kind === "snapshot" ? snapshotQuery(node, sql) : `select * from (${sql}\n)`;
  }
}
