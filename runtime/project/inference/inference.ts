import type { AssetDefinition } from "../../define/asset.js";
import type { Field } from "../../define/data-type.js";
import { stableJson } from "../../define/digest.js";
import { Graph, prerequisites } from "../../define/graph.js";
import { infersColumns, withInferredColumns, withPrerequisites } from "../../define/inferred.js";
import { readableColumnsOf } from "../../delta/table-state.js";
import { MedallionError, toMedallionError } from "../../errors.js";
import type { Project } from "../project.js";
import type { TableShapes } from "./bind-columns.js";
import { QueryColumns } from "./query-columns.js";

/** An asset with its columns, and with prerequisites that have theirs. */
interface Resolved {
  readonly asset: AssetDefinition;
  /** Its inferred columns or its problem, as text. */
  readonly outcome?: string;
  /** Whether the outcome holds for as long as the prerequisites are the same: it rests on no file and no stored table. */
  readonly isSettled: boolean;
}

const areSame = <T>(some: readonly T[], others: readonly T[]): boolean =>
  some.length === others.length && some.every((each, index) => each === others[index]);

async function columnsOfInput(project: Project, input: AssetDefinition): Promise<readonly Field[]> {
  if (input.tableColumns) return input.tableColumns;
  const table = project.tableOf(input);
  const state = await table.refresh().catch(() => undefined);
  if (state) return readableColumnsOf(state);
  throw new MedallionError("TABLE_NOT_FOUND", `the columns of ${input.key} are unknown.`);
}

/** The columns of each dependency. Of one that has none of its own, they are those of its stored table. */
export function inputShapes(project: Project, { inputs }: AssetDefinition): Promise<TableShapes> {
  return Promise.all(inputs.map(async ({ alias, asset }) => [alias, await columnsOfInput(project, asset)] as const));
}

/**
 * Gives their columns to the assets that declare none. A declaration is never changed, since several projects may share
 * it: the asset, and each one below it, is replaced by a copy, which stays the same object until its columns change.
 */
export class Inference {
  readonly #project: Project;
  readonly #queries: QueryColumns;
  readonly #resolved = new WeakMap<AssetDefinition, Resolved>();
  #latest: { readonly graph: Graph; readonly assets: readonly AssetDefinition[] } | undefined;
  /** One pass runs at a time, so that two cannot make different copies of an asset. */
  #pass: Promise<unknown> = Promise.resolve();

  constructor(project: Project) {
    this.#project = project;
    this.#queries = new QueryColumns(project);
  }

  async #infer(declared: AssetDefinition, linked: AssetDefinition, text: string): Promise<Resolved> {
    try {
      const inputs = await inputShapes(this.#project, linked);
      const { columns, files } = await this.#queries.of(declared, text, inputs);
      const isSettled = files.length === 0 && linked.inputs.every(({ asset }) => asset.tableColumns);
      return { asset: withInferredColumns(linked, columns), outcome: stableJson(columns), isSettled };
    } catch (error) {
      const columnsProblem = toMedallionError(error, "SQL_INVALID");
      return { asset: Object.freeze({ ...linked, columnsProblem }), outcome: columnsProblem.message, isSettled: false };
    }
  }

  #current = (declared: AssetDefinition): AssetDefinition => this.#resolved.get(declared)?.asset ?? declared;

  async #resolve(declared: AssetDefinition): Promise<void> {
    const known = this.#resolved.get(declared);
    const isLinked = known && areSame(prerequisites(known.asset), prerequisites(declared).map(this.#current));
    if (isLinked && known.isSettled) return;
    const linked = withPrerequisites(declared, this.#current);
    const fresh =
      infersColumns(declared) && declared.body.kind === "sql"
        ? await this.#infer(declared, linked, declared.body.text)
        : { asset: linked, isSettled: true };
    if (!isLinked || known.outcome !== fresh.outcome) this.#resolved.set(declared, fresh);
  }

  async #resolveAll(declared: Graph): Promise<Graph> {
    for (const asset of declared.assets) await this.#resolve(asset);
    const assets = declared.assets.map(this.#current);
    if (!this.#latest || !areSame(this.#latest.assets, assets)) this.#latest = { graph: new Graph(assets), assets };
    return this.#latest.graph;
  }

  /** The same graph, with every asset's columns. An asset whose query does not bind has a `columnsProblem` instead. */
  async resolve(declared: Graph): Promise<Graph> {
    if (!declared.assets.some(infersColumns)) return declared;
    const pass = this.#pass.then(() => this.#resolveAll(declared));
    this.#pass = pass.catch(() => {});
    return pass;
  }

  /** Keeps the new answers in the lake. */
  save(): Promise<void> {
    return this.#queries.save();
  }
}
