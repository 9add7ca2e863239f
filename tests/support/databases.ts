// Real database servers, on loopback and a free port, for the length of one test file.
import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chownSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { DatabaseSync } from "@photostructure/sqlite";
import mysql from "mysql2/promise";
import pg from "pg";
import { afterAll, beforeAll, onTestFinished, vi } from "vitest";
import type { Table } from "../../demo/stand-ins/adventureworks/tables.js";
import { tempFolder } from "./lake.js";
import { mariadb, needs, postgresPrograms } from "./prerequisites.js";

export type ProductName = "PostgreSQL" | "MariaDB" | "SQLite" | "SQL Server";

/** An empty database with the schema `Sales`. In `run`, double quotes go round names on every product. */
export interface TestDatabase {
  readonly product: ProductName;
  readonly url: string;
  run(sql: string): Promise<unknown>;
}

interface TestServer {
  /** For the length of one test. */
  fresh(): Promise<Omit<TestDatabase, "product">>;
  stop(): Promise<void>;
}

export const PASSWORD = "p@ss/w:rd #9";
const NOBODY = 65_534;
const execute = promisify(execFile);

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** Runs a server until `stop`, which also removes its folder. Resolves once `connect` does. */
async function launch<Client>(
  program: string,
  args: string[],
  folder: string,
  options: object,
  connect: () => Promise<Client>,
) {
  const child = spawn(program, args, { ...options, stdio: ["ignore", "ignore", "pipe"] });
  let printed = "";
  child.stderr.on("data", (text) => {
    printed += text;
  });
  const ended = once(child, "exit");
  const stop = async () => {
    // PostgreSQL's "stop at once", which also ends its children.
    child.kill(program.endsWith("postgres") ? "SIGQUIT" : "SIGKILL");
    await ended;
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  const failed = ended.then(() => Promise.reject(new Error(`${program} ended:\n${printed}`)));
  failed.catch(() => {});
  try {
    return { stop, admin: await Promise.race([vi.waitFor(connect, { timeout: 120_000, interval: 100 }), failed]) };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function startPostgres(): Promise<TestServer> {
  const folder = mkdtempSync(join(tmpdir(), "medallion-postgres-"));
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY, cwd: folder } : {};
  if (user.uid) chownSync(folder, NOBODY, NOBODY);
  const [data, secret] = [join(folder, "data"), join(folder, "password")];
  writeFileSync(secret, PASSWORD, { mode: 0o644 });
  const setUp = ["-D", data, "-U", "tester", "-A", "md5", "--pwfile", secret, "-E", "UTF8", "--locale=C", "--no-sync"];
  await execute(join(postgresPrograms as string, "initdb"), setUp, user);
  const port = await freePort();
  // Unusual defaults, which must not show in any value.
  const settings = [
    "listen_addresses=127.0.0.1",
    "unix_socket_directories=",
    "fsync=off",
    "timezone=Asia/Kathmandu",
    "datestyle=German",
    "extra_float_digits=-3",
    "bytea_output=escape",
  ];
  const urlOf = (name: string) => `postgres://tester:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/${name}`;
  const connect = async (name = "postgres") => {
    const client = new pg.Client(urlOf(name)).on("error", () => {});
    await client.connect();
    return client;
  };
  const args = ["-D", data, "-p", String(port), ...settings.flatMap((setting) => ["-c", setting])];
  const { admin, stop } = await launch(join(postgresPrograms as string, "postgres"), args, folder, user, connect);
  let count = 0;
  return {
    stop,
    async fresh() {
      const name = `shop${count++}`;
      await admin.query(`create database ${name}`);
      const client = await connect(name);
      onTestFinished(() => client.end());
      await client.query('create schema "Sales"');
      return { url: urlOf(name), run: async (sql) => (await client.query(sql)).rows };
    },
  };
}

async function startMariaDb(): Promise<TestServer> {
  const folder = mkdtempSync(join(tmpdir(), "medallion-mariadb-"));
  const common = [
    "--no-defaults",
    `--datadir=${folder}/data`,
    `--user=${userInfo().username}`,
    "--innodb-log-file-size=8M",
    "--innodb-flush-method=nosync",
  ];
  await execute("mariadb-install-db", [
    ...common,
    "--auth-root-authentication-method=normal",
    "--skip-test-db",
    "--skip-name-resolve",
  ]);
  const port = await freePort();
  const settings = [
    `--port=${port}`,
    "--bind-address=127.0.0.1",
    `--socket=${folder}/socket`,
    "--skip-name-resolve",
    "--character-set-server=utf8mb4",
    "--default-time-zone=+05:45",
  ];
  const connect = () => mysql.createConnection({ host: "127.0.0.1", port, user: "root", multipleStatements: true });
  const { admin, stop } = await launch(mariadb as string, [...common, ...settings], folder, {}, connect);
  admin.on("error", () => {});
  await admin.query("set sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES,STRICT_ALL_TABLES'");
  await admin.query(
    `create user tester@'127.0.0.1' identified by '${PASSWORD}'; grant all on *.* to tester@'127.0.0.1'`,
  );
  return {
    stop,
    async fresh() {
      await admin.query("drop database if exists Sales; create database Sales");
      const url = `mysql://tester:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/Sales`;
      return { url, run: async (sql) => (await admin.query(sql))[0] };
    },
  };
}

export function sqliteDatabase(): TestDatabase {
  const file = join(tempFolder(), "Sales.db");
  const client = new DatabaseSync(":memory:", { timeout: 60_000 });
  onTestFinished(() => client.close());
  client.prepare('attach ? as "Sales"').run(file);
  client.exec('pragma "Sales".synchronous = off; pragma "Sales".user_version = 1');
  return { product: "SQLite", url: `sqlite:${file}`, run: async (sql) => client.exec(sql) };
}

/** The server of `MSSQL_URL`, on which each test creates a database and drops it. */
async function joinSqlServer(): Promise<TestServer> {
  const { parseAddress } = await import("../../runtime/sources/database/address.js");
  const { allRows } = await import("../../runtime/sources/database/dialect.js");
  const { sqlServer } = await import("../../runtime/sources/database/dialects/sql-server.js");
  const runOn = (url: string) => async (text: string) => {
    const connection = await sqlServer.connect(parseAddress(url, "."), 30_000);
    return allRows(connection, { text, values: [] }).finally(() => connection.close());
  };
  const admin = runOn(process.env.MSSQL_URL as string);
  return {
    stop: async () => {},
    async fresh() {
      const name = `medallion_test_${randomBytes(4).toString("hex")}`;
      await admin(`create database ${name}`);
      onTestFinished(async () => {
        await admin(`alter database ${name} set single_user with rollback immediate; drop database ${name}`);
      });
      const url = Object.assign(new URL(process.env.MSSQL_URL as string), { pathname: name }).href;
      await runOn(url)("create schema Sales");
      return { url, run: runOn(url) };
    },
  };
}

const STARTS: Record<ProductName, () => Promise<TestServer>> = {
  PostgreSQL: startPostgres,
  MariaDB: startMariaDb,
  SQLite: async () => ({ fresh: async () => sqliteDatabase(), stop: async () => {} }),
  "SQL Server": joinSqlServer,
};

/** For `describe.runIf`. SQL Server is no prerequisite: it is listed only when `MSSQL_URL` is set. */
export const products = (): { product: ProductName; present: boolean }[] => [
  { product: "SQLite", present: true },
  { product: "PostgreSQL", present: needs(postgresPrograms, "a PostgreSQL server (Debian's postgresql)") },
  { product: "MariaDB", present: needs(mariadb, "a MariaDB server (Debian's mariadb-server-core)") },
  ...(process.env.MSSQL_URL ? [{ product: "SQL Server" as const, present: true }] : []),
];

/** Inside a `describe`: starts the server, and gives the function that makes a database on it. */
export function useServer(product: ProductName): () => Promise<TestDatabase> {
  let server: TestServer;
  beforeAll(async () => {
    server = await STARTS[product]();
  });
  afterAll(() => server?.stop());
  return async () => ({ ...(await server.fresh()), product });
}

/** The nearest to SQL Server's types, where a product spells them differently. */
const SPELLINGS: Record<ProductName, Record<string, string>> = {
  PostgreSQL: {
    nvarchar: "varchar",
    nchar: "char",
    tinyint: "smallint",
    bit: "boolean",
    datetime: "timestamp(3)",
    money: "numeric(19,4)",
    smallmoney: "numeric(10,4)",
    uniqueidentifier: "uuid",
  },
  MariaDB: {
    nvarchar: "varchar",
    nchar: "char",
    datetime: "datetime(3)",
    money: "decimal(19,4)",
    smallmoney: "decimal(10,4)",
    uniqueidentifier: "char(36)",
    xml: "longtext",
  },
  SQLite: { int: "int4" },
  "SQL Server": {},
};

export async function loadTables({ product, run }: TestDatabase, tables: readonly Table[]) {
  const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;
  const prefix = product === "SQL Server" ? "N" : "";
  for (const { name, columns, primaryKey, rows } of tables) {
    const declared = columns.map(({ name: column, type, nullable }) => {
      const spelt = type.replace(/^\w+/, (base) => SPELLINGS[product][base] ?? base);
      return `${quote(column)} ${spelt} ${nullable ? "null" : "not null"}`;
    });
    const key = primaryKey.length > 0 ? [`primary key (${primaryKey.map(quote).join(", ")})`] : [];
    await run(`create table "Sales".${quote(name)} (${[...declared, ...key].join(", ")})`);
    const literal = (cell: string | null, index: number) => {
      if (cell === null) return "null";
      return product === "MariaDB" && columns[index]?.type === "bit"
        ? cell
        : `${prefix}'${cell.replaceAll("'", "''")}'`;
    };
    // SQL Server's limit for one statement.
    for (let start = 0; start < rows.length; start += 1000) {
      const values = rows.slice(start, start + 1000).map((row) => `(${row.map(literal).join(", ")})`);
      await run(`insert into "Sales".${quote(name)} values ${values.join(", ")}`);
    }
  }
}
