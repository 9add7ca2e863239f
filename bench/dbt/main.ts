// Whole commands against `dbt build`, on copies of a project that has its packages and its profiles.yml in its folder.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { packageRoot } from "../../runtime/package-root.js";
import { ensureDbt } from "../../scripts/setup/dbt.mjs";
import { compareTables, compareVerdicts } from "./compare.js";

const USAGE = "npm run bench:dbt -- FOLDER --change SEED.csv [--vars JSON] [--rounds 3]";
const text = { type: "string" } as const;
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { change: text, vars: text, rounds: text },
});
const [given] = positionals;
const { change, vars, rounds = "3" } = values;
if (!given || !change) throw new Error(`Usage: ${USAGE}`);

const command = await ensureDbt();
const root = mkdtempSync(join(tmpdir(), "medallion-dbt-"));
process.once("exit", () => rmSync(root, { recursive: true, force: true }));
const folder = join(root, "project");
const lake = join(root, "lake");
const isBuilt = (path: string): boolean => /^(target|logs|\.git)$|\.duckdb(\.wal)?$/.test(basename(path));
cpSync(resolve(process.env.INIT_CWD ?? ".", given), folder, { recursive: true, filter: (path) => !isBuilt(path) });
const options = { command, ...(vars && { vars: JSON.parse(vars) }) };
const config = `import { dbt, defineConfig } from "medallion";
export default defineConfig({ assets: [dbt("./project", ${JSON.stringify(options)})] });`;
writeFileSync(join(root, "medallion.config.ts"), config);

function timed([program, ...args]: readonly string[], cwd: string): { seconds: number; stdout: string } {
  const env = { ...process.env, DBT_SEND_ANONYMOUS_USAGE_STATS: "false", DO_NOT_TRACK: "1", MEDALLION_LAKE: "" };
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(program as string, args, {
    cwd,
    env,
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  });
  if (status !== 0) throw new Error(`${args.join(" ")} failed:\n${stdout.slice(-3000)}${stderr}`);
  return { seconds: (performance.now() - start) / 1000, stdout };
}

const dbt = (...args: string[]) => timed([...command, ...args, ...(vars ? ["--vars", vars] : [])], folder);
const medallion = (...args: string[]) =>
  timed([process.execPath, join(packageRoot(), "bin/medallion.js"), ...args], root);

function median(measure: () => number): number {
  const times = Array.from({ length: Number(rounds) }, measure).sort((a, b) => a - b);
  return times[times.length >> 1] as number;
}

function dropLastRow(): void {
  const file = join(folder, change as string);
  writeFileSync(file, readFileSync(file, "utf8").replace(/[^\n]+\n*$/, ""));
}

function report(title: string, ours: number, theirs: number): void {
  console.log(
    `${title}: ${ours.toFixed(2)} s, dbt build ${theirs.toFixed(1)} s, ${(theirs / ours).toFixed(1)} times as fast`,
  );
}

console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model}; Medallion's times are medians of ${rounds}, and dbt runs once`,
);
// dbt does not wait for a seed that is read as a source, so the seeds come first, untimed. That also warms its parse.
dbt("seed");
const dbtFromNothing = dbt("build").seconds;
const database = readdirSync(folder).find((name) => name.endsWith(".duckdb"));
if (!database) throw new Error("The profile has to keep its database in a .duckdb file in the project's folder.");
const reference = { folder: join(root, "reference"), database };
cpSync(folder, reference.folder, { recursive: true });
dbt("compile", "--full-refresh");

let built = "";
const fromNothing = median(() => {
  for (const path of [lake, join(folder, "target/medallion")]) rmSync(path, { recursive: true, force: true });
  const { seconds, stdout } = medallion("materialize", "--json");
  built = stdout;
  return seconds;
});
report("From nothing, given a manifest", fromNothing, dbtFromNothing);

const setting = { folder, root, options };
const comparisons = {
  tables: await compareTables(setting, lake, reference),
  "test verdicts": await compareVerdicts(setting, lake, reference, JSON.parse(built)),
};
for (const [what, { compared, differences }] of Object.entries(comparisons)) {
  console.log(`${compared - differences.length} of ${compared} ${what} equal dbt's`);
  for (const difference of differences) console.log(`  ${difference}`);
}

console.log(`status: ${median(() => medallion("status").seconds).toFixed(2)} s`);
let steps = 0;
const afterChange = median(() => {
  dropLastRow();
  const { seconds, stdout } = medallion("materialize", "--json");
  steps = JSON.parse(stdout).steps.length;
  return seconds;
});
report(`After a change to ${change} (${steps} steps)`, afterChange, dbt("build").seconds);
