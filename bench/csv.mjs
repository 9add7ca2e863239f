// Loads a clean CSV with files(), and with DuckDB alone. Run `npm run setup`, then: node bench/csv.mjs [MEGABYTES] [ROUNDS]
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";

const BYTES_PER_ROW = 108;

/** @param {string} path */
const quoted = (path) => `'${path.replaceAll("'", "''")}'`;

/** @param {string} sql */
async function inDuckDb(sql) {
  const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
  return (await (await instance.connect()).run(sql)).rowsChanged;
}

/**
 * Each gives the number of rows that it wrote.
 * @type {Record<string, (csv: string, out: string) => Promise<number>>}
 */
const loaders = {
  duckdb(csv, out) {
    const types = "{'Order ID': 'BIGINT', 'Quantity': 'INTEGER', 'Amount': 'DECIMAL(12,2)', 'Postal Code': 'VARCHAR'}";
    return inDuckDb(`COPY (FROM read_csv(${quoted(csv)}, types = ${types})) TO ${quoted(out)} (FORMAT parquet)`);
  },
  async medallion(csv, out) {
    /** @type {typeof import("medallion")} */
    const { bronze, files, open, t } = await import(new URL("../dist/index.js", import.meta.url).href);
    const columns = {
      order_id: t.bigint(),
      order_date: t.date(),
      shipped_at: t.timestampNtz(),
      customer: t.string(),
      postal_code: t.string(),
      product: t.string(),
      quantity: t.int(),
      amount: t.decimal(12, 2),
      weight: t.double().nullable(),
      paid: t.boolean(),
    };
    const lake = await open({ lake: out, assets: [bronze("orders", { from: files(csv), columns })] });
    const [step] = (await lake.materialize()).steps;
    await lake.close();
    if (step?.error) throw new Error(step.error.message);
    return step?.rows ?? 0;
  },
};

/**
 * @param {string} csv
 * @param {number} rows
 */
function generate(csv, rows) {
  return inDuckDb(`COPY (
    SELECT i AS "Order ID", DATE '2020-01-01' + CAST(h % 1500 AS INTEGER) AS "Order Date",
      TIMESTAMP '2020-01-01' + to_seconds(h % 130000000) AS "Shipped At", 'Customer ' || h % 200003 AS "Customer",
      lpad(CAST(h % 99991 AS VARCHAR), 5, '0') AS "Postal Code", 'Product ' || h % 5003 || ', size ' || h % 7 AS "Product",
      h % 97 AS "Quantity", CAST(h % 9999991 / 100 AS DECIMAL(12, 2)) AS "Amount",
      CASE WHEN h % 11 > 0 THEN h % 1000003 / 10000 END AS "Weight", h % 3 > 0 AS "Paid"
    FROM (SELECT range AS i, CAST(hash(range) >> 1 AS BIGINT) AS h FROM range(${rows}))) TO ${quoted(csv)}`);
}

/**
 * Each load has a process of its own, and the two take turns, so that other work on the machine weighs on both.
 * @param {number} megabytes
 * @param {number} rounds
 */
async function compare(megabytes, rounds) {
  const folder = mkdtempSync(join(tmpdir(), "medallion-bench-"));
  try {
    const [csv, out, rows] = [
      join(folder, "orders.csv"),
      join(folder, "out"),
      Math.ceil((megabytes * 1e6) / BYTES_PER_ROW),
    ];
    await generate(csv, rows);
    console.log(`${rows} rows, ${Math.round(statSync(csv).size / 1e6)} MB`);
    const results = [];
    for (let round = 0; round < rounds; round++) {
      for (const loader of Object.keys(loaders)) {
        const printed = execFileSync(process.execPath, [fileURLToPath(import.meta.url), loader, csv, out], {
          encoding: "utf8",
        });
        const { written, ...figures } = JSON.parse(printed);
        if (written !== rows) throw new Error(`${loader} wrote ${written} of ${rows} rows.`);
        results.push({ loader, ...figures, load: Number(loadavg()[0]?.toFixed(1)) });
        rmSync(out, { recursive: true });
      }
    }
    console.table(results);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const [first = "1000", second = "3", third = ""] = process.argv.slice(2);
const loader = loaders[first];
if (loader) {
  const written = await loader(second, third);
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const [seconds, cpuSeconds] = [process.uptime(), (userCPUTime + systemCPUTime) / 1e6].map((time) =>
    Number(time.toFixed(1)),
  );
  console.log(JSON.stringify({ written, seconds, cpuSeconds, peakMegabytes: Math.round(maxRSS / 1024) }));
} else await compare(Number(first), Number(second));
