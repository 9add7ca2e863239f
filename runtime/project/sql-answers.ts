import type { AssetDefinition } from "../define/asset.js";
import { STAGED } from "../define/checks.js";
import { digest } from "../define/digest.js";
import { EARLIER } from "../define/earlier.js";
import type { Macros } from "../define/macros.js";
import { substituteParameters } from "../define/sql-tokens.js";
import type { Storage } from "../delta/storage.js";
import type { Engine, Session } from "../engines/duckdb/engine.js";
import type { QueryShape } from "../sql/feeds.js";
import type { Read } from "../sql/reads.js";
import { AnswerStore } from "./answer-store.js";

/** What an asset's SQL reads besides its dependencies. What feeds only volatile columns is left out. */
export interface AssetReads {
  readonly body: readonly Read[];
  /** By the name of each check that reads something. */
  readonly checks: Readonly<Record<string, readonly Read[]>>;
  /** The body takes some input's columns by their position. */
  readonly usesColumnOrder: boolean;
}

/** All that is known of one asset's SQL. A later kind of answer is another member, and raises `ANALYSIS`. */
interface Answers {
  readonly hash: string;
  readonly reads: AssetReads;
}

/** Part of each hash. Raise it when sql/ would answer differently, as after an upgrade of DuckDB. */
const ANALYSIS = 2;
const STORED = "_cache/sql-answers.json";
const NO_READS: AssetReads = { body: [], checks: {}, usesColumnOrder: false };

/** All that the answers depend on. */
function questionOf({ body, checks, engine, inputs, columns, tableColumns }: AssetDefinition) {
  const namesOf = (fields: typeof tableColumns) => fields?.map(({ name }) => name);
  // A parameter's value is not known here, and a name that is made from one counts as computed.
  const plain = (sql: string): string => substituteParameters(sql, () => "CAST(NULL AS STRING)", engine);
  const tables: QueryShape["tables"] = [
    ["self", namesOf(tableColumns)],
    [EARLIER, namesOf(tableColumns)],
    ...inputs.map(({ alias, asset }) => [alias, namesOf(asset.tableColumns)] as const),
  ];
  return {
    engine,
    tables,
    columns: columns.filter((column) => !column.volatile).map(({ name }) => name),
    body: body.kind === "sql" ? plain(body.text) : undefined,
    checks: checks.flatMap((check) =>
      "sql" in check ? { name: check.name, sql: plain(check.sql), isQuery: check.kind === "sql" || undefined } : [],
    ),
  };
}

type Question = ReturnType<typeof questionOf>;

async function usesColumnOrder(session: Session, { engine, body }: Question): Promise<boolean> {
  if (body === undefined) return false;
  if (engine === "spark") return (await import("../sql/spark-shape.js")).sparkUsesColumnOrder(body);
  return (await import("../sql/column-order.js")).usesColumnOrder(session, body);
}

async function answer(engine: Engine, question: Question): Promise<AssetReads> {
  const { tables, columns } = question;
  const read =
    question.engine === "spark"
      ? (await import("../sql/spark-reads.js")).sparkReadsOf
      : (await import("../sql/reads.js")).readsOf;
  return engine.use(async (session) => {
    const body = question.body === undefined ? [] : await read(session, question.body, { tables, columns });
    const checks: [string, Read[]][] = [];
    for (const { name, sql, isQuery } of question.checks) {
      const found = await read(session, `SELECT 1 FROM self WHERE ${isQuery ? "EXISTS " : ""}(${sql})`, {
        tables: isQuery ? [...tables, [STAGED, new Map(tables).get("self")]] : tables,
        columns: [],
      });
      if (found.length > 0) checks.push([name, found]);
    }
    return {
      body: body.filter(({ feeds }) => feeds.length > 0),
      checks: Object.fromEntries(checks),
      usesColumnOrder: await usesColumnOrder(session, question),
    };
  });
}

/** Keeps the answers by the query's hash, in memory and in the lake, so that a status need not start DuckDB. */
export class SqlAnswers {
  readonly #engine: Engine;
  readonly #macros: Macros;
  readonly #store: AnswerStore<Answers>;
  readonly #known = new WeakMap<AssetDefinition, Promise<AssetReads>>();

  constructor(lake: Storage, engine: Engine, macros: Macros) {
    this.#macros = macros;
    this.#engine = engine;
    this.#store = new AnswerStore(lake, STORED);
  }

  async #find(asset: AssetDefinition): Promise<AssetReads> {
    const question = questionOf(asset);
    if (question.body === undefined && question.checks.length === 0) return NO_READS;
    const macros = Object.values(this.#macros.of(asset))
      .flat()
      .map(({ definition }) => definition);
    const hash = digest(JSON.stringify([ANALYSIS, question, ...macros]));
    const stored = await this.#store.find(asset.key, hash);
    if (stored) return stored.reads;
    const reads = await answer(this.#engine, question);
    this.#store.add(asset.key, { hash, reads });
    return reads;
  }

  readsOf(asset: AssetDefinition): Promise<AssetReads> {
    let reads = this.#known.get(asset);
    if (!reads) {
      reads = this.#find(asset);
      this.#known.set(asset, reads);
      reads.catch(() => this.#known.delete(asset));
    }
    return reads;
  }

  save(): Promise<void> {
    return this.#store.save();
  }
}
