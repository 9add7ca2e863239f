import axe from "axe-core";
import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchHeadless } from "../support/headless.js";
import { cli, tempFolder } from "../support/lake.js";
import { chromium } from "../support/prerequisites.js";
import { PATIENCE, startServer } from "../support/server.js";

export { PATIENCE };

/** For a whole test: a guard against hangs, not a measure of speed. */
export const UNHURRIED = { timeout: 900_000 };

/** Builds a project, and serves it for the length of one test. */
export async function serve(files: Record<string, string>, { args = [] as string[], env = {}, build = true } = {}) {
  const folder = tempFolder(files);
  if (build) expect(await cli(folder, ["materialize"])).toMatchObject({ status: 0 });
  return { folder, ...(await startServer(folder, args, env)) };
}

/**
 * One browser for a suite. A test fails if its page throws, opens an alert, breaks the content security policy, or asks
 * another host for anything.
 */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchHeadless(chromium);
  });
  afterAll(() => browser?.close());

  return async function visit(url: string, options: BrowserContextOptions = {}) {
    const context = await browser.newContext({
      viewport: { width: 1280, height: 800 },
      reducedMotion: "reduce",
      ...options,
    });
    context.setDefaultTimeout(PATIENCE.timeout);
    const faults: string[] = [];
    context.on("weberror", (error) => faults.push(String(error.error())));
    context.on("console", (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
    context.on(
      "request",
      (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
    );
    context.on("dialog", (dialog) => {
      faults.push(`An alert: ${dialog.message()}`);
      return dialog.dismiss();
    });
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    const page = await context.newPage();
    await page.goto(url);
    return page;
  };
}

export const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name, exact: true });

export const card = (page: Page, key: string) => page.locator(`[data-card="${key}"]`);

/** Waits until the graph shows these cards, in these states, and no others. */
export function expectCards(page: Page, states: Record<string, string>) {
  const shown = () =>
    page.locator("[data-card]").evaluateAll((cards) => cards.map(({ dataset }) => [dataset.card, dataset.state]));
  return expect.poll(async () => Object.fromEntries(await shown()), PATIENCE).toEqual(states);
}

/** What axe finds wrong in each theme, by all its default rules. */
export async function violations(page: Page) {
  await page.locator(".loading, [aria-busy=true]").first().waitFor({ state: "detached" });
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
  const found: string[] = [];
  for (const colorScheme of ["light", "dark"] as const) {
    await page.emulateMedia({ colorScheme });
    const results: axe.AxeResults = await page.evaluate("axe.run({ resultTypes: ['violations'] })");
    for (const { id, nodes } of results.violations)
      found.push(...nodes.map(({ target, failureSummary }) => `${colorScheme} ${id} ${target}: ${failureSummary}`));
  }
  return found;
}
