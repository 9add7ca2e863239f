import { once } from "node:events";
import { createServer } from "node:http";
import { DEFAULT_HOST, listenFailure, urlOf } from "../api/address.js";

export interface HealthEndpoint {
  readonly url: string;
  close(): void;
}

/** Answers `GET /healthz` with 200 or 503. It needs no token, so it tells nothing else. */
export async function answerHealthChecks(
  { port, host = DEFAULT_HOST }: { port: number; host?: string | undefined },
  isHealthy: () => boolean,
): Promise<HealthEndpoint> {
  const server = createServer((request, response) => {
    if (request.url?.split("?")[0] !== "/healthz") return void response.writeHead(404).end();
    const healthy = isHealthy();
    response.writeHead(healthy ? 200 : 503, { "content-type": "application/json" });
    response.end(JSON.stringify({ status: healthy ? "ok" : "unavailable" }));
  });
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw listenFailure(error, port, host);
  });
  return {
    url: `${urlOf(server, host)}/healthz`,
    close: () => server.close().closeAllConnections(),
  };
}
