import type { Duration } from "../../define/duration.js";
import { expectOptions, expectTexts, expectType, expectWhole, refuse } from "../../define/validation.js";
import { type HttpOptions, parseWait, type Timing, timingOf } from "../http/options.js";
import { RateLimiter } from "../http/rate-limiter.js";

export interface BrowserOptions extends Pick<HttpOptions, "baseUrl" | "retries" | "backoff"> {
  /** For one action. By default `"30s"`. */
  readonly timeout?: Duration;
  /** How long a loaded page gets to draw what a selector asks for. By default `"5s"`. */
  readonly settle?: Duration;
  /** The longest `Retry-After` that is obeyed. By default `"5m"`. */
  readonly maxWait?: Duration;
  /** At most `requests` calls of `open`, `follow` and `reply` in any stretch of `per`. */
  readonly rateLimit?: HttpOptions["rateLimit"];
  /** Tasks after which the browser is replaced, to free its memory. By default 500. */
  readonly renewAfter?: number;
  /** The only hosts that the browser may reach, such as `"*.example.com"`. By default any. */
  readonly hosts?: readonly string[];
  /** A path or a command. By default `MEDALLION_CHROMIUM`, or else one on PATH or in Playwright's cache. */
  readonly chromium?: string;
}

export interface Settings extends Timing, Pick<BrowserOptions, "baseUrl" | "hosts" | "chromium"> {
  readonly settle: number;
  readonly renewAfter: number;
  readonly rateLimiter: RateLimiter;
}

const OPTIONS = [
  "baseUrl",
  "timeout",
  "settle",
  "retries",
  "backoff",
  "maxWait",
  "rateLimit",
  "renewAfter",
  "hosts",
  "chromium",
] as const satisfies readonly (keyof BrowserOptions)[];

export function settingsOf(options: BrowserOptions): Settings {
  const source = "browser()";
  expectOptions(options, OPTIONS, source);
  const { settle = "5s", renewAfter = 500, hosts, chromium, rateLimit, timeout = "30s", ...shared } = options;
  expectWhole(renewAfter, 1, `${source}'s renewAfter`);
  expectType(chromium, "string", `${source}'s chromium`);
  expectTexts(hosts ?? [], `${source}'s hosts`);
  const odd = hosts?.find((host) => !/^[\w.*-]+$/.test(host));
  if (odd) refuse(`${source}'s hosts has "${odd}". Give names alone, such as "example.com" or "*.example.com".`);
  return {
    ...timingOf({ ...shared, timeout }, source),
    baseUrl: options.baseUrl,
    settle: parseWait(settle, `${source}'s settle`),
    renewAfter,
    hosts,
    chromium,
    rateLimiter: new RateLimiter(rateLimit, source),
  };
}
