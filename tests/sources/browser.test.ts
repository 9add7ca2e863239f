import { chmodSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, browser, t } from "medallion";
import { afterEach, describe, expect, it, vi } from "vitest";
import { findChromium } from "../../runtime/sources/browser/find-chromium.mjs";
import { watchedChromium } from "../support/chromium.js";
import { openLake, tempFolder } from "../support/lake.js";
import { localServer } from "../support/local-server.js";
import { chromium, needs } from "../support/prerequisites.js";

afterEach(() => vi.unstubAllEnvs());

const html = (response, body, status = 200, headers = {}) =>
  response.writeHead(status, { "content-type": "text/html", ...headers }).end(body);

/** A browser for a site, a log, and a way to run a walk to its end. */
async function visitor(answer, options = {}) {
  const site = await localServer(answer);
  const watched = watchedChromium();
  const lines: string[] = [];
  const note = (line) => void lines.push(line);
  const log = Object.assign(note, { debug: note, info: note, warn: note, error: note });
  const client = browser({ baseUrl: site.url, chromium: watched.path, hosts: ["127.0.0.1"], backoff: 1, ...options });
  async function visit(walk, signal?) {
    const pieces: unknown[] = [];
    for await (const piece of client.visit({ log, signal }, walk)) pieces.push(piece);
    return pieces;
  }
  return { site, watched, lines, client, visit };
}

async function heading(page, path = "/") {
  await page.open(path);
  return (await page.read("h1"))[0];
}

describe("finding Chromium", () => {
  it("takes the setting, then PATH, then the newest in Playwright's cache", () => {
    const programs = [
      "bin/chromium",
      "own",
      "cache/chromium-999/chrome-linux/chrome",
      "cache/chromium-1200/chrome-linux64/chrome",
    ];
    const folder = tempFolder(Object.fromEntries(programs.map((name) => [name, ""])));
    const [onPath, own, , newest] = programs.map((name) => join(folder, name));
    for (const name of programs) chmodSync(join(folder, name), 0o755);
    vi.stubEnv("PLAYWRIGHT_BROWSERS_PATH", join(folder, "cache"));
    vi.stubEnv("PATH", join(folder, "bin"));
    vi.stubEnv("MEDALLION_CHROMIUM", own);
    expect(findChromium()).toBe(own);
    vi.stubEnv("MEDALLION_CHROMIUM", join(folder, "absent"));
    expect(findChromium()).toBeUndefined();
    vi.stubEnv("MEDALLION_CHROMIUM", "");
    expect(findChromium()).toBe(onPath);
    vi.stubEnv("PATH", folder);
    expect(findChromium()).toBe(newest);
  });

  it("says when the browser is missing or does not start", async () => {
    const folder = tempFolder({ broken: "#!/bin/sh\necho 'libnss3.so is missing' >&2\nexit 127\n" });
    chmodSync(join(folder, "broken"), 0o755);
    async function failure(name) {
      const { visit } = await visitor(() => "", { chromium: join(folder, name) });
      return visit(async function* (task) {
        yield await task("home", heading);
      }).catch((error) => error);
    }
    expect(await failure("absent")).toMatchObject({
      code: "BROWSER_MISSING",
      message: expect.stringContaining("absent"),
    });
    expect(await failure("broken")).toMatchObject({
      code: "BROWSER_FAILED",
      message: expect.stringMatching(/libnss3.*3 tries/),
    });
  });

  it.each([
    [{ timeuot: "1s" }, /browser\(\) has no option "timeuot".*timeout/],
    [{ baseUrl: undefined }, /browser\(\) needs a baseUrl/],
    [{ renewAfter: 0 }, /browser\(\)'s renewAfter/],
    [{ settle: "soon" }, /browser\(\)'s settle/],
    [{ hosts: ["https://example.com"] }, /names alone/],
  ])("refuses %j", (options, message) => {
    expect(() => browser({ baseUrl: "http://127.0.0.1:1", ...options })).toThrow(message);
  });
});

describe.runIf(needs(chromium, "Chromium"))("the browser source", () => {
  it("works a form, logging each action and no secret", async () => {
    const { visit, lines, watched } = await visitor(({ url }, response) => {
      if (url.pathname === "/api") return { item: url.searchParams.get("item") };
      if (url.pathname === "/in") return html(response, `<h1>${[...url.searchParams.values()]}</h1>`);
      return html(
        response,
        `<button id="ask" onclick="fetch('/api?item=1'); fetch('/api?item=2')">Ask</button>
         <div id="cover" style="position: fixed; inset: 0"></div>
         <form action="/in"><input name="word"><select name="size"><option>S<option value="l">Large</select><button id="go">Go</button></form>
         <script>setTimeout(() => cover.remove(), 300)</script>`,
      );
    });
    const [seen] = await visit(async function* (task) {
      yield await task("sign in", async (page) => {
        await page.open("/?token=hidden-token");
        const reply = await page.reply({ path: "/api", fields: { item: 2 } }, () => page.click("#ask"));
        const shown = [await page.shows("#go"), await page.shows("#cover")];
        await page.fill("input", "hidden-word");
        await page.fill("select", "Large");
        await page.follow("#go");
        const path = await page.use("ask the address", async (own) => new URL(own.url()).pathname);
        return { reply, shown, path, heading: await page.read("h1"), running: watched.survivors().length > 0 };
      });
    });
    expect(seen).toEqual({
      reply: { item: "2" },
      shown: [true, false],
      path: "/in",
      heading: ["hidden-word,l"],
      running: true,
    });
    expect(lines).toEqual(
      expect.arrayContaining(["open /", "click #ask", "await /api", "fill input", "follow #go", "read h1"]),
    );
    expect(lines.join()).not.toContain("hidden-");
    await watched.allGone();
  });

  it("keeps its pace, backs off when throttled, and gives up on what no try mends", async () => {
    const statuses = { "/busy": [429, 503], "/down": [500, 500, 500], "/shut": [403] };
    const { visit, site } = await visitor(
      ({ url }, response) => {
        const status = statuses[url.pathname]?.shift() ?? 200;
        return html(response, "<h1>Here</h1>", status, status === 429 ? { "retry-after": "1" } : {});
      },
      { retries: 2, rateLimit: { requests: 1, per: "300ms" } },
    );
    const started: number[] = [];
    const outcomes = await visit(async function* (task) {
      for (const path of Object.keys(statuses)) {
        yield await task(`the ${path} page`, (page) => {
          started.push(performance.now());
          return heading(page, path);
        }).catch((error) => error.message);
      }
    });
    expect(outcomes).toEqual([
      "Here",
      "the /down page: open /down answered 500. Gave up after 3 tries.",
      "the /shut page: open /shut answered 403, which no further try would mend.",
    ]);
    const times = site.requests.filter(({ url }) => url.pathname in statuses).map(({ at }) => at);
    expect(times).toHaveLength(7);
    expect(times[1] - times[0]).toBeGreaterThan(990);
    expect(times[6] - started[1]).toBeGreaterThan(5 * 295);
  });

  it("does not take a script that failed to load for changed markup", async () => {
    let failures = 1;
    const { visit, lines } = await visitor(
      ({ url }, response) => {
        if (url.pathname !== "/draw.js") return html(response, '<body><script src="/draw.js"></script>');
        return response.writeHead(failures-- > 0 ? 500 : 200).end('document.body.innerHTML = "<h1>Drawn</h1>"');
      },
      { settle: 100 },
    );
    const pieces = await visit(async function* (task) {
      yield await task("home", heading);
    });
    expect(pieces).toEqual(["Drawn"]);
    expect(lines.join()).toContain("a request of the page answered 500");
  });

  it("replaces a browser that is killed, frozen or old, and leaves none behind", async () => {
    const { visit, watched, lines } = await visitor((_, response) => html(response, "<h1>Here</h1>"), {
      timeout: "4s",
      renewAfter: 3,
    });
    const pieces = await visit(async function* (task) {
      for (const signal of ["SIGKILL", "SIGSTOP", undefined, undefined, undefined, undefined] as const) {
        yield await task("home", heading);
        if (signal) watched.signal(signal);
      }
    });
    expect(pieces).toEqual(Array(6).fill("Here"));
    expect(lines.filter((line) => line.includes("crashed or hung")).length).toBeGreaterThanOrEqual(2);
    expect(lines).toContain("Renewing the browser after 3 tasks.");
    expect(watched.starts()).toBeGreaterThanOrEqual(4);
    await watched.allGone();
  });

  it("ends its browser when the step is cancelled while a page hangs", async () => {
    const controller = new AbortController();
    const { visit, watched } = await visitor(() => controller.abort(new Error("Stopped")), { timeout: "1h" });
    const visiting = visit(async function* (task) {
      yield await task("home", heading);
    }, controller.signal);
    await expect(visiting).rejects.toThrow("Stopped");
    expect(watched.starts()).toBe(1);
    await watched.allGone();
  });

  it("fails a step on changed markup with no second try, and saves the page", async () => {
    const { client, site, watched } = await visitor((_, response) => html(response, "<h2>Redesigned</h2>"), {
      settle: 100,
    });
    const names = bronze("names", {
      columns: { name: t.string() },
      run: (context) =>
        client.visit(context, async function* (task) {
          yield { name: await task("home", heading) };
        }),
    });
    const lake = await openLake([names]);
    const { id, steps } = await lake.materialize();
    expect(steps[0].error).toMatchObject({
      code: "PAGE_CHANGED",
      message: expect.stringContaining("home: nothing matches h1"),
    });
    expect(site.requests.filter(({ url }) => url.pathname === "/")).toHaveLength(1);
    const folder = join(lake.path, "landing/bronze.names", id, "artifacts");
    const saved = readdirSync(folder)
      .sort()
      .map((name) => readFileSync(join(folder, name), "latin1"));
    expect(saved).toEqual([expect.stringContaining("<h2>Redesigned</h2>"), expect.stringMatching(/^\x89PNG/)]);
    await watched.allGone();
  });
});
