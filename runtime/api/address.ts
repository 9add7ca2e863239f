import type { AddressInfo, Server } from "node:net";
import { MedallionError, messageOf } from "../errors.js";

export const DEFAULT_HOST = "127.0.0.1";

export const isTaken = (error: unknown): boolean => (error as NodeJS.ErrnoException).code === "EADDRINUSE";

export function listenFailure(error: unknown, port: number, host: string): MedallionError {
  const why = isTaken(error) ? "it is in use. Choose another with --port" : messageOf(error);
  return new MedallionError("LISTEN_FAILED", `Could not listen on port ${port} of ${host}: ${why}.`);
}

export function urlOf(server: Server, host: string): string {
  return `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}
