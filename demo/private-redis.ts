import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { findOnPath } from "../runtime/sources/browser/find-chromium.mjs";

export interface PrivateRedis {
  /** With its password. */
  readonly url: string;
  readonly process: ChildProcess;
  stop(): Promise<void>;
}

export const findRedis = (): string | undefined => findOnPath("redis-server") ?? findOnPath("valkey-server");

const PORTS_TRIED = 5;

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

async function launch(program: string, port: number, password: string): Promise<PrivateRedis> {
  // Its own group, so that a Ctrl-C reaches the runs first. The settings go by standard input, which `ps` does not show.
  const child = spawn(program, ["-"], { stdio: ["pipe", "pipe", "ignore"], detached: process.platform !== "win32" });
  child.stdin
    .on("error", () => {})
    .end(`port ${port}\nbind 127.0.0.1\nrequirepass ${password}\nsave ""\nappendonly no\n`);
  const kill = (): void => void child.kill("SIGKILL");
  process.once("exit", kill);
  const ended = once(child, "close").finally(() => process.off("exit", kill));
  let output = "";
  await new Promise<void>((resolve, reject) => {
    child.stdout.on("data", (text: Buffer) => {
      output = (output + text).slice(-2000);
      if (/Ready to accept connections/i.test(output)) resolve();
    });
    ended.then(() => reject(new Error(`${program} did not start: ${output.trim().split("\n").at(-1)}`)), reject);
  });
  const stop = async (): Promise<void> => {
    kill();
    await ended;
  };
  return { url: `redis://:${password}@127.0.0.1:${port}`, process: child, stop };
}

/** Starts a Redis that keeps nothing, on loopback. With `again`, it takes that address over from one that has stopped. */
export async function startPrivateRedis(program: string, again?: string): Promise<PrivateRedis> {
  if (again) return launch(program, Number(new URL(again).port), new URL(again).password);
  for (let tries = 1; ; tries++) {
    try {
      return await launch(program, await freePort(), randomBytes(16).toString("hex"));
    } catch (error) {
      // Another process may have taken the port in between.
      if (tries === PORTS_TRIED) throw error;
    }
  }
}

/** Puts the runs of `npm start` on BullMQ, unless the user has named a Redis. `env` is for other terminals. */
export async function demoRedis(): Promise<{ env: Record<string, string>; stop(): Promise<void> }> {
  const program = findRedis();
  if (process.env.REDIS_URL || !program) {
    if (!process.env.REDIS_URL) console.log("There is no redis-server on this machine, so steps run in process.");
    return { env: {}, stop: async () => {} };
  }
  const { url, stop } = await startPrivateRedis(program);
  process.env.REDIS_URL = url;
  return { env: { REDIS_URL: url }, stop };
}
