import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import {
  type ErrorCode,
  exitStatusByCode,
  isMedallionError,
  redact,
  toMedallionError,
} from "../../runtime/api/internal.js";
import type { ErrorBody, Problem } from "../api/index.js";
import { MOST_REQUEST_BYTES } from "./options.js";

const STATUS_BY_CODE: Partial<Record<ErrorCode, number>> = {
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  RUN_NOT_FOUND: 404,
  PROMOTION_REFUSED: 409,
  UNKNOWN_SCHEDULE: 404,
  UNKNOWN_BRANCH: 404,
  REDIS_UNREACHABLE: 503,
  CONTROL_ROW_NOT_FOUND: 404,
  BUSY: 429,
  DATABASE_UNREACHABLE: 503,
  QUERY_FAILED: 400,
  TABLE_NOT_FOUND: 400,
  VERSION_EXPIRED: 410,
  CANCELLED: 400,
};

/** Every error leaves the server through here. */
export function problemOf(error: unknown): Problem {
  const { code, message } = toMedallionError(error, "INTERNAL");
  return { code, message: redact(message) };
}

function answerTo(error: FastifyError): [status: number, problem: Problem] {
  const thrown: unknown = error;
  if (isMedallionError(thrown)) {
    return [STATUS_BY_CODE[thrown.code] ?? (exitStatusByCode[thrown.code] === 2 ? 400 : 500), problemOf(error)];
  }
  const status = error.statusCode ?? 500;
  if (status === 413) {
    return [
      status,
      { code: "LIMIT_EXCEEDED", message: `A request may have at most ${MOST_REQUEST_BYTES / 1024} KiB.` },
    ];
  }
  if (status === 415) return [status, { code: "USAGE", message: "Send the body as application/json." }];
  return [status, { ...problemOf(error), ...(status < 500 && { code: "USAGE" }) }];
}

export function sendProblem(error: FastifyError, request: FastifyRequest, reply: FastifyReply): void {
  const [status, problem] = answerTo(error);
  if (status >= 500) request.log.error(redact(error.stack ?? problem.message));
  if (status === 401) reply.header("www-authenticate", "Bearer");
  reply
    .code(status)
    .type("application/json")
    .send({ error: problem } satisfies ErrorBody);
}
