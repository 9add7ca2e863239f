import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import type { DatabaseSyncInstance } from "@photostructure/sqlite";
import type { Delivery } from "../../../define/destination.js";
import { MedallionError } from "../../../errors.js";
import { loadDriver } from "../dialect.js";
import { sqlite as dialect } from "../dialects/sqlite.js";
import { randomId } from "./mark.js";
import { capacityOf, cellOf, typeOf } from "./sqlite-types.js";
import type { Change, Pair, StoredTable, TableWriter, Target } from "./target.js";

const { quote } = dialect;
const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

const BUSY = 5;
const LONGEST_WAIT_MS = 60_000;
/** Readers are locked out once changed pages spill into the file, so about 256 MB of them are kept in memory. */
const UNSPILLED_PAGES = 65_536;
/** SQLite has no comments on tables, so the mark is the text in a trigger that never fires. */
const MARK_PREFIX = "medallion_mark_";

class SqliteWriter implements TableWriter {
  readonly #connect: () => DatabaseSyncInstance;
  readonly #file: string;
  readonly #name: string;
  #client: DatabaseSyncInstance | undefined;
  #isClosed = false;

  constructor(connect: () => DatabaseSyncInstance, file: string, name: string) {
    this.#connect = connect;
    this.#file = file;
    this.#name = name;
  }

  /** The driver's own wait would block this process, in which the holder of the lock may be. */
  async #whenFree<T>(work: (client: DatabaseSyncInstance) => T): Promise<T> {
    const deadline = Date.now() + LONGEST_WAIT_MS;
    for (;;) {
      if (this.#isClosed) throw new Error("the connection was closed");
      try {
        this.#client ??= this.#connect();
        return work(this.#client);
      } catch (error) {
        if (((error as { errcode?: number }).errcode ?? 0) % 256 !== BUSY || Date.now() > deadline) throw error;
      }
      await sleep(20);
    }
  }

  #ask<Row>(query: string): Promise<Row[]> {
    return this.#whenFree((client) => client.prepare(query).all(this.#name) as Row[]);
  }

  #attached(): Promise<{ type: string; name: string; sql: string }[]> {
    return this.#ask("SELECT type, name, sql FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE AND sql IS NOT NULL");
  }

  run(statement: string): Promise<number> {
    return this.#whenFree((client) => Number(client.prepare(statement).run().changes));
  }

  async lock(): Promise<void> {
    await mkdir(dirname(this.#file), { recursive: true });
    await this.#whenFree((client) => client.exec(`PRAGMA cache_spill = ${UNSPILLED_PAGES}; BEGIN IMMEDIATE`));
  }

  async describe(): Promise<StoredTable | undefined> {
    if (!existsSync(this.#file)) return undefined;
    const attached = await this.#attached();
    const table = attached.find(({ type }) => type === "table" || type === "view");
    if (!table) return undefined;
    const mark = attached.find(({ name }) => name.startsWith(MARK_PREFIX))?.sql ?? "";
    const columns = await this.#ask<{ name: string; type: string; required: number; pk: number }>(
      `SELECT name, type, "notnull" AS required, pk FROM pragma_table_info(?)`,
    );
    const indexed = await this.#ask<{ name: string }>(
      "SELECT c.name FROM pragma_index_list(?) i, pragma_index_info(i.name) c WHERE c.seqno = 0",
    );
    const [cascade] = await this.#ask<{ name: string }>(
      `SELECT t.name FROM sqlite_master t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table'
       AND k."table" = ? COLLATE NOCASE AND t.name <> k."table" AND k.on_delete NOT IN ('NO ACTION', 'RESTRICT')`,
    );
    return {
      comment: /BEGIN SELECT '(.*)'; END$/s.exec(mark)?.[1]?.replaceAll("''", "'") ?? "",
      columns: columns.map(({ name, type, required, pk }) => ({
        name,
        type: type.toUpperCase(),
        nullable: !required && !pk,
      })),
      indexed: [...indexed, ...columns.filter(({ pk }) => pk === 1)].map(({ name }) => name),
      obstacle: /^CREATE TABLE/i.test(table.sql) ? undefined : "is a view or a virtual table",
      cascadesTo: cascade?.name,
    };
  }

  async commit(change: Change, fill: (table: string) => Promise<void>): Promise<void> {
    const { stored, added, dropped, retyped, index, comment } = change;
    const table = `main.${quote(this.#name)}`;
    const attached = await this.#attached();
    // SQLite cannot change a column's type, so the table is made again, with its indexes and triggers.
    if (!stored || dropped.length + retyped.length > 0) {
      const kept = (stored?.columns ?? []).filter((column) => !dropped.includes(column));
      const columns = [...kept.map((column) => retyped.find(({ name }) => name === column.name) ?? column), ...added];
      if (stored) await this.run(`DROP TABLE ${table}`);
      await this.run(`CREATE TABLE ${table} (${columns.map(({ name, type }) => `${quote(name)} ${type}`).join(", ")})`);
      for (const { type, name, sql } of attached) {
        const isOnDropped =
          name.startsWith("medallion_index_") && dropped.some((column) => sql.includes(quote(column.name)));
        if (type !== "table" && !isOnDropped) await this.run(sql);
      }
    } else {
      for (const { name, type } of added) await this.run(`ALTER TABLE ${table} ADD COLUMN ${quote(name)} ${type}`);
    }
    if (comment !== stored?.comment) {
      for (const { name } of attached) if (name.startsWith(MARK_PREFIX)) await this.run(`DROP TRIGGER ${quote(name)}`);
      await this.run(
        `CREATE TRIGGER ${MARK_PREFIX}${randomId()} BEFORE UPDATE ON ${table} WHEN 0 BEGIN SELECT ${literal(comment)}; END`,
      );
    }
    if (index.length > 0)
      await this.run(
        `CREATE INDEX medallion_index_${randomId()} ON ${quote(this.#name)} (${index.map(({ name }) => quote(name))})`,
      );
    await fill(table);
    await this.run("COMMIT");
  }

  async load(table: string, pairs: readonly Pair[], delivery: Delivery): Promise<number> {
    const cells = pairs.map(({ field }) => cellOf(field));
    const values = cells.flatMap((cell) => cell.values).map((value, at) => `${value} AS c${at}`);
    const names = pairs.map(({ column }) => quote(column.name)).join(", ");
    const text = `INSERT OR ABORT INTO ${table} (${names}) VALUES (${cells.map(({ expression }) => expression).join(", ")})`;
    const query = `SELECT ${values.join(", ")} FROM (${delivery.query})`;
    const insert = await this.#whenFree((client) => client.prepare(text));
    let done = 0;
    for await (const batch of delivery.read(query)) {
      delivery.signal.throwIfAborted();
      for (const row of batch) done += Number(insert.run(...Object.values(row)).changes);
      delivery.progress({ done, total: delivery.rows });
      // The driver blocks, so everything else gets a turn between batches.
      await setImmediate();
    }
    return done;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (!this.#client?.isOpen) return;
    if (this.#client.isTransaction) this.#client.exec("ROLLBACK");
    this.#client.close();
  }
}

export const sqlite: Target = {
  async open({ database: file }, _timeoutMs, { schema = "main", name }) {
    const { DatabaseSync } = await loadDriver("@photostructure/sqlite@1", () => import("@photostructure/sqlite"));
    if (schema !== "main")
      throw new MedallionError(
        "DEFINITION_INVALID",
        "a SQLite file has no schemas. Leave the option schema out of into().",
      );
    return new SqliteWriter(() => new DatabaseSync(file, { timeout: 0 }), file, name);
  },
  typeOf,
  capacityOf,
  literal,
  exactly: (text) => `${text} COLLATE BINARY`,
  // A table may say that a conflict replaces or skips a row.
  insert: "INSERT OR ABORT",
  update: (table, incoming, columns, match) =>
    `UPDATE OR ABORT ${table} AS kept SET ${columns.map((name) => `${name} = incoming.${name}`)} FROM ${incoming} AS incoming WHERE ${match}`,
};
