import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, request, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished, vi } from "vitest";
import { expectStore, variablesFor } from "../../support/stores/emulators.js";

export const store = expectStore(process.env.TEST_STORE ?? "");

export interface Reply {
  readonly status: number;
  readonly headers?: IncomingHttpHeaders;
  readonly body?: Buffer | string;
  /** Breaks the connection after this many bytes of the body. */
  readonly cutAfter?: number;
}

export interface Exchange {
  readonly method: string;
  /** Decoded, and with its query. */
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
  /** Has the emulator carry the request out. */
  forward(): Promise<Reply>;
}

export type Answer = Reply | "silence" | "hang up";

/** Gives what the client gets; or nothing, to leave the exchange alone. */
export type Fault = (exchange: Exchange) => Answer | undefined | Promise<Answer | undefined>;

export const refusal = (status: number, code: string): Reply => ({
  status,
  body: `<Error><Code>${code}</Code><Message>As the test wishes</Message><SignatureProvided>a-signature</SignatureProvided></Error>`,
});

function send(response: ServerResponse, answer: Answer): void {
  if (answer === "silence") return;
  if (answer === "hang up") return void response.destroy();
  const { status, headers, body = "", cutAfter } = answer;
  response.writeHead(status, headers);
  if (cutAfter === undefined) response.end(body);
  else response.write(body.slice(0, cutAfter), () => response.destroy());
}

/** Stands between the emulator and whatever the test opens or starts from now on. */
export async function faultyProxy() {
  const proxy = {
    url: "",
    fault: undefined as Fault | undefined,
    seen: [] as Exchange[],
    /** The data files that were fetched since the last call. */
    fetched: () =>
      proxy.seen
        .splice(0)
        .filter(({ method, path }) => method === "GET" && /\.(parquet|csv)$/.test(path) && !path.includes("_delta_log"))
        .map(({ path }) => path.replace(/^.*?\/lake\//, "").replace(/\/part-[^/]*$/, ""))
        .sort(),
  };
  const server = createServer(async (incoming, response) => {
    const { method = "", url = "", headers } = incoming;
    const body = await buffer(incoming).catch(() => undefined);
    const forward = async (): Promise<Reply> => {
      const outgoing = request(`${process.env.TEST_STORE_ENDPOINT}${url}`, { method, headers, agent: false }).end(body);
      const [reply] = (await once(outgoing, "response")) as [IncomingMessage];
      return { status: reply.statusCode as number, headers: reply.headers, body: await buffer(reply) };
    };
    if (!body) return;
    const exchange = { method, path: decodeURIComponent(url), headers, forward };
    proxy.seen.push(exchange);
    send(response, (await proxy.fault?.(exchange)) ?? (await forward()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  for (const [name, value] of Object.entries(variablesFor(store, proxy.url))) vi.stubEnv(name, value);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    server.close();
    server.closeAllConnections();
  });
  return proxy;
}
