import { sqlTokens } from "../../define/sql-tokens.js";
import { MedallionError } from "../../errors.js";
import { compileTimesIn, type JinjaUse, jinjaReader, together } from "./jinja.js";
import { fileOf, type Manifest, type ManifestEntry, type ManifestNode } from "./manifest.js";
import type { DbtProject, Note, Relation, Snapshot, Source, TableNode, Template, Test } from "./nodes.js";
import { notCarried } from "./not-carried.js";
import { type Spelling, templateOf } from "./template.js";

const BUILT = ["seed", "model", "snapshot"];
const NO_INVOCATION = "00000000-0000-0000-0000-000000000000";

const isEphemeral = ({ config }: ManifestNode): boolean => config.materialized === "ephemeral";

function relationOf({ database, schema, alias, identifier, name }: ManifestNode): Relation {
  return { database: database ?? "memory", schema, name: identifier ?? alias ?? name };
}

const relationKey = (node: ManifestNode): string => Object.values(relationOf(node)).join("\0").toLowerCase();

/** dbt-duckdb gives a source's `external_location` as its name: a string, a call or a subquery. */
function externalOf({ resource_type, relation_name }: ManifestNode): string | undefined {
  const isExternal = sqlTokens(relation_name ?? "").some(({ kind, text }) => kind === "string" || text === "(");
  return resource_type === "source" && isExternal ? (relation_name as string) : undefined;
}

/** The name as `ref()` gives it, and then without the database, as a qualifier or `include()` may have it. */
function spellingsOf(node: ManifestNode): Spelling[] {
  const tokens = sqlTokens(node.relation_name ?? "");
  const all = externalOf(node) || tokens.length !== 5 ? [tokens] : [tokens, tokens.slice(2)];
  return all.flatMap((each) => (each.length > 0 ? { node: node.unique_id, tokens: each } : []));
}

function snapshotSettings({ config }: ManifestNode) {
  const { check_cols: listed, strategy, hard_deletes } = config;
  const checked = strategy === "check" && Array.isArray(listed) ? listed : "all";
  return {
    keys: [config.unique_key ?? []].flat(),
    updatedAt: config.updated_at ?? undefined,
    compared: strategy === "timestamp" ? [] : checked,
    closesMissing: config.invalidate_hard_deletes === true || (hard_deletes ?? "ignore") !== "ignore",
    validToCurrent: config.dbt_valid_to_current ?? undefined,
    metaNames: config.snapshot_meta_column_names ?? {},
  } satisfies Partial<Snapshot>;
}

class ProjectReader {
  readonly #manifest: Manifest;
  readonly #packages: Readonly<Record<string, string>>;
  readonly #writtenAt: number;
  readonly #jinja: (node: ManifestNode) => JinjaUse;
  readonly #built: ReadonlyMap<string, ManifestNode>;
  readonly #tables = new Map<string, TableNode>();
  readonly #entered = new Set<string>();
  readonly #notes: Note[];
  #isDated = false;

  constructor(manifest: Manifest, packages: Readonly<Record<string, string>>, writtenAt: number) {
    this.#manifest = manifest;
    this.#packages = packages;
    this.#writtenAt = writtenAt;
    this.#jinja = jinjaReader(manifest);
    const built = Object.values(manifest.nodes).filter((node) => BUILT.includes(node.resource_type));
    this.#built = new Map(built.filter((node) => !isEphemeral(node)).map((node) => [relationKey(node), node]));
    this.#notes = notCarried(manifest, this.#fileOf);
  }

  #fileOf = (entry: ManifestEntry): string => fileOf(this.#packages, entry);

  /** Its parents, and the ephemeral models that are inlined on the way to them. */
  #upstream(node: ManifestNode): ManifestNode[] {
    const { nodes, sources } = this.#manifest;
    const found = (node.depends_on?.nodes ?? []).flatMap((id) => nodes[id] ?? sources[id] ?? []);
    return [...new Set(found.flatMap((each) => (isEphemeral(each) ? [each, ...this.#upstream(each)] : each)))];
  }

  #query(node: ManifestNode, text = node.compiled_code ?? undefined) {
    const upstream = this.#upstream(node);
    const parents = upstream.filter((each) => !isEphemeral(each));
    const { asks, readsClock } = together([node, ...upstream.filter(isEphemeral)].map(this.#jinja));
    const spellings = parents.flatMap(spellingsOf).sort((a, b) => b.tokens.length - a.tokens.length);
    const times = readsClock && text ? compileTimesIn(text, this.#manifest, this.#writtenAt) : [];
    const invocation = this.#manifest.metadata.invocation_id;
    const note = (message: string): void =>
      void this.#notes.push({
        file: this.#fileOf(node),
        node: node.unique_id,
        message: `${node.resource_type} ${node.name}: ${message}`,
      });
    if (times.length > 0)
      note("its SQL holds the time of the compile, not of the run. A new time does not make it stale.");
    else if (readsClock) this.#isDated = true;
    if (asks === "rows" || (asks && parents.length === 0))
      note(
        "a macro of it queries the database as it is compiled. The answer is true only for the tables that it names by ref() or source(), and leaves out a snapshot's past.",
      );
    return {
      parents: parents.map(({ unique_id }) => unique_id),
      asks,
      sql: text === undefined ? undefined : templateOf(text, spellings),
      stamps: [...times, ...(text?.includes(invocation) ? [invocation] : [])],
    };
  }

  #stored(node: ManifestNode) {
    const relation = relationOf(node);
    return {
      id: node.unique_id,
      name: (node.version ?? "") === "" ? node.name : `${node.name}_v${node.version}`,
      file: this.#fileOf(node),
      parents: [],
      relation,
      tableName: relation.name,
      package: node.package_name,
      description: node.description?.trim() || undefined,
      columnDescriptions: Object.fromEntries(
        Object.values(node.columns ?? {}).flatMap(({ name, description }) =>
          description?.trim() ? [[name.toLowerCase(), description.trim()]] : [],
        ),
      ),
      group: node.config.group ?? undefined,
      tags: node.tags ?? [],
    };
  }

  #source(node: ManifestNode): Source {
    const stored = { ...this.#stored(node), kind: "source", sourceName: node.source_name ?? "" } as const;
    const external = externalOf(node);
    if (external) {
      // DuckDB knows a file that stands alone by its name up to the first dot.
      const tableName = /^'(?:.*\/)?([^/.*?[]+)[^/]*'$/.exec(external)?.[1] ?? stored.tableName;
      return { ...stored, tableName, external: templateOf(`select * from ${external}`, []) };
    }
    const sameAs = this.#built.get(relationKey(node))?.unique_id;
    const disabled = Object.values(this.#manifest.disabled ?? {})
      .flat()
      .find((each) => each.resource_type === "seed" && relationKey(each) === relationKey(node));
    return { ...stored, sameAs, parents: sameAs ? [sameAs] : [], disabledSeed: disabled && this.#fileOf(disabled) };
  }

  #table(node: ManifestNode): TableNode {
    if (node.resource_type === "source") return this.#source(node);
    const stored = this.#stored(node);
    const { delimiter = ",", column_types: columnTypes = {} } = node.config;
    if (node.resource_type === "seed") return { ...stored, kind: "seed", delimiter, columnTypes };
    if (node.language === "python") return { ...stored, kind: "python" };
    const query = { ...stored, ...this.#query(node) };
    return node.resource_type === "snapshot"
      ? { ...query, kind: "snapshot", ...snapshotSettings(node) }
      : { ...query, kind: "model" };
  }

  /** Adds a node after its parents. dbt has no cycle, but a source that is also a model can close one. */
  #add(id: string): void {
    const node = this.#manifest.nodes[id] ?? this.#manifest.sources[id];
    if (!node || this.#tables.has(id)) return;
    if (this.#entered.has(id)) {
      const message = `${this.#fileOf(node)}: ${node.name} reads its own table through a source. Point that source at another table.`;
      throw new MedallionError("DEPENDENCY_CYCLE", message);
    }
    this.#entered.add(id);
    const table = this.#table(node);
    for (const parent of table.parents) this.#add(parent);
    this.#tables.set(id, table);
  }

  #test(node: ManifestNode, text: string): Test {
    const { config } = node;
    const { parents, asks, sql } = this.#query(
      node,
      text.replaceAll(this.#manifest.metadata.invocation_id, NO_INVOCATION),
    );
    return {
      kind: "test",
      id: node.unique_id,
      name: node.name,
      file: this.#fileOf(node),
      parents,
      asks,
      sql: sql as Template,
      subject: node.attached_node ?? undefined,
      failCalc: config.fail_calc ?? "count(*)",
      warnIf: config.warn_if ?? "!= 0",
      errorIf: config.severity?.toLowerCase() === "warn" ? undefined : (config.error_if ?? "!= 0"),
      limit: config.limit ?? undefined,
    };
  }

  read(): DbtProject {
    // A partial parse leaves the nodes in another order.
    const byId = (a: ManifestNode, b: ManifestNode): number => (a.unique_id < b.unique_id ? -1 : 1);
    for (const node of [...this.#built.values(), ...Object.values(this.#manifest.sources)].sort(byId))
      this.#add(node.unique_id);
    const tests = Object.values(this.#manifest.nodes)
      .filter(({ resource_type }) => resource_type === "test")
      .sort(byId)
      .map((node) => this.#test(node, node.compiled_code ?? ""));
    return { tables: [...this.#tables.values()], tests, notes: this.#notes, isDated: this.#isDated };
  }
}

/** `packages` has the folder of each installed package, and `writtenAt` is when the compile ended. */
export function readProject(
  manifest: Manifest,
  packages: Readonly<Record<string, string>>,
  writtenAt: number,
): DbtProject {
  return new ProjectReader(manifest, packages, writtenAt).read();
}
