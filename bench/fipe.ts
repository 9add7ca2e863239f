// FIPE's pipeline against its stand-in, on real data.
//   npm run bench:fipe -- browser [DIR]   over 5,000 prices in Chromium: prices a second, and memory (Linux only)
//   npm run bench:fipe -- history [DIR]   24 months by the api route, through to gold, against DIR/expected.json
import { deepStrictEqual } from "node:assert";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { loadavg, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { clone } from "../demo/notes.js";
import { readCatalogue } from "../demo/stand-ins/fipe/records.js";
import { serveSite } from "../demo/stand-ins/fipe/site.js";

const SETTINGS: Record<string, Record<string, string>> = {
  browser: { FIPE_VIA: "browser", FIPE_FROM: "2024-08", FIPE_BRANDS: "VW - VolksWagen,GM - Chevrolet" },
  history: { FIPE_VIA: "api", FIPE_FROM: "2022-09", FIPE_BRANDS: "" },
};

const [kind = "browser", folder = join(clone, "../shared/data")] = process.argv.slice(2);
if (!SETTINGS[kind]) throw new Error(`There is no benchmark "${kind}". Give browser or history.`);
const data = resolve(process.env.INIT_CWD ?? ".", folder);

/** A process may end between being listed and being read. */
function procFile(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return "";
  }
}

function descendants(pid: number): number[] {
  const parents = readdirSync("/proc").map(
    (name) => [Number(name), /\) \S (\d+)/.exec(procFile(`${name}/stat`))?.[1]] as const,
  );
  const below = (parent: number): number[] =>
    parents.flatMap(([child, its]) => (child && Number(its) === parent ? [child, ...below(child)] : []));
  return below(pid);
}

/** Proportional set sizes, which count a page that processes share once. */
function mebibytes(pids: readonly number[]): number {
  const sizes = pids.map((pid) => Number(/^Pss:\s+(\d+)/m.exec(procFile(`${pid}/smaps_rollup`))?.[1] ?? 0));
  return Math.round(sizes.reduce((sum, size) => sum + size, 0) / 1024);
}

const cpuByProcess = new Map<number, number>();

function noteCpu(pids: readonly number[]): void {
  for (const pid of pids) {
    const [user, system] = procFile(`${pid}/stat`).split(") ")[1]?.split(" ").slice(11, 13) ?? [];
    if (system) cpuByProcess.set(pid, (Number(user) + Number(system)) / 100);
  }
}

const lake = mkdtempSync(join(tmpdir(), "medallion-bench-"));
const catalogue = await readCatalogue(data);
const stretch = kind === "browser" ? 1000 : 100_000;
const peaks: { medallion: number; chromium: number }[] = [];
let prices = 0;
const site = await serveSite(catalogue, {
  fault(endpoint) {
    if (endpoint === "ConsultarValorComTodosParametros") prices++;
    return undefined;
  },
});
const env = {
  ...process.env,
  ...SETTINGS[kind],
  FIPE_URL: site.url,
  FIPE_DELAY: "0",
  MEDALLION_DEMO_LAKE: lake,
  REDIS_URL: "",
};
const command = [join(clone, "bin/medallion.js"), "--lake", lake];

try {
  const started = performance.now();
  const child = spawn(process.execPath, [...command, "materialize", "group:fipe"], {
    cwd: clone,
    env,
    stdio: "inherit",
  });
  const sampling = setInterval(() => {
    if (process.platform !== "linux" || child.pid === undefined) return;
    const browsers = descendants(child.pid);
    noteCpu([child.pid, ...browsers]);
    const at = Math.floor(prices / stretch);
    peaks[at] = {
      medallion: Math.max(peaks[at]?.medallion ?? 0, mebibytes([child.pid])),
      chromium: Math.max(peaks[at]?.chromium ?? 0, mebibytes(browsers)),
    };
  }, 1000);
  const [status] = await once(child, "exit");
  clearInterval(sampling);
  const seconds = (performance.now() - started) / 1000;
  deepStrictEqual(status, 0);

  const sql = "select count(*)::int as rows, sum(average_price) as price_sum from gold.fipe_fact_price";
  const [gold] = JSON.parse(
    execFileSync(process.execPath, [...command, "query", sql, "--json"], { cwd: clone, env, encoding: "utf8" }),
  );
  const cpu = [...cpuByProcess.values()].reduce((sum, each) => sum + each, 0);
  console.log(`${prices} prices in ${seconds.toFixed(0)} s: ${(prices / seconds).toFixed(1)} a second.`);
  console.log(`CPU: ${cpu.toFixed(0)} s without the stand-in. Load average: ${loadavg()[1]?.toFixed(1)}.`);
  console.log(`Gold: ${gold.rows} rows, summing to ${gold.price_sum}.`);
  console.log(`Peak MiB in each ${stretch} prices:`);
  console.table(peaks);
  deepStrictEqual(gold.rows, prices);
  if (kind === "history")
    deepStrictEqual(gold, JSON.parse(readFileSync(join(data, "expected.json"), "utf8")).fipe["2022-09_to_2024-08"]);
} finally {
  await site.close();
  catalogue.close?.();
  rmSync(lake, { recursive: true, force: true });
}
