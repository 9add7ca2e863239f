// What `npm start` runs, once set-up is done.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import colors from "picocolors";
import { exitStatusByCode, isMedallionError } from "../runtime/errors.js";
import type { Listening } from "../ui/server/listen.js";
import { JOINED } from "./join.js";
import { clone } from "./notes.js";
import { parseOptions, type StartOptions } from "./options.js";
import { servePage } from "./page.js";
import { pipelines } from "./pipelines.js";
import { demoRedis } from "./private-redis.js";
import { selectedPipelines } from "./selection.js";
import { type Source, startServices } from "./services.js";
import { announce } from "./sessions.js";

const WRONG_CALL = 2;

function describeSource(source: Source): string {
  if (source.mode === "data") return `Local stand-ins are serving the files in ${source.folder}.`;
  if (source.mode === "live") return "Using the real services.";
  return `${colors.yellow("The data is made up:")} local stand-ins are serving a generated sample.`;
}

/** Settles at the first SIGINT or SIGTERM. Until the process ends, neither kills it before it has cleaned up. */
function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => resolve());
  });
}

/** In a process of its own, so that the stand-ins answer while it works, as real services would. */
async function materialize({ lake, selection, params }: StartOptions): Promise<number> {
  const args = ["--lake", lake, "materialize", ...params.flatMap((param) => ["--param", param]), "--", ...selection];
  const child = spawn(process.execPath, [join(clone, "bin/medallion.js"), ...args], { cwd: clone, stdio: "inherit" });
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => child.kill(signal));
  const [status] = await once(child, "exit");
  return status ?? 1;
}

async function limitFipe({ lake, params }: StartOptions): Promise<void> {
  const { chooseFipeRange } = await import("./fipe-range.js");
  const flag = params.findLast((param) => param.startsWith("fipe_from="))?.slice("fipe_from=".length);
  const { first, notice } = await chooseFipeRange(lake, flag ?? process.env.FIPE_FROM);
  process.env.FIPE_FROM = first;
  console.log(notice);
}

async function start(): Promise<number> {
  if (existsSync(join(clone, ".env"))) process.loadEnvFile(join(clone, ".env"));
  const options = parseOptions(process.argv);
  const { source, lake } = options;
  process.env[JOINED] = lake;
  const selected = await selectedPipelines(options.selection);
  const services = await startServices(selected, source, lake);

  // Set to nothing rather than removed, or the child would read them from .env again.
  const variables = source.mode === "live" ? [] : pipelines.flatMap(({ addresses }) => Object.keys(addresses));
  Object.assign(process.env, Object.fromEntries(variables.map((variable) => [variable, ""])), services.env);
  if (source.mode === "live" && selected.some(({ group }) => group === "fipe")) await limitFipe(options);

  let stopping = false;
  const stopped = stopRequested().then(() => {
    stopping = true;
  });
  const redis = await demoRedis();
  const withdraw = announce({ mode: source.mode, lake, env: { ...services.env, ...redis.env } });
  let page: Listening | undefined;
  try {
    console.log(`${describeSource(source)}\nThe lake is ${lake}.`);
    if (!options.once) page = await servePage(options, services);
    const address = page && `Medallion is at ${colors.bold(page.url)}`;
    console.log(address ? `${address}\n` : "");
    const status = stopping ? 0 : await materialize(options);
    if (options.once || stopping || status === WRONG_CALL) return status;
    console.log(
      `\n${address}\nIn another terminal, try ${colors.bold("npx --no-install medallion status")}. Ctrl-C stops this.`,
    );
    await stopped;
    return 0;
  } finally {
    withdraw();
    // First, since its runs need the rest while they stop.
    await page?.close();
    await Promise.all([services.close(), redis.stop()]);
  }
}

try {
  process.exitCode = await start();
} catch (error) {
  if (!isMedallionError(error)) throw error;
  console.error(`${colors.red(error.code)} ${error.message}`);
  process.exitCode = exitStatusByCode[error.code];
}
