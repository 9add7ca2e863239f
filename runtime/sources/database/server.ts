import { setMaxListeners } from "node:events";
import { basename, extname } from "node:path";
import { redact } from "../../define/secrets.js";
import { isMedallionError, MedallionError, messageOf } from "../../errors.js";
import { type Address, type Product, placeOf } from "./address.js";
import type { Connection, Dialect, SourceTable, TableName } from "./dialect.js";
import { mysql } from "./dialects/mysql.js";
import { postgres } from "./dialects/postgres.js";
import { sqlServer } from "./dialects/sql-server.js";
import { sqlite } from "./dialects/sqlite.js";

const DIALECTS: Readonly<Record<Product, Dialect>> = { postgres, mysql, sqlserver: sqlServer, sqlite };

/** Drivers report several faults, or both addresses of a host, as one error with no message of its own. */
export function detailOf(error: unknown): string {
  const detail = error instanceof AggregateError ? error.errors.map(messageOf).join("; ") : messageOf(error);
  return redact(detail).replace(/\.$/, "");
}

/** One database at one address. It keeps no connection open between uses. */
export class Server {
  readonly address: Address;
  readonly dialect: Dialect;
  readonly #connectTimeoutMs: number;

  constructor(address: Address, connectTimeoutMs: number) {
    this.address = address;
    this.dialect = DIALECTS[address.product];
    this.#connectTimeoutMs = connectTimeoutMs;
  }

  get databaseName(): string {
    const { product, database } = this.address;
    return product === "sqlite" ? basename(database, extname(database)) : database;
  }

  /** The same database, with its queries evaluated in UTC. */
  inUtc(): Server {
    return new Server({ ...this.address, isInUtc: true }, this.#connectTimeoutMs);
  }

  /** For messages. */
  get name(): string {
    return `${this.dialect.product} at ${placeOf(this.address)}`;
  }

  /** Connects in the given way, and explains a failure to. */
  reach<T>(connect: (address: Address, timeoutMs: number) => Promise<T>): Promise<T> {
    return connect(this.address, this.#connectTimeoutMs).catch((error: unknown) => {
      if (isMedallionError(error)) throw error;
      const message = `could not connect to ${this.name}: ${detailOf(error)}. Check its URL, and that it is running.`;
      throw new MedallionError("DATABASE_UNREACHABLE", message);
    });
  }

  /** The caller closes it. So does the signal. */
  async connect(signal?: AbortSignal): Promise<Connection> {
    signal?.throwIfAborted();
    const connection = await this.reach(this.dialect.connect);
    let isBusy = false;
    let closing: Promise<void> | undefined;
    // A server goes on with a query whose client has gone, until it next has rows to send.
    const close = (): Promise<void> => {
      signal?.removeEventListener("abort", close);
      closing ??= Promise.resolve(isBusy && connection.cancel?.()).then(() => connection.close());
      return closing;
    };
    const failure = (error: unknown): unknown => {
      if (signal?.aborted) return signal.reason;
      if (isMedallionError(error)) return error;
      isBusy = false;
      return new MedallionError("DATABASE_FAILED", `a query failed on ${this.name}: ${detailOf(error)}.`);
    };
    // Each range listens, and there may be more of those than Node takes without a warning.
    if (signal) setMaxListeners(0, signal);
    signal?.addEventListener("abort", close);
    const { copy } = connection;
    return {
      close,
      async *stream(query) {
        try {
          signal?.throwIfAborted();
          isBusy = true;
          yield* connection.stream(query);
          isBusy = false;
          // MySQL may end a cancelled query as if it were whole.
          signal?.throwIfAborted();
        } catch (error) {
          throw failure(error);
        }
      },
      ...(copy && {
        async copy(statement, take) {
          try {
            signal?.throwIfAborted();
            isBusy = true;
            await copy(statement, take);
            isBusy = false;
          } catch (error) {
            throw failure(error);
          }
        },
      }),
    };
  }

  async use<T>(work: (connection: Connection) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const connection = await this.connect(signal);
    try {
      return await work(connection);
    } finally {
      await connection.close();
    }
  }

  /** By its exact name, or else by the only one that differs just in case. */
  async describe(connection: Connection, wanted: TableName): Promise<SourceTable> {
    const found = await this.dialect.describe(connection, wanted, this.address);
    const exact = found.find(({ schema, name }) => name === wanted.name && schema === (wanted.schema ?? schema));
    const table = exact ?? (found.length === 1 ? found[0] : undefined);
    if (table) return table;
    const name = [wanted.schema ?? [], wanted.name].flat().join(".");
    const advice =
      found.length > 0
        ? `Write one of ${found.map((each) => `${each.schema}.${each.name}`).join(", ")}.`
        : "Check its name, and that the user may read it.";
    throw new MedallionError("TABLE_NOT_FOUND", `the database ${this.databaseName} has no table ${name}. ${advice}`);
  }
}
