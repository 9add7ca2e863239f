import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { Command } from "../../bench/command.js";
import { tempFolder } from "../support/lake.js";
import { startRedis } from "../support/redis.js";
import { until } from "./support.js";

/** What the bodies of a test's project may use. They meet the test through files. */
const PRELUDE = `
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { bronze, checkpoint, defineConfig, silver, t } from "medallion";

const columns = { id: t.int() };
/** Notes a call, and gives its number, from 1. */
function called(detail = null) {
  appendFileSync("calls", JSON.stringify({ pid: process.pid, parent: process.ppid, detail }) + "\\n");
  return readFileSync("calls", "utf8").split("\\n").length - 1;
}
async function pass(gate, signal) {
  while (!existsSync(gate)) await sleep(20, undefined, { signal });
}
function block(gate) {
  while (!existsSync(gate)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
}`;

/** A project on disk, for real processes. `assets` and `more` are source text. */
export async function projectOnDisk(assets: string, { redis = true, more = "" } = {}) {
  const config = `${PRELUDE}\nexport default defineConfig({ assets: [${assets}], workerTimeout: "2s", ${more} });`;
  const folder = tempFolder({ "medallion.config.mjs": config });
  const env = { REDIS_URL: redis ? (await startRedis()).url : "" };
  const start = (...args: string[]) => {
    const command = new Command(args, { cwd: folder, env });
    onTestFinished(() => command.kill());
    return command;
  };
  const resultOf = async (command: Command) => ({ exit: await command.ended, ...JSON.parse(command.output.stdout) });
  const ready = async (command: Command, words: string) => {
    await until(() => command.printed.includes(words) || command.isOver);
    expect(command.printed).toContain(words);
    return command;
  };
  const calls = () => {
    const text = existsSync(join(folder, "calls")) ? readFileSync(join(folder, "calls"), "utf8") : "";
    return text.split("\n").flatMap((line) => (line ? JSON.parse(line) : []));
  };
  return {
    folder,
    env,
    start,
    resultOf,
    ready,
    calls,
    json: (...args: string[]) => resultOf(start(...args, "--json")),
    worker: () => ready(start("worker"), "is ready"),
    /** Waits for the call of this number, from 1. */
    call: (number: number) => until(() => calls()[number - 1]),
    open: (gate: string) => writeFileSync(join(folder, gate), ""),
    async ids(table: string) {
      const query = start("query", `select id from ${table} order by id`, "--json");
      await query.ended;
      return JSON.parse(query.output.stdout).map(({ id }) => id);
    },
  };
}
