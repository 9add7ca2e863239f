import type { Browser, BrowserType, Page } from "playwright-core";
import type { Log } from "../../define/body.js";
import { MedallionError, messageOf } from "../../errors.js";
import { findChromium } from "./find-chromium.mjs";
import type { Settings } from "./options.js";
import { PageError, shortMessage, within } from "./page-error.js";

const START_TIMEOUT = 120_000;
const CLOSE_TIMEOUT = 5000;

/** Playwright's own flags already switch off updates, sync and background networking. */
const FLAGS = ["--disable-gpu", "--disable-quic"];

export interface Chromium {
  readonly page: Page;
  /** Never fails, and leaves no process, even of a browser that is hung. */
  close(): Promise<void>;
}

async function loadPlaywright(): Promise<BrowserType> {
  try {
    return (await import("playwright-core")).chromium;
  } catch (error) {
    const message = 'browser() needs Playwright, which could not be loaded. Run "npm install playwright-core".';
    throw new MedallionError("BROWSER_MISSING", message, { cause: error });
  }
}

function executableOf({ chromium = process.env.MEDALLION_CHROMIUM }: Settings): string {
  const found = findChromium(chromium);
  if (found) return found;
  throw new MedallionError(
    "BROWSER_MISSING",
    chromium
      ? `There is no program ${chromium}. Mend MEDALLION_CHROMIUM, or browser()'s chromium.`
      : 'No Chromium was found. Run "npx playwright-core install chromium", or set MEDALLION_CHROMIUM to its path.',
  );
}

async function launch(settings: Settings, log: Log | undefined): Promise<Browser> {
  const executablePath = executableOf(settings);
  const playwright = await loadPlaywright();
  const rules = settings.hosts && ["MAP * ~NOTFOUND", ...settings.hosts.map((host) => `EXCLUDE ${host}`)];
  const start = (chromiumSandbox: boolean): Promise<Browser> =>
    playwright.launch({
      executablePath,
      chromiumSandbox,
      args: [...FLAGS, ...(rules ? [`--host-resolver-rules=${rules.join(",")}`] : [])],
      timeout: START_TIMEOUT,
      // Stopping is the run's to decide. If this process is killed, Chromium ends as its pipe closes.
      handleSIGINT: false,
      handleSIGTERM: false,
      handleSIGHUP: false,
    });
  // Chromium has no sandbox for root, nor where a container or the system forbids the namespaces that it needs.
  const sandbox = process.getuid?.() !== 0;
  return start(sandbox)
    .catch((error: unknown) => {
      if (!sandbox || !/sandbox/i.test(messageOf(error))) throw error;
      log?.warn("Chromium's sandbox is not available on this machine, so it runs without.");
      return start(false);
    })
    .catch((error: unknown) => {
      log?.debug(messageOf(error));
      const said = /\[err\] (.+)/.exec(messageOf(error))?.[1] ?? shortMessage(error);
      throw new PageError(`${executablePath} did not start: ${said}`);
    });
}

function kill(pid: number): void {
  // Its whole process group, where it leads one.
  for (const target of [-pid, pid]) {
    try {
      process.kill(target, "SIGKILL");
      return;
    } catch {}
  }
}

export async function startChromium(settings: Settings, base: URL, log: Log | undefined): Promise<Chromium> {
  const browser = await launch(settings, log);
  let pid: number | undefined;

  async function close(): Promise<void> {
    const closed = browser.close().catch(() => {});
    await within(CLOSE_TIMEOUT, "closing", closed).catch(() => {
      if (pid !== undefined && browser.isConnected()) kill(pid);
      return closed;
    });
  }

  async function openPage(): Promise<Page> {
    const { processInfo } = await (await browser.newBrowserCDPSession()).send("SystemInfo.getProcessInfo");
    pid = processInfo.find(({ type }) => type === "browser")?.id;
    const [username = "", password = ""] = [base.username, base.password].map(decodeURIComponent);
    const page = await browser.newPage({
      acceptDownloads: false,
      ...(username && { httpCredentials: { username, password, origin: base.origin } }),
    });
    page.setDefaultTimeout(settings.timeout);
    return page;
  }

  try {
    const page = await within(START_TIMEOUT, "starting", openPage());
    log?.info(`Started Chromium ${browser.version()} (process ${pid}).`);
    return { page, close };
  } catch (error) {
    await close();
    throw new PageError(`the browser did not start: ${shortMessage(error)}`);
  }
}
