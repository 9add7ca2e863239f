import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export interface SeenRequest {
  readonly method: string;
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
  /** Counts from 1. */
  readonly number: number;
  readonly at: number;
}

/** A real server for the length of one test. What `answer` returns is sent as JSON, unless it is the response itself. */
export async function localServer(answer: (request: SeenRequest, response: ServerResponse) => unknown) {
  const requests: SeenRequest[] = [];
  const server = createServer(async (incoming, response) => {
    const body = await text(incoming);
    const { method = "", headers } = incoming;
    const address = new URL(incoming.url ?? "", url);
    const request = { method, url: address, headers, body, number: requests.length + 1, at: performance.now() };
    requests.push(request);
    const value = await answer(request, response);
    if (value !== undefined && value !== response) response.end(JSON.stringify(value));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return { url, requests };
}
