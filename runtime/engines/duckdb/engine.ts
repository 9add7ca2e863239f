import type * as DuckDB from "@duckdb/node-api";
import type { Macro } from "../../define/macro-statements.js";
import { Macros } from "../../define/macros.js";
import { messageOf } from "../../errors.js";
import { CreatedMacros, expectOwnNames } from "./created-macros.js";
import { duckdb } from "./library.js";
import { explainOpenPivot } from "./open-pivot.js";
import { RemoteFiles } from "./remote-files.js";
import { literal } from "./sql-text.js";
import { type Row, type RowOptions, rowReader } from "./values.js";

export interface ResultColumn {
  readonly name: string;
  readonly type: DuckDB.DuckDBType;
}

export interface EngineOptions {
  readonly memoryLimit: string;
  /** Where it spills. Created only if it has to. */
  readonly spillFolder: string;
  /** Where a query's relative paths start. */
  readonly root: string;
  readonly macros?: readonly Macro[] | undefined;
}

/** DuckDB's message without its excerpt of the query, which is mostly text of ours. */
export function sqlMessage(error: unknown): string {
  return messageOf(error)
    .replace(/\s*\nLINE \d+:[\s\S]*$/, "")
    .replace(/^Failed to (extract statements|prepare statement): /, "")
    .trim();
}

/** One connection. It runs one statement at a time, and stops when its signal fires. */
export class Session {
  readonly connection: DuckDB.DuckDBConnection;
  readonly #signal: AbortSignal | undefined;
  readonly remoteFiles: RemoteFiles;
  readonly createdMacros: CreatedMacros;

  constructor(connection: DuckDB.DuckDBConnection, signal: AbortSignal | undefined, createdMacros: CreatedMacros) {
    this.createdMacros = createdMacros;
    this.connection = connection;
    this.#signal = signal;
    const ask = (sql: string) =>
      this.#interruptible(async () => (await connection.runAndReadAll(sql)).getRows()[0]?.[0]);
    this.remoteFiles = new RemoteFiles(ask, signal);
  }

  close(): void {
    this.remoteFiles.release();
    this.connection.closeSync();
  }

  async #interruptible<T>(work: () => Promise<T>): Promise<T> {
    const signal = this.#signal;
    if (!signal) return work();
    signal.throwIfAborted();
    // An interrupt is lost if it comes before the query has begun, so it is repeated.
    let timer: NodeJS.Timeout | undefined;
    const interrupt = (): void => {
      timer = setInterval(() => this.connection.interrupt(), 10);
    };
    signal.addEventListener("abort", interrupt);
    try {
      return await work();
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
      .bind(sql, () => this.connection.prepare(sql))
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

interface Started {
  readonly instance: DuckDB.DuckDBInstance;
  readonly createdMacros: CreatedMacros;
}

/** An in-memory DuckDB, started on first use, with a pool of connections. */
export class Engine {
  readonly #options: EngineOptions;
  #instance: Promise<Started> | undefined;
  readonly #idle: DuckDB.DuckDBConnection[] = [];

  constructor(options: EngineOptions) {
    this.#options = options;
  }

  async #start(): Promise<Started> {
    const { memoryLimit, spillFolder, root } = this.#options;
    const instance = await duckdb().DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      enable_external_file_cache: "false",
      memory_limit: memoryLimit,
      temp_directory: spillFolder,
    });
    const connection = await instance.connect();
    await connection.run("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'");
    // The setting is a list, split at commas.
    if (!root.includes(",")) await connection.run(`SET GLOBAL file_search_path = ${literal(root)}`);
    const macros = new Macros(this.#options.macros);
    await expectOwnNames(connection, macros).catch((error: unknown) => {
      connection.closeSync();
      instance.closeSync();
      throw error;
    });
    this.#idle.push(connection);
    return { instance, createdMacros: new CreatedMacros(macros, () => instance.connect()) };
  }

  /** The caller gives it back with `release`. */
  async acquire(signal?: AbortSignal): Promise<Session> {
    this.#instance ??= this.#start();
    const { instance, createdMacros } = await this.#instance;
    return new Session(this.#idle.pop() ?? (await instance.connect()), signal, createdMacros);
  }

  release({ connection, remoteFiles }: Session): void {
    remoteFiles.release();
    if (this.#instance) this.#idle.push(connection);
    else connection.closeSync();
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
    const started = await this.#instance?.catch(() => undefined);
    this.#instance = undefined;
    for (const connection of this.#idle.splice(0)) connection.closeSync();
    started?.instance.closeSync();
  }
}
