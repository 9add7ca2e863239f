import type { Json, Landing, Log } from "../../define/body.js";
import { type Duration, parseDuration } from "../../define/duration.js";
import { expectOptions, expectType, expectWhole, refuse } from "../../define/validation.js";
import { MedallionError } from "../../errors.js";

/** Names and values for a query, a form or headers. One that is undefined is left out. */
export type Fields = Readonly<Record<string, string | number | boolean | undefined>>;

export interface HttpOptions {
  /** What paths are added to. A function is asked at each request. */
  readonly baseUrl: string | (() => string);
  /** Sent to `baseUrl`'s origin alone, and kept out of errors and logs. */
  readonly headers?: Fields;
  /** Added to each request to `baseUrl`'s origin, and kept out of errors and logs. */
  readonly query?: Fields;
  /** For one try, to the last byte of its reply. For a download, the longest silence. By default `"60s"`. */
  readonly timeout?: Duration;
  /** Further tries after a failure that may pass. By default 5. */
  readonly retries?: number;
  /** The first wait between tries. It doubles each time, up to a minute. By default `"1s"`. */
  readonly backoff?: Duration;
  /** The longest `Retry-After` that is obeyed, and the longest that a 202 is repeated. By default `"5m"`. */
  readonly maxWait?: Duration;
  /** At most `requests` in any stretch of `per`, over all the steps of a process that use this client. */
  readonly rateLimit?: { readonly requests: number; readonly per: Duration };
  /** Whether replies are stored in the step's landing folder. By default they are. */
  readonly keep?: boolean;
}

/** The context of a `run` body or of `observe`. */
export interface HttpContext {
  readonly signal?: AbortSignal;
  readonly log?: Log;
  readonly landing?: Landing;
}

export interface HttpRequest {
  /** By default POST with a `form` or `json`, and otherwise GET. */
  readonly method?: "GET" | "POST";
  readonly query?: Fields;
  readonly headers?: Fields;
  readonly form?: Fields;
  readonly json?: Json;
  /** The largest reply, once decompressed. By default 256 MiB, and 16 GiB for a download. */
  readonly maxBytes?: number;
  /** Overrides the client's. */
  readonly keep?: boolean;
}

export interface ReplyHead {
  /** Where the reply came from, after redirects. It may be signed, so do not log it. */
  readonly url: URL;
  readonly status: number;
  readonly headers: Headers;
}

export interface Timing {
  readonly timeout: number;
  readonly retries: number;
  readonly backoff: number;
  readonly maxWait: number;
}

/** `status` is that of the last reply, if there was one. */
export class HttpError extends MedallionError {
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super("HTTP_FAILED", message);
    this.status = status;
  }
}

const CLIENT_OPTIONS = [
  "baseUrl",
  "headers",
  "query",
  "timeout",
  "retries",
  "backoff",
  "maxWait",
  "rateLimit",
  "keep",
] as const satisfies readonly (keyof HttpOptions)[];

const REQUEST_OPTIONS = [
  "method",
  "query",
  "headers",
  "form",
  "json",
  "maxBytes",
  "keep",
] as const satisfies readonly (keyof HttpRequest)[];

/** Node's timers fire at once when given more than about 24 days. */
export function parseWait(duration: Duration, what: string): number {
  const milliseconds = parseDuration(duration, what);
  if (milliseconds > 21 * 86_400_000) refuse(`${what} cannot be more than 21 days.`);
  return milliseconds;
}

export function timingOf(options: HttpOptions, source = "http()"): Timing {
  expectOptions(options, CLIENT_OPTIONS, source);
  const { baseUrl, timeout = "60s", retries = 5, backoff = "1s", maxWait = "5m", keep } = options;
  if (typeof baseUrl !== "string" && typeof baseUrl !== "function") {
    refuse(`${source} needs a baseUrl: an address, or a function that gives one.`);
  }
  expectWhole(retries, 0, `${source}'s retries`);
  expectType(keep, "boolean", "http()'s keep");
  return {
    timeout: parseWait(timeout, `${source}'s timeout`),
    retries,
    backoff: parseWait(backoff, `${source}'s backoff`),
    maxWait: parseWait(maxWait, `${source}'s maxWait`),
  };
}

export function expectRequest(path: string, request: HttpRequest, others: readonly string[] = []): void {
  if (typeof path !== "string")
    refuse('An HTTP call takes the context first, then the path: api.json(context, "/path").');
  expectOptions(request, [...REQUEST_OPTIONS, ...others], "An HTTP request");
  const bodies = [request.form, request.json].filter((body) => body !== undefined).length;
  if (bodies > 1) refuse("An HTTP request takes a form or json, not both.");
  if (bodies > 0 && request.method === "GET") refuse("A GET request cannot have a form or json. Use query.");
  if (request.maxBytes !== undefined) expectWhole(request.maxBytes, 1, "An HTTP request's maxBytes");
}
