// A table of orders in PostgreSQL, MariaDB and SQLite. The servers are started here, on loopback and a free port.
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DatabaseSync } from "@photostructure/sqlite";
import mysql from "mysql2/promise";
import pg from "pg";
import { findMariaDb, findPostgres } from "../../scripts/setup/database-servers.mjs";

const NOBODY = 65_534;
const COLUMNS = `id bigint primary key, customer_id int4 not null, note varchar(80), total decimal(12,2), weight double precision,
  paid boolean, due date, placed_at datetime(6)`;
const SAME_EVERYWHERE = "n, n % 5000, concat('order for customer ', n % 5000), n * 7919 % 1000000 / 100.0";

const folders: string[] = [];
const servers: ChildProcess[] = [];

function newFolder(): string {
  folders.push(mkdtempSync(join(tmpdir(), "medallion-bench-database-")));
  return folders.at(-1) as string;
}

async function freePort(): Promise<number> {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), "close");
  return port;
}

async function onceUp<Client>(connect: () => Promise<Client>, tries = 600): Promise<Client> {
  return connect().catch(async (error: unknown) => {
    if (tries === 0) throw error;
    await sleep(100);
    return onceUp(connect, tries - 1);
  });
}

async function postgresOrders(rows: number): Promise<string | undefined> {
  const programs = findPostgres();
  if (!programs) return undefined;
  const [folder, port] = [newFolder(), await freePort()];
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (user) chownSync(folder, NOBODY, NOBODY);
  const options = { ...user, cwd: folder, stdio: "ignore" } as const;
  const setUp = ["-D", "data", "-U", "bench", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"];
  execFileSync(join(programs, "initdb"), setUp, options);
  const settings = ["-D", "data", "-h", "127.0.0.1", "-p", String(port), "-k", "", "-F"];
  servers.push(spawn(join(programs, "postgres"), settings, options));
  const url = `postgresql://bench@127.0.0.1:${port}/postgres`;
  const client = await onceUp(async () => {
    const attempt = new pg.Client(url);
    await attempt.connect();
    return attempt;
  });
  await client.query(`create table orders (${COLUMNS.replace("datetime", "timestamp")});
    insert into orders select ${SAME_EVERYWHERE}, n / 7.0::float8, n % 3 = 0, date '2020-01-01' + (n % 1000)::int,
      timestamp '2020-01-01' + n * interval '1 second' from generate_series(1, ${rows}::bigint) n`);
  await client.query("vacuum analyze orders");
  await client.end();
  return url;
}

async function mariaDbOrders(rows: number): Promise<string | undefined> {
  const program = findMariaDb();
  if (!program) return undefined;
  const [folder, port] = [newFolder(), await freePort()];
  const common = ["--no-defaults", `--datadir=${folder}/data`, `--user=${userInfo().username}`];
  const options = { stdio: "ignore" } as const;
  execFileSync("mariadb-install-db", [...common, "--auth-root-authentication-method=normal"], options);
  const place = [`--port=${port}`, "--bind-address=127.0.0.1", `--socket=${folder}/socket`];
  servers.push(spawn(program, [...common, ...place, "--character-set-server=utf8mb4"], options));
  const url = `mysql://root@127.0.0.1:${port}/test`;
  const client = await onceUp(() => mysql.createConnection(url));
  await client.query(`create table orders (${COLUMNS.replace("boolean", "bit")})`);
  await client.query(`insert into orders select ${SAME_EVERYWHERE}, n / 7e0, n % 3 = 0, date '2020-01-01' + interval n % 1000 day,
    timestamp '2020-01-01 00:00:00' + interval n second from (select seq as n from seq_1_to_${rows}) numbers`);
  await client.end();
  return url;
}

async function sqliteOrders(rows: number): Promise<string> {
  const file = join(newFolder(), "shop.db");
  const client = new DatabaseSync(file);
  client.exec(`create table orders (${COLUMNS.replace("bigint", "integer")});
    with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < ${rows})
    insert into orders select ${SAME_EVERYWHERE}, n / 7.0, n % 3 = 0, date('2020-01-01', (n % 1000) || ' days'),
      datetime('2020-01-01', n || ' seconds') from numbers`);
  client.close();
  return `sqlite:${file}`;
}

const MAKERS = { postgres: postgresOrders, mysql: mariaDbOrders, sqlite: sqliteOrders };
const urls = new Map<string, Promise<string | undefined>>();

/** The URL of a database whose table `orders` has so many rows. Undefined if its server is not installed. */
export function ordersIn(product: keyof typeof MAKERS, rows: number): Promise<string | undefined> {
  const key = `${product} ${rows}`;
  if (!urls.has(key)) urls.set(key, MAKERS[product](rows));
  return urls.get(key) as Promise<string | undefined>;
}

export async function removeDatabases(): Promise<void> {
  urls.clear();
  const running = servers.splice(0).filter(({ exitCode, signalCode }) => exitCode === null && signalCode === null);
  await Promise.all(running.map((server) => server.kill("SIGQUIT") && once(server, "exit")));
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
