// Writes the orders to a new table of PostgreSQL: by an output from a built lake, or by psql's COPY from a ready CSV file.
import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { bronze, database, open, output } from "medallion";
import pg from "pg";
import { findPostgres } from "../../../scripts/setup/database-servers.mjs";
import { ORDER_COLUMNS } from "./order-columns.mjs";

const { size, lake: folder, input, phase } = JSON.parse(process.env.BENCH_TASK ?? "");
const isOutput = process.argv[2] === "into";

/** @param {string} command */
const psql = (command) =>
  execFileSync(join(findPostgres() ?? "", "psql"), ["-X", "-q", "-c", command, input], { cwd: folder });

async function openLake() {
  const shop = database(input, { observe: false });
  const orders = bronze("orders", {
    columns: ORDER_COLUMNS,
    from: shop.table("orders"),
  });
  const written = output("written", { deps: { orders }, sql: "from orders", to: shop.into("written") });
  return open({ lake: folder, assets: [orders, written] });
}

mkdirSync(folder, { recursive: true });
const client = new pg.Client(input);
await client.connect();
await client.query("drop table if exists written");
await client.query("checkpoint");
const lake = isOutput ? await openLake() : undefined;

if (phase === "prepare") {
  if (lake) await lake.materialize({ select: "bronze.orders" });
  else psql("\\copy orders to 'orders.csv' csv");
} else {
  if (!lake) await client.query("create table written (like orders)");
  const [began, start, before] = [Date.now(), performance.now(), process.cpuUsage()];
  if (lake) await lake.materialize();
  else psql("\\copy written from 'orders.csv' csv");
  const workMs = performance.now() - start;
  const { user, system } = process.cpuUsage(before);
  const { rows } = await client.query("select count(*) from (table written intersect all table orders) same");
  if (Number(rows[0].count) !== size) throw new Error(`Only ${rows[0].count} of ${size} rows arrived unchanged.`);
  const usage = lake && { cpuMs: (user + system) / 1000, peakMb: process.resourceUsage().maxRSS / 1024 };
  console.log(JSON.stringify({ began, workMs, ...usage }));
}
await lake?.close();
await client.end();
