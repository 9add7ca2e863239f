import { fastify } from "fastify";
import type { Config } from "medallion";
import { expect, onTestFinished } from "vitest";
import { medallion, type ServerOptions } from "../../ui/server/index.js";
import { startCli, tempLake } from "./lake.js";

type Headers = Record<string, string>;

export const PATIENCE = { timeout: 120_000, interval: 50 };

/** Calls a server, by injection or over a socket. */
function clientOf(send: (method: string, path: string, body: unknown, headers: Headers) => Promise<Response>) {
  async function call(method: string, path: string, body?: unknown, headers: Headers = {}) {
    const response = await send(method, path, body, headers);
    const text = await response.text();
    const json = response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : undefined;
    return { status: response.status, headers: response.headers, text, json };
  }
  const get = (path: string, headers?: Headers) => call("GET", path, undefined, headers);
  const post = (path: string, body?: unknown, headers?: Headers) => call("POST", path, body, headers);
  async function ended(id: string, headers?: Headers) {
    const read = async () => (await get(`/api/runs/${id}`, headers)).json;
    await expect.poll(async () => (await read()).endedAt, PATIENCE).toBeTruthy();
    return read();
  }
  return {
    call,
    get,
    post,
    ended,
    async run(options = {}, headers?: Headers) {
      const started = await post("/api/runs", options, headers);
      expect(started.status, started.text).toBe(202);
      return ended(started.json.id, headers);
    },
    node: async (key: string) => (await get("/api/graph")).json.nodes.find((node: { key: string }) => node.key === key),
  };
}

/** The plugin on a lake of its own, for the length of one test. */
export async function mountServer(config: Config, options: Partial<ServerOptions> & { prefix?: string } = {}) {
  const lake = config.lake ?? (await tempLake());
  const app = fastify({ pluginTimeout: 0 });
  onTestFinished(() => app.close());
  await app.register(medallion, { tokens: "", ...options, config: { ...config, lake } }).ready();
  const client = clientOf(async (method, path, body, headers) => {
    const url = (options.prefix ?? "") + path;
    const answer = await app.inject({ method: method as "GET", url, headers, body: body as object });
    return new Response(answer.body, { status: answer.statusCode, headers: answer.headers as Headers });
  });
  return { ...client, app, lake };
}

export function clientAt(url: string) {
  const client = clientOf((method, path, body, headers) =>
    fetch(url + path, {
      method,
      headers: { ...(body !== undefined && { "content-type": "application/json" }), ...headers },
      body: JSON.stringify(body),
    }),
  );
  /** Gives an array that the server's events are added to. */
  async function events() {
    const controller = new AbortController();
    onTestFinished(() => controller.abort());
    const response = await fetch(`${url}/api/events`, { signal: controller.signal });
    const seen: { type: string; run?: { id: string; status: string } }[] = [];
    let rest = "";
    const write = (text: string) => {
      const lines = (rest + text).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) if (line.startsWith("data: ")) seen.push(JSON.parse(line.slice(6)));
    };
    response.body
      ?.pipeThrough(new TextDecoderStream())
      .pipeTo(new WritableStream({ write }))
      .catch(() => {});
    return seen;
  }
  return { ...client, url, events };
}

/** `medallion serve` on a free port. */
export async function startServer(folder: string, args: string[] = [], env: Record<string, string> = {}) {
  const process = startCli(folder, ["serve", "--port", "0", ...args], env);
  await expect.poll(() => process.output.stdout + process.output.stderr, PATIENCE).toMatch(/http:|error/);
  const url = /http:\/\/[\d.]+:\d+/.exec(process.output.stdout)?.[0];
  if (!url) throw new Error(process.output.stderr);
  return { ...clientAt(url), process };
}
