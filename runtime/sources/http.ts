import { TextDecoder } from "node:util";
import type { Landing } from "../define/body.js";
import { refuse } from "../define/validation.js";
import { AttemptError } from "./http/attempt.js";
import { type CallDetails, prepareCall } from "./http/call.js";
import { askForHeaders, Credentials } from "./http/credentials.js";
import { type ExactJson, parseExactly } from "./http/exact-json.js";
import { oauthGrants } from "./http/oauth.js";
import {
  expectRequest,
  type HttpContext,
  type HttpOptions,
  type HttpRequest,
  type ReplyHead,
  timingOf,
} from "./http/options.js";
import { NO_CONTENT, walkPages } from "./http/paging.js";
import { PAGING_OPTIONS, type PagedRequest } from "./http/paging-options.js";
import { RateLimiter } from "./http/rate-limiter.js";
import { withRetries } from "./http/retry.js";
import { type HeaderSource, type SignedCall, signCall } from "./http/signed-call.js";

export interface DownloadRequest<T> extends Omit<HttpRequest, "keep"> {
  /** Takes the bytes as they come. If they break off, it is called again with the whole of them. */
  readonly into: (body: AsyncIterable<Uint8Array>, reply: ReplyHead) => Promise<T>;
}

/** Each method takes the context of a `run` body or of `observe`, for its signal, log and landing folder. */
export interface HttpClient {
  /** The parsed reply, or null for a 204. A number that would lose digits is given as its text. */
  json<Body = unknown>(context: HttpContext, path: string, request?: HttpRequest): Promise<Body>;
  /** The reply, as text. */
  text(context: HttpContext, path: string, request?: HttpRequest): Promise<string>;
  /** The rows of each page. It ends after the last page, or throws: it never stops short. */
  pages<Row = unknown, Body = unknown>(
    context: HttpContext,
    path: string,
    request: PagedRequest<Row, Body>,
  ): AsyncGenerator<NoInfer<Row>[], void>;
  /** Streams a reply in constant memory, and gives what `into` returns. */
  download<T>(context: HttpContext, path: string, request: DownloadRequest<T>): Promise<T>;
}

const MEBIBYTE = 2 ** 20;

interface Format<T> {
  readonly accept: string;
  readonly extension: string;
  parse(bytes: Uint8Array, reply: ReplyHead): T;
}

function decode(bytes: Uint8Array, reply: ReplyHead): string {
  const charset = /charset="?([\w-]+)/i.exec(reply.headers.get("content-type") ?? "")?.[1] ?? "utf-8";
  try {
    // As a stream, since some versions of Node otherwise read Windows-1252 as Latin-1.
    const decoder = new TextDecoder(charset, { fatal: true });
    return decoder.encoding === "utf-8"
      ? decoder.decode(bytes)
      : decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw new AttemptError(`sent text that cannot be read as ${charset}. Use download for its bytes`, false, reply);
  }
}

const TEXT: Format<string> = { accept: "*/*", extension: "txt", parse: decode };

const JSON_VALUE: Format<ExactJson> = {
  accept: "application/json",
  extension: "json",
  parse(bytes, reply) {
    if (reply.status === NO_CONTENT) return { body: null };
    try {
      return parseExactly(decode(bytes, reply));
    } catch {
      // Worth another try: it is usually a reply cut short, or a proxy's error page.
      throw new AttemptError(`answered ${reply.status} with ${bytes.length} bytes that are not JSON`, true, reply);
    }
  },
};

const repliesKept = new WeakMap<Landing, number>();

async function keepReply(landing: Landing, path: string, extension: string, bytes: Uint8Array): Promise<void> {
  const number = (repliesKept.get(landing) ?? 0) + 1;
  repliesKept.set(landing, number);
  const name = /([\w-]{1,60})(\.\w+)?\/?$/.exec(path.replace(/\?.*/s, ""))?.[1] ?? "reply";
  await landing.save(`${String(number).padStart(6, "0")}-${name}.${extension}`, bytes);
}

/**
 * A client for one service. Make it once, beside the assets, so that their steps share its rate limit.
 *
 * @example
 * const api = http({ baseUrl: "https://api.example.com", rateLimit: { requests: 10, per: "1s" } });
 * bronze("orders", {
 *   columns: { id: t.int() },
 *   run: (context) => api.pages<{ id: number }>(context, "/orders", { paging: { page: "page" } }),
 * });
 */
export function http(options: HttpOptions): HttpClient {
  const client = { timing: timingOf(options), rateLimiter: new RateLimiter(options.rateLimit) };
  const { timeout, retries, backoff, maxWait } = client.timing;
  // No step's context is passed: the token serves all steps, and its reply must not reach a landing folder.
  const fetchToken =
    options.oauth &&
    oauthGrants(options.oauth, (baseUrl, form, headers) =>
      http({ baseUrl, timeout, retries, backoff, maxWait }).json({}, "", { form, headers }),
    );
  const token = fetchToken && new Credentials(fetchToken);
  const askedHeaders = new WeakMap<object, Credentials>();

  function headerSource(headers: HttpRequest["headers"]): HeaderSource {
    if (typeof headers !== "function") return headers;
    const credentials = askedHeaders.get(headers) ?? new Credentials(() => askForHeaders(headers, timeout));
    askedHeaders.set(headers, credentials);
    return credentials;
  }

  function signer(
    context: HttpContext,
    path: string,
    request: HttpRequest,
    details: CallDetails,
  ): () => Promise<SignedCall> {
    const sources = [headerSource(options.headers), token, headerSource(request.headers)];
    return () => signCall(sources, (headers) => prepareCall(options, path, request, details, headers), context.signal);
  }

  function whole<T>(
    context: HttpContext,
    path: string,
    request: HttpRequest,
    format: Format<T>,
    details?: Omit<CallDetails, "accept">,
  ): Promise<{ body: T; reply: ReplyHead; label: string }> {
    const sign = signer(context, path, request, { accept: format.accept, ...details });
    const landing = (request.keep ?? options.keep ?? true) ? context.landing : undefined;
    async function read(body: AsyncIterable<Uint8Array>, reply: ReplyHead, label: string) {
      const chunks: Uint8Array[] = [];
      for await (const chunk of body) chunks.push(chunk);
      const bytes = Buffer.concat(chunks);
      // Before parsing: a reply that cannot be parsed is the one most worth seeing.
      if (landing) await keepReply(landing, path, format.extension, bytes);
      return { body: format.parse(bytes, reply), reply, label };
    }
    return withRetries(sign, { maxBytes: request.maxBytes ?? 256 * MEBIBYTE, streaming: false, read }, client, context);
  }

  return {
    async json<Body>(context: HttpContext, path: string, request: HttpRequest = {}) {
      expectRequest(path, request);
      const { body: parsed } = await whole(context, path, request, JSON_VALUE);
      return parsed.body as Body;
    },

    async text(context, path, request = {}) {
      expectRequest(path, request);
      return (await whole(context, path, request, TEXT)).body;
    },

    pages<Row, Body>(context: HttpContext, path: string, request: PagedRequest<Row, Body>) {
      expectRequest(path, request, PAGING_OPTIONS);
      return walkPages(request, async (page, note, link) => {
        const { body: parsed, reply, label } = await whole(context, path, page, JSON_VALUE, { note, link });
        return { ...(parsed as ExactJson<Body>), reply, label };
      });
    },

    async download(context, path, request) {
      expectRequest(path, request, ["into"]);
      if (typeof request.into !== "function") refuse("download() needs into: a function that takes the bytes.");
      const read: typeof request.into = (body, reply) => request.into(body, reply);
      const reader = { maxBytes: request.maxBytes ?? 16_384 * MEBIBYTE, streaming: true, read };
      return withRetries(signer(context, path, request, { accept: "*/*" }), reader, client, context);
    },
  };
}
