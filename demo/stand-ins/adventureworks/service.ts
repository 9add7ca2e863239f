// A SQLite file stands in for SQL Server.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { DatabaseSync, type DatabaseSyncInstance } from "@photostructure/sqlite";
import { unreadable } from "../data-files.js";
import type { StartStandIn } from "../stand-in.js";
import { readSales } from "./records.js";
import { sampleChanges, sampleSales } from "./sample.js";
import type { Table } from "./tables.js";

const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

function create(database: DatabaseSyncInstance, { name, columns, primaryKey }: Table): void {
  // SQLite's own int has 64 bits.
  const declared = columns.map(
    (column) =>
      `${quote(column.name)} ${column.type === "int" ? "int4" : column.type}${column.nullable ? "" : " not null"}`,
  );
  database.exec(
    `create table ${quote(name)} (${declared.join(", ")}, primary key (${primaryKey.map(quote).join(", ")}))`,
  );
}

function write(database: DatabaseSyncInstance, verb: "insert" | "replace", tables: readonly Table[]): void {
  database.exec("begin");
  for (const { name, columns, rows } of tables) {
    const statement = database.prepare(`${verb} into ${quote(name)} values (${columns.map(() => "?").join(", ")})`);
    for (const row of rows) statement.run(...row);
  }
  database.exec("commit");
}

export const start: StartStandIn = async (contents) => {
  const tables = contents.kind === "data" ? await readSales(contents.folder) : sampleSales();
  const folder = mkdtempSync(join(tmpdir(), "medallion-adventureworks-"));
  const file = join(folder, "AdventureWorks.db");
  const database = new DatabaseSync(file, { timeout: 30_000 });
  const close = async (): Promise<void> => {
    database.close();
    rmSync(folder, { recursive: true, force: true });
  };
  try {
    // With a write-ahead log, an advance and a load need not wait for each other.
    database.exec("pragma journal_mode = wal; pragma synchronous = off");
    for (const table of tables) create(database, table);
    write(database, "insert", tables);
  } catch (error) {
    await close();
    if (contents.kind === "data") unreadable(join(contents.folder, "adventureworks"))(error);
    throw error;
  }

  let advances = 0;
  async function advance(): Promise<string> {
    const { tables: changed, news } = sampleChanges(advances++);
    write(database, "replace", changed);
    return news;
  }
  while (contents.kind === "sample" && advances < contents.advances) await advance();
  const url = `${pathToFileURL(file).href.replace(/^file:/, "sqlite:")}?schema=Sales`;
  return { env: { ADVENTUREWORKS_URL: url }, advance, close };
};
