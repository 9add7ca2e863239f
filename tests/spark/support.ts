import { readFileSync } from "node:fs";
import { join } from "node:path";
import { silver } from "medallion";
import { onTestFinished } from "vitest";
import { SparkSession } from "../../runtime/engines/spark/session.js";

export const onSpark = (name, options) => silver(name, { engine: "spark", ...options });

/** Spark as another user of the lake has it. */
export function sparkSession() {
  const session = new SparkSession();
  onTestFinished(() => session.close());
  return session;
}

export const delta = (lake, key) => `delta.\`${join(lake.path, ...key.split("."))}\``;

export async function rowsOf(lake, asset) {
  return (await lake.read(asset)).sort((a, b) => a.id - b.id);
}

/** The actions of one commit. */
export function actionsOf(lake, key, version) {
  const file = join(lake.path, ...key.split("."), "_delta_log", `${String(version).padStart(20, "0")}.json`);
  return readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}
