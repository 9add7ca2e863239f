import { connect } from "node:net";
import type { Address } from "../address.js";

const CANCEL_REQUEST = 80_877_102;

/** What a PostgreSQL server, or a pooler before it, gave the driver to cancel with. */
export interface BackendKey {
  readonly processID: number;
  readonly secretKey: number;
}

/** Asks PostgreSQL to stop a connection's query, which closing the connection does not. It never fails. */
export function cancelOnPostgres({ host, port }: Address, key: BackendKey, timeoutMs: number): Promise<void> {
  const request = Buffer.alloc(16);
  for (const [index, word] of [16, CANCEL_REQUEST, key.processID, key.secretKey].entries())
    request.writeInt32BE(word, 4 * index);
  const socket = host?.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(Number(port), String(host));
  socket.setTimeout(timeoutMs, () => socket.destroy());
  socket.on("error", () => {}).write(request);
  return new Promise((resolve) => socket.resume().on("close", () => resolve()));
}
