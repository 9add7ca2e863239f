import type { Page, Request, Response } from "playwright-core";
import { isMedallionError, MedallionError } from "../../errors.js";
import { isRetryable } from "../http/attempt.js";
import { addressOf } from "../http/call.js";
import type { Fields, HttpContext } from "../http/options.js";
import { clickablePoint, nextValues } from "./in-page.js";
import type { Settings } from "./options.js";
import { PageError, shortMessage, within } from "./page-error.js";
import type { BrowserPage } from "./page-types.js";

/** A page that lacks one of these may lack markup too, with no change to the site. */
const BUILDS_MARKUP = ["document", "script", "xhr", "fetch"];

const withoutQuery = (path: string): string => path.replace(/[?#].*/s, "");

function hasFields(request: Request, fields: Fields): boolean {
  const body = request.postData() ?? "";
  let sent: Record<string, unknown>;
  try {
    sent = JSON.parse(body);
  } catch {
    sent = Object.fromEntries(new URLSearchParams(body));
  }
  sent = { ...Object.fromEntries(new URL(request.url()).searchParams), ...sent };
  return Object.entries(fields).every(([name, value]) => value === undefined || String(sent[name]) === String(value));
}

function refusalOf(response: Response, what: string): Error | undefined {
  const status = response.status();
  if (status < 400) return undefined;
  const message = `${what} answered ${status}`;
  if (!isRetryable(status)) return new MedallionError("BROWSER_FAILED", `${message}, which no further try would mend.`);
  const headers = Object.entries(response.headers()).filter(([name]) => name === "retry-after" || name === "date");
  return new PageError(message, { status, headers: new Headers(headers) });
}

export class DrivenPage implements BrowserPage {
  blank = true;
  readonly #page: Page;
  readonly #base: URL;
  readonly #settings: Settings;
  readonly #context: HttpContext;
  /** The site's own requests that are under way, and the last that failed in this try. */
  readonly #pending = new Set<Request>();
  #failure: PageError | undefined;

  constructor(page: Page, base: URL, settings: Settings, context: HttpContext) {
    this.#page = page;
    this.#base = base;
    this.#settings = settings;
    this.#context = context;
    page.on("request", (request) => {
      if (BUILDS_MARKUP.includes(request.resourceType()) && new URL(request.url()).origin === base.origin)
        this.#pending.add(request);
    });
    page.on("response", (response) => {
      const refusal = this.#pending.has(response.request()) && refusalOf(response, "a request of the page");
      if (refusal instanceof PageError) this.#failure = refusal;
    });
    page.on("requestfinished", (request) => this.#pending.delete(request));
    page.on("requestfailed", (request) => {
      const why = request.failure()?.errorText;
      if (this.#pending.delete(request) && why !== "net::ERR_ABORTED")
        this.#failure = new PageError(`a request of the page failed: ${why}`);
    });
  }

  beginTry(): void {
    this.#failure = undefined;
  }

  /** Drops whatever is under way. It fails if the browser has crashed or hung. */
  async reset(): Promise<void> {
    this.blank = true;
    await within(this.#settings.timeout, "clearing the page", this.#page.goto("about:blank"));
    this.#pending.clear();
  }

  async #guard<T>(what: string, work: Promise<T>, timeout = this.#settings.timeout): Promise<T> {
    try {
      return await within(timeout, what, work);
    } catch (error) {
      if (error instanceof PageError || isMedallionError(error)) throw error;
      if (/not a valid selector/.test(shortMessage(error)))
        throw new MedallionError("BROWSER_FAILED", shortMessage(error));
      throw new PageError(`${what} failed: ${shortMessage(error)}`, { unsettled: true });
    }
  }

  #note(action: string): string {
    this.#context.signal?.throwIfAborted();
    this.#context.log?.debug(action);
    return action;
  }

  async #navigate(what: string, go: () => Promise<Response | null>): Promise<void> {
    await this.#settings.rateLimiter.turn(this.#context.signal);
    this.blank = true;
    this.#pending.clear();
    const response = await this.#guard(this.#note(what), go());
    const refusal = response && refusalOf(response, what);
    if (refusal) throw refusal;
    this.blank = false;
  }

  async open(path: string): Promise<void> {
    if (/^https?:\/\//i.test(path))
      throw new MedallionError("BROWSER_FAILED", "A path is added to baseUrl, so it cannot be a whole address.");
    const [beforeHash = "", ...hash] = path.split("#");
    const url = Object.assign(addressOf(this.#base, beforeHash), { username: "", password: "", hash: hash.join("#") });
    await this.#navigate(`open ${withoutQuery(path)}`, () => this.#page.goto(url.href));
  }

  async follow(selector: string): Promise<void> {
    await this.#values(selector);
    await this.#navigate(`follow ${selector}`, async () => {
      const [response] = await Promise.all([
        this.#page.waitForNavigation(),
        this.#page.locator(selector).first().click(),
      ]);
      return response;
    });
  }

  async click(selector: string): Promise<void> {
    const what = this.#note(`click ${selector}`);
    // Playwright's own click watches an element for some frames first, which would be most of a scrape's time.
    const point = await this.#guard(what, this.#page.evaluate(clickablePoint, selector));
    if (point) return this.#guard(what, this.#page.mouse.click(point.x, point.y));
    await this.#values(selector);
    await this.#guard(what, this.#page.locator(selector).first().click());
  }

  async fill(selector: string, text: string): Promise<void> {
    const what = this.#note(`fill ${selector}`);
    await this.#values(selector);
    const field = this.#page.locator(selector).first();
    const isSelect = await this.#guard(what, field.and(this.#page.locator("select")).count());
    await this.#guard<unknown>(what, isSelect ? field.selectOption(text) : field.fill(text));
  }

  async shows(selector: string): Promise<boolean> {
    return this.#guard(this.#note(`look for ${selector}`), this.#page.locator(selector).first().isVisible());
  }

  async read(selector: string, options?: Parameters<BrowserPage["read"]>[1]): Promise<string[]> {
    this.#note(`read ${selector}`);
    return this.#values(selector, options);
  }

  async #values(
    selector: string,
    { attribute, until = (values: string[]) => values.length > 0 }: Parameters<BrowserPage["read"]>[1] = {},
  ): Promise<string[]> {
    const { settle, timeout } = this.#settings;
    const giveUpAt = performance.now() + settle + timeout;
    let seen: string | undefined;
    for (;;) {
      const wasLoading = this.#pending.size > 0;
      const reading = this.#page.evaluate(nextValues, { selector, attribute, seen, wait: settle });
      const values = await this.#guard(`read ${selector}`, reading, settle + timeout);
      if (until(values)) return values;
      const changed = JSON.stringify(values) !== seen;
      seen = JSON.stringify(values);
      // Markup is missing only if the page has had all that it asked for, and then time to draw it.
      const settled = !changed && !wasLoading && this.#pending.size === 0;
      if (!settled && performance.now() < giveUpAt) continue;
      if (this.#failure) throw this.#failure;
      if (values.length > 0 || this.#pending.size > 0)
        throw new PageError(`${selector} did not come to show what was awaited`, { unsettled: true });
      throw new MedallionError(
        "PAGE_CHANGED",
        `nothing matches ${selector}. If the site's markup changed, mend the selector.`,
      );
    }
  }

  async reply<Body>(
    { path, fields = {} }: { path: string; fields?: Fields },
    action: () => Promise<unknown>,
  ): Promise<Body> {
    await this.#settings.rateLimiter.turn(this.#context.signal);
    let onRequest = (_: Request): void => {};
    let onGone = (): void => {};
    const caused = new Promise<Request | undefined>((resolve) => {
      onGone = () => resolve(undefined);
      onRequest = (request) => {
        if (withoutQuery(request.url()).endsWith(path) && hasFields(request, fields)) resolve(request);
      };
    });
    const bodyOf = async (request: Request | undefined): Promise<Body> => {
      const response = await request?.response();
      if (!response) throw new Error(request?.failure()?.errorText ?? "the browser is gone");
      const refusal = refusalOf(response, path);
      if (refusal) throw refusal;
      const text = await response.text();
      try {
        return JSON.parse(text);
      } catch {
        throw new PageError(`${path} answered with something that is not JSON`);
      }
    };
    this.#page.on("request", onRequest).on("close", onGone).on("crash", onGone);
    try {
      await action();
      return await this.#guard(this.#note(`await ${path}`), caused.then(bodyOf));
    } finally {
      this.#page.off("request", onRequest).off("close", onGone).off("crash", onGone);
    }
  }

  async use<T, PlaywrightPage>(name: string, action: (page: PlaywrightPage) => Promise<T>): Promise<T> {
    return this.#guard(this.#note(name), action(this.#page as PlaywrightPage));
  }

  retry(reason: string): never {
    throw new PageError(reason);
  }
}
