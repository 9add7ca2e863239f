import type { FastifyReply } from "fastify";
import { MedallionError } from "../../../runtime/api/internal.js";

/** Fires when the connection closes, so that a query that nobody waits for is stopped. */
export function callerGone(reply: FastifyReply): AbortSignal {
  const controller = new AbortController();
  reply.raw.once("close", () => controller.abort(new MedallionError("CANCELLED", "The caller has gone.")));
  return controller.signal;
}
