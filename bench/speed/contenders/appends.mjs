// Appends one small file in each of many runs, and prints the sizes of the table's commits and data.
import { mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const { size, lake: root } = JSON.parse(process.env.BENCH_TASK ?? "");
/** @type {typeof import("medallion")} */
const { bronze, files, open, t } = await import(process.env.BENCH_LIBRARY ?? "");

const inbox = join(root, "inbox");
const table = join(root, "lake/bronze/loaded");
mkdirSync(inbox, { recursive: true });
const loaded = bronze("loaded", { from: files(inbox), write: "append", columns: { id: t.int() } });
const lake = await open({ lake: join(root, "lake"), assets: [loaded] });
for (let run = 0; run < size; run++) {
  writeFileSync(join(inbox, `orders-${run}.csv`), `id\n${run}\n`);
  const [step] = (await lake.materialize({ observe: true })).steps;
  if (step?.error) throw new Error(step.error.message);
}
const rows = (await lake.read(loaded)).length;
await lake.close();
if (rows !== size) throw new Error(`${size} files gave ${rows} rows.`);

/** @type {(folder: string, ending: string) => number} */
const kilobytes = (folder, ending) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(ending))
    .reduce((total, name) => total + statSync(join(folder, name)).size / 1000, 0);

const sizes = { logKb: kilobytes(join(table, "_delta_log"), ".json"), dataKb: kilobytes(table, ".parquet") };
console.log(JSON.stringify({ cpuMs: (process.cpuUsage().user + process.cpuUsage().system) / 1000, ...sizes }));
