import type * as DuckDB from "@duckdb/node-api";
import type { Macro } from "../../define/macro-statements.js";
import { Macros } from "../../define/macros.js";
import { CreatedMacros, expectOwnNames } from "./created-macros.js";
import { duckdb } from "./library.js";
import { literal } from "./sql-text.js";

export interface EngineOptions {
  readonly memoryLimit: string;
  /** Where it spills. Created only if it has to. */
  readonly spillFolder: string;
  /** Where a query's relative paths start. */
  readonly root: string;
  readonly macros?: readonly Macro[] | undefined;
}

/** One running DuckDB, with a pool of connections. */
export class Instance {
  readonly createdMacros: CreatedMacros;
  readonly #database: DuckDB.DuckDBInstance;
  readonly #idle: DuckDB.DuckDBConnection[];
  #lent = 0;
  #isRetired = false;

  private constructor(database: DuckDB.DuckDBInstance, connection: DuckDB.DuckDBConnection, macros: Macros) {
    this.#database = database;
    this.#idle = [connection];
    this.createdMacros = new CreatedMacros(macros, () => database.connect());
  }

  static async start(options: EngineOptions): Promise<Instance> {
    const { memoryLimit, spillFolder, root } = options;
    const database = await duckdb().DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      enable_external_file_cache: "false",
      memory_limit: memoryLimit,
      temp_directory: spillFolder,
    });
    const connection = await database.connect();
    await connection.run("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'");
    // The setting is a list, split at commas.
    if (!root.includes(",")) await connection.run(`SET GLOBAL file_search_path = ${literal(root)}`);
    const macros = new Macros(options.macros);
    await expectOwnNames(connection, macros).catch((error: unknown) => {
      connection.closeSync();
      database.closeSync();
      throw error;
    });
    return new Instance(database, connection, macros);
  }

  get isRetired(): boolean {
    return this.#isRetired;
  }

  /** The caller ends with `giveBack` or `disconnect`. */
  async connect(): Promise<DuckDB.DuckDBConnection> {
    this.#lent++;
    return this.#idle.pop() ?? this.#database.connect();
  }

  giveBack(connection: DuckDB.DuckDBConnection): void {
    this.#idle.push(connection);
    this.#lent--;
    this.#closeWhatIsUnused();
  }

  disconnect(connection: DuckDB.DuckDBConnection): void {
    connection.closeSync();
    this.#lent--;
    this.#closeWhatIsUnused();
  }

  /** It is closed once every connection has come back. */
  retire(): void {
    this.#isRetired = true;
    this.#closeWhatIsUnused();
  }

  #closeWhatIsUnused(): void {
    if (!this.#isRetired) return;
    for (const connection of this.#idle.splice(0)) connection.closeSync();
    if (this.#lent === 0) this.#database.closeSync();
  }
}
