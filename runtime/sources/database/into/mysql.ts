import type { Connection as Client, ResultSetHeader } from "mysql2";
import type { Delivery } from "../../../define/destination.js";
import { MedallionError } from "../../../errors.js";
import type { TableName } from "../dialect.js";
import { cancelOnMysql, mysql as dialect, openMysql } from "../dialects/mysql.js";
import { tableHash } from "./mark.js";
import { capacityOf, declared, indexOf, literal, spelling, tupleOf, typeOf } from "./mysql-types.js";
import type { Change, Pair, StoredTable, TableWriter, Target } from "./target.js";

const { quote } = dialect;

/** The server's own mode may cut values to fit, or give backslashes another meaning than `literal` does. */
const SESSION = `SET sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION,NO_AUTO_VALUE_ON_ZERO', time_zone = '+00:00',
  sql_notes = 1, sql_safe_updates = 0, autocommit = 1, NAMES utf8mb4`;

/** The codes of the warnings that a value was cut, rounded or replaced. */
const CHANGED_VALUE = [1048, 1263, 1264, 1265, 1292, 1300, 1364, 1366, 1406];
const STATEMENT_BYTES = 1 << 20;
const YEAR_IN_SECONDS = 31_536_000;

class MysqlWriter implements TableWriter {
  readonly #client: Client;
  readonly #schema: string;
  readonly #name: string;
  readonly cancel: () => Promise<void>;
  #failRunning: ((error: unknown) => void) | undefined;

  constructor(client: Client, { schema = "", name }: TableName, cancel: () => Promise<void>) {
    this.#client = client;
    this.#schema = schema;
    this.#name = name;
    this.cancel = cancel;
  }

  /** The driver never ends a query whose client was destroyed. */
  #query<Result>(statement: string): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#failRunning = reject;
      this.#client.query(statement, (error, result) => (error ? reject(error) : resolve(result as Result)));
    });
  }

  /** Some versions give parts of the catalogue as bytes. */
  async #rows(query: string): Promise<string[][]> {
    return (await this.#query<unknown[][]>(query)).map((row) => row.map((value) => String(value ?? "")));
  }

  #catalogue(columns: string, view: string, more = "", name = this.#name): Promise<string[][]> {
    const which = `table_schema = ${literal(this.#schema)} AND table_name = ${literal(name)}`;
    return this.#rows(`SELECT ${columns} FROM information_schema.${view} WHERE ${which} ${more}`);
  }

  #foreignKeys(more = ""): Promise<string[][]> {
    return this.#rows(`SELECT table_name FROM information_schema.referential_constraints
      WHERE unique_constraint_schema = ${literal(this.#schema)} AND referenced_table_name = ${literal(this.#name)} ${more}`);
  }

  #table(name = this.#name): string {
    return `${quote(this.#schema)}.${quote(name)}`;
  }

  #spareName(use: "new" | "old"): string {
    return `medallion_${use}_${tableHash(this.#schema, this.#name)}`;
  }

  async run(statement: string): Promise<number> {
    const { affectedRows, warningStatus } = await this.#query<ResultSetHeader>(statement);
    // Even in strict mode, some values are rounded or cut with only a note.
    const warnings = warningStatus > 0 && /^(INSERT|UPDATE)/.test(statement) ? await this.#rows("SHOW WARNINGS") : [];
    const warning = warnings.find(([, code]) => CHANGED_VALUE.includes(Number(code)));
    if (warning) throw new Error(warning[2]);
    return affectedRows;
  }

  async lock(): Promise<void> {
    await this.run(SESSION);
    const name = `medallion_${tableHash(this.#schema, this.#name)}`;
    const [[answer] = []] = await this.#rows(`SELECT GET_LOCK('${name}', ${YEAR_IN_SECONDS})`);
    if (answer !== "1") throw new Error("the wait for another write to it was ended");
    // A write that was killed may have left these.
    for (const spare of [this.#spareName("new"), this.#spareName("old")]) {
      if ((await this.#catalogue("1", "tables", "", spare)).length > 0)
        await this.run(`DROP TABLE ${this.#table(spare)}`);
    }
  }

  async describe(): Promise<StoredTable | undefined> {
    const [table] = await this.#catalogue("table_comment, engine", "tables");
    if (!table) return undefined;
    const [comment = "", engine] = table;
    const isWritable = "AND coalesce(generation_expression, '') = '' ORDER BY ordinal_position";
    const columns = await this.#catalogue("column_name, column_type, is_nullable", "columns", isWritable);
    const obstacle = engine ? `has the engine ${engine}, and only InnoDB's transactions are relied on` : "is a view";
    const cascading = await this.#foreignKeys(
      "AND table_name <> referenced_table_name AND delete_rule IN ('CASCADE', 'SET NULL')",
    );
    return {
      comment,
      columns: columns.map(([name = "", type = "", nullable]) => ({
        name,
        type: spelling(type),
        nullable: nullable === "YES",
      })),
      indexed: (await this.#catalogue("column_name", "statistics", "AND seq_in_index = 1")).flat(),
      obstacle: engine === "InnoDB" ? undefined : obstacle,
      cascadesTo: cascading[0]?.[0],
    };
  }

  async #transaction(fill: () => Promise<void>): Promise<void> {
    await this.run("START TRANSACTION");
    await fill();
    await this.run("COMMIT");
  }

  /** Every statement that defines a table commits, so those that a reader must not see early are made on a spare one. */
  async commit(change: Change, fill: (table: string) => Promise<void>): Promise<void> {
    const { stored, added, dropped, retyped, index, comment } = change;
    const additions = [
      ...added.map((column) => `ADD COLUMN ${declared(column)}`),
      ...(index.length > 0 ? [`ADD ${indexOf(index)}`] : []),
    ];
    const commented = `COMMENT = ${literal(comment)}`;
    const table = this.#table();
    if (stored && dropped.length + retyped.length === 0) {
      if (additions.length > 0) await this.run(`ALTER TABLE ${table} ${additions.join(", ")}`);
      // A newly filled table may pass for empty, and would then be scanned once for each new row.
      if (change.isMerge) await this.#rows(`ANALYZE TABLE ${table}`);
      await this.#transaction(() => fill(table));
      if (comment !== stored.comment) await this.run(`ALTER TABLE ${table} ${commented}`);
      return;
    }
    const [spare, old] = [this.#table(this.#spareName("new")), this.#table(this.#spareName("old"))];
    if (stored) {
      await this.#expectSwappable();
      const alterations = [
        ...dropped.map(({ name }) => `DROP COLUMN ${quote(name)}`),
        ...retyped.map((column) => `MODIFY COLUMN ${declared(column)}`),
      ];
      await this.run(`CREATE TABLE ${spare} LIKE ${table}`);
      await this.run(`ALTER TABLE ${spare} ${[...alterations, ...additions, commented].join(", ")}`);
    } else {
      const parts = [...added.map(declared), ...(index.length > 0 ? [indexOf(index)] : [])];
      await this.run(`CREATE TABLE ${spare} (${parts.join(", ")}) ENGINE = InnoDB ${commented}`);
    }
    await this.#transaction(() => fill(spare)).catch(async (error: unknown) => {
      await this.run(`DROP TABLE ${spare}`).catch(() => {});
      throw error;
    });
    // Views and grants go by the table's name, so they pass to the new one.
    await this.run(`RENAME TABLE ${stored ? `${table} TO ${old}, ` : ""}${spare} TO ${table}`);
    if (stored) await this.run(`DROP TABLE ${old}`);
  }

  async #expectSwappable(): Promise<void> {
    const attached = [
      ...(await this.#foreignKeys()),
      ...(await this.#catalogue("1", "table_constraints", "AND constraint_type = 'FOREIGN KEY'")),
      ...(await this.#rows(`SELECT 1 FROM information_schema.triggers
        WHERE event_object_schema = ${literal(this.#schema)} AND event_object_table = ${literal(this.#name)}`)),
    ];
    if (attached.length > 0)
      throw new Error(
        "changing its columns would lose its triggers or foreign keys. Alter them in the database yourself",
      );
  }

  async load(table: string, pairs: readonly Pair[], delivery: Delivery): Promise<number> {
    const start = `INSERT INTO ${table} (${pairs.map(({ column }) => quote(column.name)).join(", ")}) VALUES `;
    const [[packet] = []] = await this.#rows("SELECT @@max_allowed_packet");
    const room = Number(packet) - Buffer.byteLength(start) - 64;
    let waiting: string[] = [];
    let bytes = 0;
    let done = 0;
    const send = async (): Promise<void> => {
      if (waiting.length > 0) done += await this.run(start + waiting.join(","));
      waiting = [];
      bytes = 0;
      delivery.progress({ done, total: delivery.rows });
    };
    const query = `SELECT ${tupleOf(pairs)} AS tuple FROM (${delivery.query})`;
    for await (const batch of delivery.read(query)) {
      for (const { tuple } of batch as { tuple: string }[]) {
        const size = Buffer.byteLength(tuple) + 1;
        if (size > room) {
          const message = `a row takes ${size} bytes to send, and MySQL's max_allowed_packet is ${packet}. Raise that, or leave the row out.`;
          throw new MedallionError("VALUE_INVALID", message);
        }
        if (bytes + size > Math.min(room, STATEMENT_BYTES)) await send();
        waiting.push(tuple);
        bytes += size;
      }
    }
    await send();
    return done;
  }

  async close(): Promise<void> {
    this.#failRunning?.(new Error("the connection was closed"));
    await this.#client
      .promise()
      .end()
      .catch(() => this.#client.destroy());
  }
}

export const mysql: Target = {
  async open(address, timeoutMs, { schema = address.database, name }) {
    const client = await openMysql(address, timeoutMs);
    return new MysqlWriter(client, { schema, name }, () => cancelOnMysql(address, client, timeoutMs));
  },
  typeOf,
  capacityOf,
  names: { most: 64, unit: "characters" },
  literal,
  exactly: (text) => `CAST(CONVERT(${text} USING utf8mb4) AS BINARY)`,
  insert: "INSERT",
  update: (table, incoming, columns, match) =>
    `UPDATE ${incoming} AS incoming JOIN ${table} AS kept ON ${match} SET ${columns.map((name) => `kept.${name} = incoming.${name}`)}`,
};
