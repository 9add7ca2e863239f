// How soon the API answers while a body keeps a core busy.
//   npm run bench:server -- [--seconds N]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { parseArgs } from "node:util";
import { root } from "../scripts/setup/places.mjs";
import type { RunView, Started } from "../ui/api/index.js";

const TARGET_MS = 100;
const { values: flags } = parseArgs({ options: { seconds: { type: "string", default: "15" } } });

/** 50 light assets, and one whose body never yields until it is told to stop. */
const CONFIG = `
  import { existsSync, writeFileSync } from "node:fs";
  import { bronze, defineConfig, silver, t } from "medallion";
  const columns = { n: t.int() };
  const light = Array.from({ length: 25 }, (_, index) => {
    const raw = bronze("light_" + index, { columns, sql: "select 1 as n" });
    return silver("light_" + index, { group: "light", deps: { raw }, columns, sql: "from raw" });
  });
  const heavy = bronze("heavy", { columns, run() {
    writeFileSync("spinning", "");
    let n = 1;
    while (!existsSync("enough")) for (let turn = 0; turn < 1e7; turn++) n = Math.imul(n, 48271);
    return [{ n }];
  } });
  export default defineConfig({ assets: [...light, heavy] });`;

const folder = mkdtempSync(join(tmpdir(), "medallion-bench-"));
writeFileSync(join(folder, "medallion.config.ts"), CONFIG);
const server = spawn(process.execPath, [join(root, "bin/medallion.js"), "serve", "--port", "0", "--json"], {
  cwd: folder,
  env: { ...process.env, MEDALLION_LAKE: "", MEDALLION_TOKENS: "", REDIS_URL: "" },
  stdio: ["ignore", "pipe", "inherit"],
});
const exited = once(server, "exit");
const { url } = JSON.parse(String((await once(server.stdout, "data"))[0])) as { url: string };

async function call(path: string, body?: object): Promise<string> {
  const post = body && { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(url + path, post);
  const text = await response.text();
  if (!response.ok) throw new Error(`${path} gave ${response.status}: ${text}`);
  return text;
}

const start = async (select: string): Promise<string> =>
  (JSON.parse(await call("/api/runs", { select })) as Started).id;

async function succeeded(id: string): Promise<void> {
  for (;;) {
    const { status, endedAt } = JSON.parse(await call(`/api/runs/${id}`)) as RunView;
    if (status === "succeeded") return;
    if (endedAt) throw new Error(`Run ${id} ${status}.`);
    await setTimeout(100);
  }
}

/** The server's CPU time so far, where Linux tells it. It means something on a busy machine too. */
function cpuMs(): number {
  const path = `/proc/${server.pid}/stat`;
  const fields = existsSync(path) ? (readFileSync(path, "utf8").split(") ")[1] ?? "").split(" ") : [];
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

const page = new AbortController();
try {
  await succeeded(await start("group:light"));
  const events = await fetch(`${url}/api/events`, { signal: page.signal });
  events.body?.pipeTo(new WritableStream()).catch(() => {});
  const id = await start("bronze.heavy");
  while (!existsSync(join(folder, "spinning"))) await setTimeout(50);

  const routes = [
    "/healthz",
    "/api/status",
    "/api/graph",
    "/api/assets/bronze.heavy",
    "/api/runs",
    "/api/runs/:id",
    "/metrics",
  ];
  const times = new Map(routes.map((route) => [route, [] as number[]]));
  const cpuBefore = cpuMs();
  for (const end = Date.now() + Number(flags.seconds) * 1000; Date.now() < end; ) {
    for (const [route, taken] of times) {
      const began = performance.now();
      await call(route.replace(":id", id));
      taken.push(performance.now() - began);
      await setTimeout(10);
    }
  }
  const cpuEach = (cpuMs() - cpuBefore) / [...times.values()].flat().length;
  writeFileSync(join(folder, "enough"), "");
  await succeeded(id);

  const rows = [...times].map(([route, taken]) => {
    const sorted = taken.toSorted((a, b) => a - b);
    const at = (share: number): number => Number(sorted[Math.ceil(sorted.length * share) - 1]?.toFixed(1));
    return { route, requests: taken.length, "median ms": at(0.5), "p99 ms": at(0.99), "slowest ms": at(1) };
  });
  console.log(
    `${cpus().length} cores (${cpus()[0]?.model}), load ${loadavg()[0]?.toFixed(1)}, Node ${process.version}`,
  );
  console.table(rows);
  if (cpuEach)
    console.log(`The server used ${cpuEach.toFixed(1)} ms of CPU for each request, its own polling included.`);
  const met = rows.every((row) => row["p99 ms"] <= TARGET_MS);
  console.log(`The target, ${TARGET_MS} ms at the 99th percentile, was ${met ? "met" : "missed"}.`);
  process.exitCode = met ? 0 : 1;
} finally {
  page.abort();
  writeFileSync(join(folder, "enough"), "");
  server.kill("SIGTERM");
  await exited;
  rmSync(folder, { recursive: true, force: true });
}
