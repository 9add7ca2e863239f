import type * as DuckDB from "@duckdb/node-api";
import { messageOf } from "../../errors.js";
import type { CreatedMacros } from "./created-macros.js";
import { type EngineOptions, Instance } from "./instance.js";
import { duckdb } from "./library.js";
import { explainOpenPivot } from "./open-pivot.js";
import { RemoteFiles } from "./remote-files.js";
import { type Row, type RowOptions, rowReader } from "./values.js";

export interface ResultColumn {
  readonly name: string;
  readonly type: DuckDB.DuckDBType;
}

/** DuckDB's message without its excerpt of the query, which is mostly text of ours. */
export function sqlMessage(error: unknown): string {
  return messageOf(error)
    .replace(/\s*\nLINE \d+:[\s\S]*$/, "")
    .replace(/^Failed to (extract statements|prepare statement): /, "")
    .trim();
}

/** After one of these, DuckDB may refuse every statement until it is started again. */
const breaksDuckDb = (error: unknown): boolean => /^(INTERNAL|FATAL) Error/.test(sqlMessage(error));

/** Whether a statement failed only because an earlier one had broken DuckDB. */
export const metBrokenDuckDb = (error: unknown): boolean =>
  messageOf(error).includes("database has been invalidated because of a previous fatal error");

/** One connection. It runs one statement at a time, and stops when its signal fires. */
export class Session {
  readonly connection: DuckDB.DuckDBConnection;
  readonly #signal: AbortSignal | undefined;
  readonly remoteFiles: RemoteFiles;
  readonly createdMacros: CreatedMacros;
  readonly instance: Instance;

  constructor(connection: DuckDB.DuckDBConnection, signal: AbortSignal | undefined, instance: Instance) {
    this.instance = instance;
    this.createdMacros = instance.createdMacros;
    this.connection = connection;
    this.#signal = signal;
    const ask = (sql: string) =>
      this.#interruptible(async () => (await connection.runAndReadAll(sql)).getRows()[0]?.[0]);
    this.remoteFiles = new RemoteFiles(ask, signal);
  }

  close(): void {
    this.remoteFiles.release();
    this.instance.disconnect(this.connection);
  }

  #noteFault(error: unknown): never {
    if (breaksDuckDb(error)) this.instance.retire();
    throw error;
  }

  async #interruptible<T>(work: () => Promise<T>): Promise<T> {
    const signal = this.#signal;
    if (!signal) return work().catch((error: unknown) => this.#noteFault(error));
    signal.throwIfAborted();
    // An interrupt is lost if it comes before the query has begun, so it is repeated.
    let timer: NodeJS.Timeout | undefined;
    const interrupt = (): void => {
      timer = setInterval(() => this.connection.interrupt(), 10);
    };
    signal.addEventListener("abort", interrupt);
    try {
      return await work().catch((error: unknown) => this.#noteFault(error));
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      signal.removeEventListener("abort", interrupt);
      clearInterval(timer);
    }
  }

  /** Has the macros and the files that a statement needs ready, and starts it. */
  async #start<T>(sql: string, start: (statement: string) => Promise<T>): Promise<T> {
    await this.createdMacros.provide(sql);
    const statement = await this.remoteFiles.provide(sql);
    return this.#interruptible(() => start(statement)).catch((error: unknown) => {
      throw this.createdMacros.refusalBehind(error) ?? error;
    });
  }

  /** Values are as a body would see them. */
  async all<R = Row>(sql: string, options?: RowOptions): Promise<R[]> {
    const result = await this.#start(sql, (statement) => this.connection.run(statement));
    const read = rowReader(result, options);
    return Array.from({ length: result.chunkCount }, (_, index) => read(result.getChunk(index))).flat() as R[];
  }

  async one<R = Row>(sql: string): Promise<R> {
    return (await this.all<R>(sql))[0] as R;
  }

  /** The result a few thousand rows at a time. `names` are known even if there are no rows. */
  async stream(
    sql: string,
    options?: RowOptions,
  ): Promise<{ columns: ResultColumn[]; batches: AsyncGenerator<Row[]> }> {
    const result = await this.#start(sql, (statement) => this.connection.stream(statement));
    const read = rowReader(result, options);
    const next = (): Promise<DuckDB.DuckDBDataChunk | null> =>
      this.#interruptible(async () => {
        const chunk = await result.fetchChunk();
        if (!chunk?.rowCount && result.returnType === duckdb().ResultReturnType.INVALID) await this.#failStream(sql);
        return chunk;
      });
    async function* batches(): AsyncGenerator<Row[]> {
      for (let chunk = await next(); chunk && chunk.rowCount > 0; chunk = await next()) yield read(chunk);
    }
    const columns = result.deduplicatedColumnNames().map((name, index) => ({ name, type: result.columnType(index) }));
    return { columns, batches: batches() };
  }

  /** The client ends a failed stream as it ends a whole one, and keeps the error. Running it again brings that out. */
  async #failStream(sql: string): Promise<never> {
    this.#signal?.throwIfAborted();
    await this.connection.run(`EXPLAIN ANALYZE ${sql}`);
    throw new Error("Stream Error: the query failed after its first rows, and not on a second try. Run it again.");
  }

  /** Binds a query without running it. */
  async describe(sql: string): Promise<ResultColumn[]> {
    await this.createdMacros.provide(sql);
    const statement = await this.remoteFiles
      .bind(sql, () => this.connection.prepare(sql).catch((error: unknown) => this.#noteFault(error)))
      .catch((error: unknown) => {
        throw this.createdMacros.refusalBehind(error) ?? explainOpenPivot(error, sql) ?? error;
      });
    try {
      return Array.from({ length: statement.columnCount }, (_, index) => ({
        name: statement.columnName(index),
        type: statement.columnType(index),
      }));
    } finally {
      statement.destroySync();
    }
  }
}

/** An in-memory DuckDB, started on first use, and again after a query has broken it. */
export class Engine {
  readonly #options: EngineOptions;
  #instance: Promise<Instance> | undefined;
  #restarts = 0;

  constructor(options: EngineOptions) {
    this.#options = options;
  }

  async #running(): Promise<Instance> {
    // One that is retired removes its spill folder when its last session ends.
    const { spillFolder } = this.#options;
    const suffix = spillFolder && this.#restarts > 0 ? `-${this.#restarts}` : "";
    this.#instance ??= Instance.start({ ...this.#options, spillFolder: spillFolder + suffix });
    const starting = this.#instance;
    const instance = await starting;
    if (!instance.isRetired) return instance;
    if (this.#instance === starting) {
      this.#instance = undefined;
      this.#restarts++;
    }
    return this.#running();
  }

  /** The caller gives it back with `release`. */
  async acquire(signal?: AbortSignal): Promise<Session> {
    const instance = await this.#running();
    return new Session(await instance.connect(), signal, instance);
  }

  release({ connection, remoteFiles, instance }: Session): void {
    remoteFiles.release();
    instance.giveBack(connection);
  }

  async use<T>(work: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const session = await this.acquire(signal);
    try {
      return await work(session);
    } finally {
      this.release(session);
    }
  }

  async close(): Promise<void> {
    const instance = await this.#instance?.catch(() => undefined);
    this.#instance = undefined;
    instance?.retire();
  }
}
