import { isMedallionError, MedallionError } from "../../errors.js";
import { retryAfter } from "../../project/retry-after.js";
import { webAddress } from "../http/call.js";
import type { HttpContext } from "../http/options.js";
import { sleep } from "../http/rate-limiter.js";
import { backoff, seconds } from "../http/retry.js";
import { type Chromium, startChromium } from "./chromium.js";
import type { Settings } from "./options.js";
import { DrivenPage } from "./page.js";
import { PageError, shortMessage, within } from "./page-error.js";
import type { BrowserPage } from "./page-types.js";

const EVIDENCE_TIMEOUT = 30_000;

interface Session {
  readonly chromium: Chromium;
  readonly page: DrivenPage;
  tasks: number;
}

/** One step's use of a site, through as many browsers as it takes. */
export class Visit {
  readonly #settings: Settings;
  readonly #context: HttpContext;
  #session: Session | undefined;
  #closing: Promise<unknown> = Promise.resolve();
  #lastTask: Promise<unknown> = Promise.resolve();
  #ended = false;
  #evidenceSaved = false;
  /** A cancelled step may never come back to its generator, so this cannot be left to a `finally`. */
  readonly #onAbort = (): void => void this.end();

  constructor(settings: Settings, context: HttpContext) {
    this.#settings = settings;
    this.#context = context;
    context.signal?.addEventListener("abort", this.#onAbort);
  }

  /** Tasks share one page, so they take turns. */
  task<T>(name: string, work: (page: BrowserPage) => Promise<T>): Promise<T> {
    const result = this.#lastTask
      .then(() => this.#persist(name, work))
      .catch(async (error: unknown) => {
        await this.saveEvidence();
        throw isMedallionError(error)
          ? new MedallionError(error.code, `${name}: ${error.message}`, { cause: error })
          : error;
      });
    this.#lastTask = result.catch(() => {});
    return result;
  }

  async end(): Promise<void> {
    this.#ended = true;
    this.#context.signal?.removeEventListener("abort", this.#onAbort);
    await this.#closeBrowser();
  }

  #closeBrowser(): Promise<unknown> {
    if (this.#session) this.#closing = this.#session.chromium.close();
    this.#session = undefined;
    return this.#closing;
  }

  #expectOpen(): void {
    this.#context.signal?.throwIfAborted();
    if (this.#ended) throw new MedallionError("BROWSER_FAILED", "A task outlived its visit. Await each task.");
  }

  async #page(): Promise<DrivenPage> {
    const { baseUrl, renewAfter } = this.#settings;
    if (this.#session && this.#session.tasks >= renewAfter) {
      this.#context.log?.info(`Renewing the browser after ${renewAfter} tasks.`);
      await this.#closeBrowser();
    }
    this.#expectOpen();
    if (!this.#session) {
      const base = webAddress(typeof baseUrl === "function" ? baseUrl() : baseUrl, "baseUrl");
      const chromium = await startChromium(this.#settings, base, this.#context.log);
      if (this.#ended) await chromium.close();
      this.#expectOpen();
      this.#session = { chromium, page: new DrivenPage(chromium.page, base, this.#settings, this.#context), tasks: 0 };
    }
    this.#session.page.beginTry();
    return this.#session.page;
  }

  async #persist<T>(name: string, work: (page: BrowserPage) => Promise<T>): Promise<T> {
    const { signal, log } = this.#context;
    const { retries, maxWait, rateLimiter } = this.#settings;
    this.#evidenceSaved = false;
    log?.debug(`Task: ${name}`);
    for (let tries = 1; ; tries++) {
      try {
        const result = await work(await this.#page());
        if (this.#session) this.#session.tasks++;
        return result;
      } catch (error) {
        this.#expectOpen();
        if (!(error instanceof PageError)) throw error;
        const asked = retryAfter(error.headers) ?? 0;
        // A browser that never starts is a matter for the user, and waiting will not help.
        const mostTries = 1 + (this.#session ? retries : Math.min(retries, 2));
        if (tries >= mostTries || asked > maxWait) {
          const why =
            asked > maxWait
              ? `It asks for a wait of ${seconds(asked)}, which is past maxWait`
              : `Gave up after ${tries} ${tries === 1 ? "try" : "tries"}`;
          throw new MedallionError("BROWSER_FAILED", `${error.message}. ${why}.`);
        }
        const wait = Math.max(asked, backoff(this.#settings.backoff, tries - 1));
        if (error.status === 429 || asked > 0) rateLimiter.pause(wait);
        log?.warn(`${name}: ${error.message}. Trying again in ${seconds(wait)} (${tries} of ${mostTries - 1}).`);
        if (error.unsettled) await this.#recover();
        await sleep(wait, signal);
      }
    }
  }

  async #recover(): Promise<void> {
    await this.#session?.page.reset().catch(() => {
      if (!this.#ended) this.#context.log?.warn("The browser has crashed or hung. Starting another.");
      return this.#closeBrowser();
    });
  }

  /** Saves what the page shows, once for a failure, however far up that is caught. */
  async saveEvidence(): Promise<void> {
    const { landing, log } = this.#context;
    const page = this.#session?.chromium.page;
    if (!page || !landing || this.#evidenceSaved) return;
    this.#evidenceSaved = true;
    const stem = `artifacts/failure-${new Date().toISOString().replace(/[-:.]/g, "")}`;
    const captures = { png: () => page.screenshot({ timeout: EVIDENCE_TIMEOUT }), html: () => page.content() };
    for (const [extension, capture] of Object.entries(captures)) {
      try {
        const content = await within<string | Uint8Array>(EVIDENCE_TIMEOUT, "it", capture());
        const path = await landing.save(`${stem}.${extension}`, content);
        log?.info(`Saved the page as ${path}`);
      } catch (failure) {
        log?.warn(`Could not save the page as ${extension}: ${shortMessage(failure)}`);
      }
    }
  }
}
