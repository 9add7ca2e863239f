import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";
import { bronze, silver, t } from "medallion";
import { expect, onTestFinished, test } from "vitest";
import { openLake, tempFolder } from "../support/lake.js";
import { needs, tpchgen } from "../support/prerequisites.js";
import { rowDifferences, stepDifferences } from "./twins.js";

const TABLES = ["region", "nation", "supplier", "customer", "part", "partsupp", "orders", "lineitem"];
const KEYS = { orders: ["o_orderkey"], lineitem: ["l_orderkey", "l_linenumber"] };
const QUERIES = readFileSync(new URL("tpch.sql", import.meta.url), "utf8")
  .split(/^-- q\d+$/m)
  .slice(1);

/** Orders fall into 11 lots by their key. After each batch the lake holds those from `first` to `last`. */
const START = { first: 0, last: 4 };
const BATCHES = {
  inserted: { first: 0, last: 7 },
  deleted: { first: 3, last: 7 },
  "inserted and deleted": { first: 6, last: 10 },
};

const TYPES = {
  INTEGER: t.int,
  BIGINT: t.bigint,
  HUGEINT: t.bigint,
  DOUBLE: t.double,
  DATE: t.date,
  VARCHAR: t.string,
};

async function columnsOf(connection, sql) {
  const described = (await connection.runAndReadAll(`describe ${sql}`)).getRows();
  const typeOf = (name) => TYPES[name]?.() ?? t.decimal(...name.match(/\d+/g).map(Number));
  return Object.fromEntries(described.map(([name, type]) => [name, typeOf(type).nullable()]));
}

/** The tables as bronze assets, and each query twice: as `qN`, and as `qN_full`, which is never incremental. */
async function declare(folder) {
  const instance = await DuckDBInstance.create(":memory:");
  onTestFinished(() => instance.closeSync());
  const connection = await instance.connect();
  const sources = {};
  for (const name of TABLES) {
    const sql = `from '${folder}/${name}.parquet'`;
    await connection.run(`create view ${name} as ${sql}`);
    const batched = name in KEYS && {
      sql: `${sql} where ${KEYS[name][0]} % 11 between $first and $last`,
      params: { first: t.int(), last: t.int() },
      write: { merge: KEYS[name], deleteMissing: true },
    };
    sources[name] = bronze(name, { columns: await columnsOf(connection, sql), sql, ...batched });
  }
  const assets = [];
  for (const [index, sql] of QUERIES.entries()) {
    const deps = Object.fromEntries(
      Object.entries(sources).filter(([name]) => new RegExp(`(from|join|,) ${name}\\b`).test(sql)),
    );
    const common = { deps, sql, columns: await columnsOf(connection, sql) };
    assets.push(silver(`q${index + 1}`, { ...common, incremental: "require" }));
    assets.push(silver(`q${index + 1}_full`, { ...common, incremental: false }));
  }
  return assets;
}

test.runIf(needs(tpchgen, "tpchgen-cli"))("TPC-H's queries equal a full build after each batch of orders", async () => {
  const folder = tempFolder();
  execFileSync(tpchgen, ["parquet", "--scale-factor", "0.01", "--output-dir", folder, "--quiet"]);
  const lake = await openLake(await declare(folder));
  expect(QUERIES).toHaveLength(22);
  expect((await lake.materialize({ params: START })).steps.filter(({ error }) => error)).toEqual([]);

  const incremental = {};
  const changed = new Set();
  for (const [batch, params] of Object.entries(BATCHES)) {
    const { steps } = await lake.materialize({ params });
    expect(steps.filter(({ error }) => error)).toEqual([]);
    incremental[batch] = [];
    for (let number = 1; number <= QUERIES.length; number++) {
      const [own, twin] = [`silver.q${number}`, `silver.q${number}_full`];
      const [step, full] = [own, twin].map((key) => steps.find(({ asset }) => asset === key));
      const rows = rowDifferences(own, await lake.query(`from ${own}`), await lake.query(`from ${twin}`));
      expect([...rows, ...stepDifferences(step, full)], `${own}, with orders ${batch}`).toEqual([]);
      if (step?.incrementalBy) incremental[batch].push(number);
      if (full?.outcome === "written") changed.add(number);
    }
  }
  // The others read neither orders nor their lines.
  expect(changed.size).toBe(19);
  expect(incremental).toEqual({
    inserted: [1, 5, 6, 7, 8, 9, 12, 19],
    deleted: [1, 5, 7, 8, 9, 12],
    "inserted and deleted": [1, 5, 7, 8, 9, 12],
  });
});
