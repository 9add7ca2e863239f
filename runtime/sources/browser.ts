import { type BrowserOptions, settingsOf } from "./browser/options.js";
import type { BrowserPage } from "./browser/page-types.js";
import type { HttpContext } from "./http/options.js";

/**
 * Does one piece of work on the page, again and again until it succeeds or the tries run out. The page may be blank
 * at any try, so the work has to be able to start from there. `name` is for the log and for errors.
 */
export type BrowserTask = <T>(name: string, work: (page: BrowserPage) => Promise<T>) => Promise<T>;

export interface BrowserClient {
  /** Yields what `walk` yields. The browser starts at the first task, and is gone when the walk ends, however it does. */
  visit<Piece>(context: HttpContext, walk: (task: BrowserTask) => AsyncIterable<Piece>): AsyncGenerator<Piece, void>;
}

/**
 * A headless Chromium for one site. It needs the package `playwright-core`.
 *
 * @example
 * const shop = browser({ baseUrl: "https://shop.example.com", rateLimit: { requests: 1, per: "1s" } });
 * bronze("products", {
 *   columns: { name: t.string() },
 *   run: (context) =>
 *     shop.visit(context, async function* (task) {
 *       const names = await task("the catalogue", async (page) => {
 *         await page.open("/catalogue");
 *         return page.read("li.product");
 *       });
 *       yield names.map((name) => ({ name }));
 *     }),
 * });
 */
export function browser(options: BrowserOptions): BrowserClient {
  const settings = settingsOf(options);
  return {
    async *visit(context, walk) {
      const { Visit } = await import("./browser/visit.js");
      const visit = new Visit(settings, context);
      try {
        yield* walk((name, work) => visit.task(name, work));
      } catch (error) {
        await visit.saveEvidence();
        throw error;
      } finally {
        await visit.end();
      }
    },
  };
}
