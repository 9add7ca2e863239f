import { once } from "node:events";
import { createServer, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { messageOf } from "../../runtime/errors.js";

export interface Reply {
  readonly status?: number;
  readonly headers?: OutgoingHttpHeaders;
  readonly body: string | Uint8Array;
}

export function json(value: unknown, status = 200, headers: OutgoingHttpHeaders = {}): Reply {
  return { status, headers, body: JSON.stringify(value) };
}

/** Listens on a free port of the loopback address. A reply is JSON unless its headers say otherwise. */
export async function serve(
  answer: (url: URL, request: IncomingMessage) => Reply | Promise<Reply>,
): Promise<{ url: string; close(): Promise<void> }> {
  const server = createServer(async (request, response) => {
    let reply: Reply;
    try {
      reply = await answer(new URL(request.url ?? "/", url), request);
    } catch (error) {
      reply = json({ message: messageOf(error) }, 500);
    }
    response.writeHead(reply.status ?? 200, { "content-type": "application/json; charset=utf-8", ...reply.headers });
    response.end(reply.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    async close() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

/** Gives a function that counts a request, and says for how many seconds it is over the limit: 0 if it is not. */
export function throttle(requestsPerMinute: number): () => number {
  let minuteEnds = 0;
  let requests = 0;
  return () => {
    const now = performance.now();
    if (now >= minuteEnds) [minuteEnds, requests] = [now + 60_000, 0];
    return ++requests > requestsPerMinute ? Math.ceil((minuteEnds - now) / 1000) : 0;
  };
}
