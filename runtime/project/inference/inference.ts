import { isDeepStrictEqual } from "node:util";
import type { AssetDefinition } from "../../define/asset.js";
import type { Field } from "../../define/data-type.js";
import { Graph, prerequisites } from "../../define/graph.js";
import { infersColumns, withInferredColumns, withPrerequisites } from "../../define/inferred.js";
import type { PythonFile } from "../../define/python-file.js";
import { pythonFileOf, takesColumnsFromRows } from "../../define/python-file.js";
import { withWideNumbers } from "../../define/widening.js";
import { readableColumnsOf } from "../../delta/table-state.js";
import { MedallionError, toMedallionError } from "../../errors.js";
import type { Project } from "../project.js";
import { readPythonCode } from "../python/read-code.js";
import { withStoredColumns } from "../python/stored-columns.js";
import type { TableShapes } from "./bind-columns.js";
import { QueryColumns } from "./query-columns.js";

/** An asset with its columns, and with prerequisites that have theirs. */
interface Resolved {
  readonly asset: AssetDefinition;
  /** What its query gives, or why that is not known. */
  readonly outcome?: readonly Field[] | string;
  /** Whether the outcome holds for as long as the prerequisites are the same: it rests on no file and no stored table. */
  readonly isSettled: boolean;
}

const areSame = <T>(some: readonly T[], others: readonly T[]): boolean =>
  some.length === others.length && some.every((each, index) => each === others[index]);

async function columnsOfInput(project: Project, input: AssetDefinition): Promise<readonly Field[]> {
  if (input.tableColumns) return input.tableColumns;
  const table = project.tableOf(input);
  const state = await table.refresh().catch(() => undefined);
  if (state)
    return input.body.kind === "external" ? withWideNumbers(readableColumnsOf(state)) : readableColumnsOf(state);
  throw new MedallionError("TABLE_NOT_FOUND", `the columns of ${input.key} are unknown.`);
}

/** The columns of each dependency. Of one that has none of its own, they are those of its stored table. */
export function inputShapes(project: Project, { inputs }: AssetDefinition): Promise<TableShapes> {
  return Promise.all(inputs.map(async ({ alias, asset }) => [alias, await columnsOfInput(project, asset)] as const));
}

/**
 * Gives their columns to the assets that declare none. A declaration is never changed, since several projects may share
 * it: the asset, and each one below it, is replaced by a copy, which stays the same object until its columns change.
 * An edit to a Python file makes a new copy too.
 */
export class Inference {
  readonly #project: Project;
  readonly #queries: QueryColumns;
  readonly #resolved = new WeakMap<AssetDefinition, Resolved>();
  #latest:
    | { readonly declared: Graph; readonly graph: Graph; readonly unsettled: readonly AssetDefinition[] }
    | undefined;
  /** One pass runs at a time, so that two cannot make different copies of an asset. */
  #running: Promise<unknown> = Promise.resolve();
  /** The pass that waits for that one. All who ask before it starts can share it. */
  #waiting: { readonly declared: Graph; readonly pass: Promise<Graph> } | undefined;

  constructor(project: Project) {
    this.#project = project;
    this.#queries = new QueryColumns(project);
  }

  /** `known` is the last result, if the prerequisites are still the same. It is given back while it holds. */
  async #infer(declared: AssetDefinition, text: string, known: Resolved | undefined): Promise<Resolved> {
    const linked = withPrerequisites(declared, this.#current);
    try {
      const { columns, files } = await this.#queries.of(declared, text, await inputShapes(this.#project, linked));
      if (known && isDeepStrictEqual(known.outcome, columns)) return known;
      const isSettled = files.length === 0 && linked.inputs.every(({ asset }) => asset.tableColumns);
      return { asset: withInferredColumns(linked, columns), outcome: columns, isSettled };
    } catch (error) {
      const columnsProblem = toMedallionError(error, "SQL_INVALID");
      if (known?.outcome === columnsProblem.message) return known;
      return { asset: Object.freeze({ ...linked, columnsProblem }), outcome: columnsProblem.message, isSettled: false };
    }
  }

  /** Python reads its files at each step, so they are followed here. Without columns, it has those of its table. */
  async #readPython(declared: AssetDefinition, run: PythonFile, known: Resolved | undefined): Promise<Resolved> {
    const code = readPythonCode(run);
    const isSameCode = known?.asset.body.kind === "run" && isDeepStrictEqual(known.asset.body.code, code);
    const read = isSameCode
      ? known.asset
      : Object.freeze({ ...withPrerequisites(declared, this.#current), body: { kind: "run", run, code } as const });
    const table = takesColumnsFromRows(read) ? this.#project.table(read.key) : undefined;
    const asset = withStoredColumns(read, await table?.refresh().catch(() => undefined));
    return asset === known?.asset ? known : { asset, isSettled: false };
  }

  #current = (declared: AssetDefinition): AssetDefinition => this.#resolved.get(declared)?.asset ?? declared;

  /** Tells whether the asset now has another copy. Its prerequisites have to be resolved first. */
  async #resolve(declared: AssetDefinition): Promise<boolean> {
    const known = this.#resolved.get(declared);
    const isLinked = known && areSame(prerequisites(known.asset), prerequisites(declared).map(this.#current));
    if (isLinked && known.isSettled) return false;
    const python = pythonFileOf(declared);
    const last = isLinked ? known : undefined;
    let fresh: Resolved;
    if (python) fresh = await this.#readPython(declared, python, last);
    else if (infersColumns(declared) && declared.body.kind === "sql")
      fresh = await this.#infer(declared, declared.body.text, last);
    else fresh = { asset: withPrerequisites(declared, this.#current), isSettled: true };
    this.#resolved.set(declared, fresh);
    return fresh !== known;
  }

  async #pass(declared: Graph): Promise<Graph> {
    const latest = this.#latest;
    if (latest?.declared === declared) {
      const changes = await Promise.all(latest.unsettled.map((asset) => this.#resolve(asset)));
      if (!changes.includes(true)) return latest.graph;
    }
    const resolving = new Map<AssetDefinition, Promise<boolean>>();
    for (const asset of declared.assets) {
      const before = Promise.all(prerequisites(asset).map((prerequisite) => resolving.get(prerequisite)));
      resolving.set(
        asset,
        before.then(() => this.#resolve(asset)),
      );
    }
    await Promise.all(resolving.values());
    const unsettled = declared.assets.filter((asset) => !this.#resolved.get(asset)?.isSettled);
    this.#latest = { declared, graph: new Graph(declared.assets.map(this.#current)), unsettled };
    return this.#latest.graph;
  }

  /** The same graph, with every asset's columns. An asset whose query does not bind has a `columnsProblem` instead. */
  async resolve(declared: Graph): Promise<Graph> {
    if (!declared.assets.some((asset) => infersColumns(asset) || pythonFileOf(asset))) return declared;
    if (this.#waiting?.declared === declared) return this.#waiting.pass;
    const pass = this.#running.then(() => {
      if (this.#waiting?.pass === pass) this.#waiting = undefined;
      return this.#pass(declared);
    });
    this.#waiting = { declared, pass };
    this.#running = pass.catch(() => {});
    return pass;
  }

  /** Keeps the new answers in the lake. */
  save(): Promise<void> {
    return this.#queries.save();
  }
}
