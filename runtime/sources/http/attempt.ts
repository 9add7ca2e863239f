import { messageOf } from "../../errors.js";
import { fetchByProxy, ProxySettingError } from "../../project/proxy.js";
import { retryAfter } from "../../project/retry-after.js";
import { type Call, webAddress } from "./call.js";
import { HttpError, type ReplyHead } from "./options.js";

const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const EXCERPT_LENGTH = 300;

/** Why one try failed. It is `retryable` if another try might succeed. */
export class AttemptError extends Error {
  readonly retryable: boolean;
  readonly reply: ReplyHead | undefined;

  constructor(message: string, retryable: boolean, reply?: ReplyHead) {
    super(message);
    this.retryable = retryable;
    this.reply = reply;
  }
}

export interface Reader<T> {
  readonly maxBytes: number;
  /** Whether the time-out is for each silence, rather than for the whole reply. */
  readonly streaming: boolean;
  read(body: AsyncIterable<Uint8Array>, reply: ReplyHead, label: string): Promise<T>;
}

async function fetchFollowing(call: Call, signal: AbortSignal): Promise<{ response: Response; url: URL }> {
  let { url, method, headers, body } = call;
  for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
    // Left to itself, fetch would carry every header but Authorization and Cookie to another origin.
    const response = await fetchByProxy(url, { method, headers, body, signal, redirect: "manual" });
    const location = REDIRECTS.includes(response.status) && response.headers.get("location");
    if (!location) return { response, url };
    await response.body?.cancel();
    const next = webAddress(location, `${call.label} redirects to something that`, url);
    next.username = "";
    next.password = "";
    call.secrets.addNamed(Object.fromEntries(next.searchParams));
    if (response.status < 307) {
      method = "GET";
      body = undefined;
      headers = new Headers(headers);
      headers.delete("content-type");
    }
    if (next.origin !== url.origin) {
      if (body !== undefined)
        throw new AttemptError(`redirects to ${next.origin}, and a body is not sent to another origin`, false);
      headers = call.publicHeaders;
    }
    url = next;
  }
  throw new AttemptError(`redirects more than ${MOST_REDIRECTS} times`, false);
}

/** The start of an error's body, as one harmless line. */
async function excerptOf(response: Response, call: Call): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of response.body ?? []) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > 65_536) break;
    }
  } catch {
    // Part of a body may end in part of a secret, which could not be recognized.
    return "";
  }
  const start = call.secrets.hideIn(Buffer.concat(chunks).toString()).slice(0, EXCERPT_LENGTH);
  const line = start.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line && `: ${line}`;
}

export function isRetryable(status: number): boolean {
  return [202, 408, 425, 429].includes(status) || (status >= 500 && status !== 501 && status !== 505);
}

/** One try. What the network or the server did wrong is thrown as an AttemptError; the reader's own errors pass through. */
export async function attempt<T>(call: Call, reader: Reader<T>, timeout: number, signal?: AbortSignal): Promise<T> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  let timer = setTimeout(abort, timeout);
  signal?.addEventListener("abort", abort);

  function asAttemptError(error: unknown): AttemptError | HttpError {
    if (error instanceof AttemptError || error instanceof HttpError) return error;
    if (error instanceof ProxySettingError) return new AttemptError(`was not sent: ${error.message}`, false);
    if (controller.signal.aborted) return new AttemptError(`timed out after ${timeout / 1000}s`, true);
    const cause = ((error as Error).cause ?? error) as { code?: string };
    return new AttemptError(`failed: ${call.secrets.hideIn(messageOf(cause) || String(cause.code))}`, true);
  }

  // Kept here, since a reader may wrap or swallow what its input throws.
  let broken: Error | undefined;
  let isRead = false;
  async function* chunksOf(response: Response): AsyncGenerator<Uint8Array> {
    let size = 0;
    try {
      for await (const chunk of response.body ?? []) {
        size += chunk.length;
        if (size > reader.maxBytes) throw tooLarge();
        // A slow reader is no silence of the server's.
        if (reader.streaming) clearTimeout(timer);
        yield chunk;
        if (reader.streaming) timer = setTimeout(abort, timeout);
      }
      isRead = true;
    } catch (error) {
      broken = asAttemptError(error);
      throw broken;
    }
  }
  const tooLarge = (): AttemptError =>
    new AttemptError(`sent more than ${reader.maxBytes} bytes. Ask for less, or raise maxBytes`, false);

  try {
    signal?.throwIfAborted();
    const { response, url } = await fetchFollowing(call, controller.signal).catch((error) => {
      throw asAttemptError(error);
    });
    const reply = { url, status: response.status, headers: response.headers };
    if (!response.ok || response.status === 202) {
      // Some services throttle with a 403, and only Retry-After tells it from a refusal.
      const isThrottled = reply.status === 403 && retryAfter(reply.headers) !== undefined;
      throw new AttemptError(
        `answered ${reply.status}${await excerptOf(response, call)}`,
        isRetryable(reply.status) || isThrottled,
        reply,
      );
    }
    if (Number(response.headers.get("content-length")) > reader.maxBytes) throw tooLarge();
    const result = await reader.read(chunksOf(response), reply, call.label);
    if (broken) throw broken;
    return result;
  } catch (error) {
    signal?.throwIfAborted();
    throw broken ?? error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
    // Frees the connection of a body that was not read to its end.
    if (!isRead) abort();
  }
}
