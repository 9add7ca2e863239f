// Projects whose manifests are written here, for what needs no real dbt. The SQL is given as dbt would compile it.
import { createHash, randomUUID } from "node:crypto";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { dbt } from "medallion";
import { openLake, tempFolder, writeFiles } from "../support/lake.js";

export const relation = (name, schema = "main") => `"db"."${schema}"."${name}"`;

function node(kind, name, file, more) {
  const names = { unique_id: `${kind}.shop.${name}`, name, alias: name, relation_name: relation(name, more.schema) };
  return {
    resource_type: kind,
    package_name: "shop",
    database: "db",
    schema: "main",
    original_file_path: file,
    config: {},
    ...names,
    ...more,
  };
}

function query(kind, name, sql, parents, more) {
  const checksum = { name: "sha256", checksum: createHash("sha256").update(sql.trim()).digest("hex") };
  const depends_on = { nodes: parents.map(({ unique_id }) => unique_id) };
  return node(kind, name, `${kind}s/${name}.sql`, { text: sql, compiled_code: sql, checksum, depends_on, ...more });
}

export const seed = (name, text, config = {}) => node("seed", name, `seeds/${name}.csv`, { text, config });
export const model = (name, sql, parents = [], more = {}) => query("model", name, sql, parents, more);
export const dataTest = (name, sql, parents, config = {}) => query("test", name, sql, parents, { config });
export const snapshot = (name, sql, parents, config) => query("snapshot", name, sql, parents, { config });
export const source = (name, more = {}) =>
  node("source", name, "models/sources.yml", { text: "sources: []", source_name: "crm", schema: "crm", ...more });

/** Writes the nodes' files, and then a manifest as a compile with these arguments would. */
export async function compile(folder, nodes, args: object = { full_refresh: true }) {
  writeFiles(folder, Object.fromEntries(nodes.map(({ original_file_path, text }) => [original_file_path, text])));
  await sleep(15);
  const metadata = { adapter_type: "duckdb", invocation_id: randomUUID(), generated_at: new Date().toISOString() };
  const byId = (isSource) =>
    Object.fromEntries(
      nodes.filter((each) => (each.resource_type === "source") === isSource).map((each) => [each.unique_id, each]),
    );
  writeFiles(folder, {
    "target/manifest.json": JSON.stringify({ metadata, nodes: byId(false), sources: byId(true), macros: {} }),
    "target/run_results.json": JSON.stringify({ metadata, args }),
  });
  await sleep(15);
}

export async function openProject(nodes, options = {}, args?: object, files = {}) {
  const root = tempFolder();
  const folder = join(root, "shop");
  writeFiles(folder, { "dbt_project.yml": "name: shop", "profiles.yml": "{}", ...files });
  await compile(folder, nodes, args);
  const lake = await openLake([dbt(folder, { command: "no-such-dbt", ...options })]);
  return Object.assign(lake, { folder });
}
