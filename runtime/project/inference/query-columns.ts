import type { AssetDefinition } from "../../define/asset.js";
import { type Field, typeName } from "../../define/data-type.js";
import { digest } from "../../define/digest.js";
import { AnswerStore } from "../answer-store.js";
import type { Project } from "../project.js";
import { stampOfFiles } from "../sql-files.js";
import type { TableShapes } from "./bind-columns.js";

/** Part of each hash. Raise it when a query would get other columns, as after an upgrade of DuckDB. */
const INFERENCE = 1;

/** What a query was bound to. */
interface Question {
  readonly hash: string;
  /** The names of the local files that it reads, and a digest of their sizes and times. */
  readonly files: readonly string[];
  readonly stamp: string;
}

export interface BoundColumns extends Question {
  readonly columns: readonly Field[];
}

type Answer = BoundColumns | (Question & { readonly error: unknown });

/** Tells the columns of queries. Answers are kept in memory and in the lake, so that a status need not start DuckDB. */
export class QueryColumns {
  readonly #project: Project;
  readonly #store: AnswerStore<BoundColumns>;
  readonly #latest = new Map<string, Answer>();

  constructor(project: Project) {
    this.#project = project;
    this.#store = new AnswerStore(project.lake, "_cache/inferred-columns.json");
  }

  /** All that the columns depend on, but for files. */
  #hashOf(asset: AssetDefinition, text: string, inputs: TableShapes): string {
    const typed = (columns: readonly Field[]): unknown => columns.map(({ name, type }) => [name, typeName(type)]);
    const { body, rules } = this.#project.codeOf(asset);
    const params = Object.entries(asset.params).map(([name, { type }]) => [name, typeName(type)]);
    const tables = inputs.map(([name, columns]) => [name, typed(columns)]);
    return digest(JSON.stringify([INFERENCE, text, body, rules, params, tables]));
  }

  async #bind(asset: AssetDefinition, text: string, inputs: TableShapes, hash: string): Promise<Answer> {
    const { engine, root } = this.#project;
    const { bindColumns, filesReadBy } = await import("./bind-columns.js");
    return engine.use(async (session) => {
      const files = await filesReadBy(session, asset, text);
      // The stamp goes first, so that a file that changes meanwhile is bound again.
      const stamp = await stampOfFiles(files, root);
      return bindColumns(session, asset, text, inputs).then(
        (columns) => ({ hash, files, stamp, columns }),
        (error: unknown) => ({ hash, files, stamp, error }),
      );
    });
  }

  async of(asset: AssetDefinition, text: string, inputs: TableShapes): Promise<BoundColumns> {
    const hash = this.#hashOf(asset, text, inputs);
    const latest = this.#latest.get(asset.key);
    let answer = latest?.hash === hash ? latest : await this.#store.find(asset.key, hash);
    if (!answer || answer.stamp !== (await stampOfFiles(answer.files, this.#project.root))) {
      answer = await this.#bind(asset, text, inputs, hash);
      if ("columns" in answer) this.#store.add(asset.key, answer);
    }
    this.#latest.set(asset.key, answer);
    if ("error" in answer) throw answer.error;
    return answer;
  }

  save(): Promise<void> {
    return this.#store.save();
  }
}
