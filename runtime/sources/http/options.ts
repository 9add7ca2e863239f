import type { Landing, Log } from "../../define/body.js";
import { type Duration, parseDuration } from "../../define/duration.js";
import { expectOptions, expectType, expectWhole, refuse } from "../../define/validation.js";
import { MedallionError } from "../../errors.js";

/** Names and values for a query, a form or headers. One that is undefined is left out. */
export type Fields = Readonly<Record<string, string | number | bigint | boolean | undefined>>;

/** A function is asked once, and again after a 401. */
type HeaderOption = Fields | (() => Fields | Promise<Fields>);

/** A bigint is sent as a number with all its digits, and a member that is undefined is left out. */
type JsonBody =
  string | number | bigint | boolean | null | readonly JsonBody[] | { readonly [key: string]: JsonBody | undefined };

/** OAuth 2: the refresh token grant if there is a `refreshToken`, and otherwise client credentials. */
export interface OAuthOptions {
  /** The whole address that gives tokens. */
  readonly tokenUrl: string;
  /** As the service issued it. */
  readonly clientId: string | undefined;
  /** Sent as Basic, or in the form if the service refuses that. */
  readonly clientSecret?: string | undefined;
  /** Scopes, with spaces between them. */
  readonly scope?: string;
  /** More fields for the token's form, such as `audience`. */
  readonly fields?: Fields;
  /** A function is asked for each new access token, so it can read what `onRefreshToken` stored. */
  readonly refreshToken?: string | undefined | (() => string | Promise<string>);
  /** Given the new refresh token, if the service replaces it. Store it: the old one may no longer work. */
  readonly onRefreshToken?: (token: string) => unknown;
}

export interface HttpOptions {
  /** What paths are added to. A function is asked at each request. */
  readonly baseUrl: string | (() => string);
  /** Sent to `baseUrl`'s origin alone, and kept out of errors and logs. A function is asked once, and again after a 401. */
  readonly headers?: HeaderOption;
  /** Fetches an access token for the `Authorization` header, and another when it expires or is refused. */
  readonly oauth?: OAuthOptions;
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
  readonly rateLimit?: {
    /** How many may be sent. */
    readonly requests: number;
    /** In how long, as `"1s"`. */
    readonly per: Duration;
  };
  /** Whether replies are stored in the step's landing folder. By default they are. */
  readonly keep?: boolean;
}

/** The context of a `run` body or of `observe`. */
export interface HttpContext {
  /** Cancels the request. */
  readonly signal?: AbortSignal;
  /** Where the client writes its messages. */
  readonly log?: Log;
  /** Where replies are stored. */
  readonly landing?: Landing;
}

export interface HttpRequest {
  /** By default POST with a `form` or `json`, and otherwise GET. */
  readonly method?: "GET" | "POST";
  /** Fields to add to the address. */
  readonly query?: Fields;
  /** More headers for this request. */
  readonly headers?: HeaderOption;
  /** The body, as a form. */
  readonly form?: Fields;
  /** The body, as JSON. */
  readonly json?: JsonBody;
  /** The largest reply, once decompressed. By default 256 MiB, and 16 GiB for a download. */
  readonly maxBytes?: number;
  /** Overrides the client's. */
  readonly keep?: boolean;
}

export interface ReplyHead {
  /** Where the reply came from, after redirects. It may be signed, so do not log it. */
  readonly url: URL;
  /** The HTTP status. */
  readonly status: number;
  /** The reply's headers. */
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
  "oauth",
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

/** A function or a promise has no members to send, so the request would go without them. */
function expectFields({ headers, query, form }: Pick<HttpRequest, "headers" | "query" | "form">, owner: string): void {
  for (const [name, fields] of Object.entries({ headers, query, form })) {
    if (fields instanceof Promise || (typeof fields === "function" && name !== "headers"))
      refuse(
        `${owner}'s ${name} has to be an object of names and values${name === "headers" ? ", or a function that gives one" : ""}.`,
      );
  }
}

export function timingOf(options: HttpOptions, source = "http()"): Timing {
  expectOptions(options, CLIENT_OPTIONS, source);
  const { baseUrl, timeout = "60s", retries = 5, backoff = "1s", maxWait = "5m", keep } = options;
  if (typeof baseUrl !== "string" && typeof baseUrl !== "function") {
    refuse(`${source} needs a baseUrl: an address, or a function that gives one.`);
  }
  expectFields(options, source);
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
  expectFields(request, "An HTTP request");
  const bodies = [request.form, request.json].filter((body) => body !== undefined).length;
  if (bodies > 1) refuse("An HTTP request takes a form or json, not both.");
  if (bodies > 0 && request.method === "GET") refuse("A GET request cannot have a form or json. Use query.");
  if (request.maxBytes !== undefined) expectWhole(request.maxBytes, 1, "An HTTP request's maxBytes");
}
