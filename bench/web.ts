// How soon the page is usable on a large project, from a browser with an empty cache and a server that is running.
//   npm run bench:web -- [--rounds N] [--only WORDS] [--screenshots FOLDER]
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import type { Browser, Page } from "playwright-core";
import { findChromium } from "../runtime/sources/browser/find-chromium.mjs";
import { root } from "../scripts/setup/places.mjs";
import { launchHeadless } from "../tests/support/headless.js";

const { values: flags } = parseArgs({
  options: { rounds: { type: "string", default: "5" }, only: { type: "string" }, screenshots: { type: "string" } },
});
const GIVE_UP_MS = 180_000;
const BIN = join(root, "bin/medallion.js");

/** 400 bronze, 800 silver and 800 gold assets, of which the last two read two or three each: 4,000 edges. */
const wideGraph = (groups: number): string => `
  import { bronze, defineConfig, gold, silver, t } from "medallion";
  const columns = { id: t.int() };
  const groupOf = (index, of) => "group_" + Math.floor((index * ${groups}) / of);
  const layer = (declare, inputs) => Array.from({ length: 800 }, (_, index) => {
    const near = Math.floor((index * inputs.length) / 800);
    const picks = index % 2 ? [near, near + 1] : [near, near + 1, near + 37];
    const deps = Object.fromEntries(picks.map((pick, place) => ["d" + place, inputs[pick % inputs.length]]));
    return declare("table_" + index, { group: groupOf(index, 800), deps, columns, sql: "select id from d0" });
  });
  const sources = Array.from({ length: 400 }, (_, index) =>
    bronze("table_" + index, { group: groupOf(index, 400), columns, sql: "select 1 as id" }));
  export default defineConfig({ assets: layer(gold, layer(silver, sources)) });`;

const LONG_HISTORY = `
  import { bronze, defineConfig, hourly, t } from "medallion";
  const partitions = hourly({ column: "hour", start: "2010-01-01T00", end: "2023-09-09T23" });
  export default defineConfig({ assets: [bronze("events", { partitions, columns: { id: t.int() }, sql: "select 1 as id" })] });`;

interface Case {
  readonly name: string;
  readonly config: string;
  /** What is built first. */
  readonly build: readonly string[];
  readonly path: string;
  readonly targetMs: number;
  /** A CSS selector for what shows that the page is drawn. It is then clicked. */
  readonly drawn: string;
  /** And one for the answer to that click. */
  readonly answered: string;
  readonly says: string;
}

const graphCase = (name: string, groups: number, answered: string): Case => ({
  name: `2,000 assets and 4,000 edges, ${name}`,
  config: wideGraph(groups),
  build: ["gold.table_0"],
  path: "/",
  targetMs: 2000,
  drawn: "[data-card]",
  answered,
  says: "of 2,000 assets",
});

const CASES: readonly Case[] = [
  graphCase("in one group", 1, ".inspector .facts"),
  graphCase("in 200 groups", 200, ".inspector .facts"),
  graphCase("in 20 folded groups", 20, "[data-card='bronze.table_0']"),
  {
    name: "120,000 hourly partitions",
    config: LONG_HISTORY,
    build: ["--partitions", "2023-09-08"],
    path: "/assets/bronze.events/partitions",
    targetMs: 1000,
    drawn: "[role=option][aria-label^='2023-09-08T12']",
    answered: ".with-side .facts",
    says: "120,000 partitions",
  },
];

/** Notes, by the page's own clock, when a selector first matched and had been painted, and when the pointer went down. */
const stopwatch = (selectors: Record<string, string>): string => `
  window.marks = { clicked: new Promise((note) => addEventListener("pointerdown", (event) => note(event.timeStamp), true)) };
  for (const [name, selector] of Object.entries(${JSON.stringify(selectors)})) {
    marks[name] = new Promise((note, fail) => {
      const look = () => document.querySelector(selector) ? setTimeout(() => note(performance.now())) : requestAnimationFrame(look);
      requestAnimationFrame(look);
      setTimeout(fail, ${GIVE_UP_MS}, new Error("The page never showed " + selector));
    });
  }`;

const mark = (page: Page, name: string): Promise<number> => page.evaluate(`marks.${name}`);

interface Timing {
  readonly drawnMs: number;
  readonly clickMs: number;
  readonly pageCpuMs: number;
}

async function measure(browser: Browser, url: string, { name, path, drawn, answered, says }: Case): Promise<Timing> {
  const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
  page.setDefaultTimeout(GIVE_UP_MS);
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
  await page.addInitScript(stopwatch({ drawn, answered }));
  await page.goto(url + path, { waitUntil: "commit" });
  const drawnMs = await mark(page, "drawn");
  const { metrics } = await devtools.send("Performance.getMetrics");
  await page.getByText(says).waitFor();
  await page.locator(drawn).first().click();
  const clickMs = (await mark(page, "answered")) - (await mark(page, "clicked"));
  if (flags.screenshots) await page.screenshot({ path: join(flags.screenshots, `${name.replace(/\W+/g, "-")}.png`) });
  await page.close();
  return {
    drawnMs,
    clickMs,
    pageCpuMs: 1000 * (metrics.find((metric) => metric.name === "TaskDuration")?.value ?? Number.NaN),
  };
}

async function rounds(browser: Browser, each: Case): Promise<Timing[]> {
  const cwd = mkdtempSync(join(tmpdir(), "medallion-bench-"));
  try {
    writeFileSync(join(cwd, "medallion.config.ts"), each.config);
    execFileSync(process.execPath, [BIN, "materialize", ...each.build], { cwd, stdio: "pipe" });
    const server = spawn(process.execPath, [BIN, "serve", "--json", "--port", "0"], {
      cwd,
      stdio: ["ignore", "pipe", "inherit"],
    });
    const ended = once(server, "exit");
    try {
      const [output] = await Promise.race([once(server.stdout, "data"), ended]);
      const { url } = JSON.parse(String(output)) as { url: string };
      await fetch(`${url}/api/graph`).then((response) => response.json());
      const timings: Timing[] = [];
      while (timings.length < Number(flags.rounds)) timings.push(await measure(browser, url, each));
      return timings;
    } finally {
      server.kill();
      await ended;
    }
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

const browser = await launchHeadless(findChromium());
try {
  console.log(
    `${cpus().length} × ${cpus()[0]?.model}, load ${loadavg()[0]?.toFixed(1)}, Chromium ${browser.version()}`,
  );
  console.log(`Medians of ${flags.rounds} rounds, in ms. CPU is that of the page's main thread until it is drawn.`);
  for (const each of CASES.filter(({ name }) => name.includes(flags.only ?? ""))) {
    const timings = await rounds(browser, each);
    const sorted = (name: keyof Timing): number[] =>
      timings.map((timing) => Math.round(timing[name])).sort((a, b) => a - b);
    const median = (name: keyof Timing): number => sorted(name)[timings.length >> 1] ?? Number.NaN;
    const met = median("drawnMs") <= each.targetMs;
    if (!met) process.exitCode = 1;
    console.log(
      `${each.name}: drawn in ${median("drawnMs")} (slowest ${sorted("drawnMs").at(-1)}, CPU ${median("pageCpuMs")}), ` +
        `a click answered in ${median("clickMs")}. ${met ? "Within" : "OVER"} the target of ${each.targetMs}.`,
    );
  }
} finally {
  await browser.close();
}
