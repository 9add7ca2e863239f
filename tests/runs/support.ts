import { Redis } from "ioredis";
import { bronze, silver } from "medallion";
import { describe, onTestFinished, vi } from "vitest";
import { Workspace } from "../../runtime/api/workspace.js";
import { Project } from "../../runtime/project/project.js";
import { projectCode } from "../../runtime/runs/workers/job.js";
import { LocalWorker } from "../../runtime/runs/workers/local-worker.js";
import { Broker } from "../../runtime/runs/workers/queue/broker.js";
import { QueueWorker } from "../../runtime/runs/workers/queue/queue-worker.js";
import { openLake, tempFolder } from "../support/lake.js";
import { needs } from "../support/prerequisites.js";
import { ID, ids } from "../support/projects.js";
import { redisServer, startRedis } from "../support/redis.js";

export const hasRedis = needs(redisServer, "Redis");

/** Timed by the real clock, whatever a test has done to `Date`. */
export async function until(condition) {
  const deadline = performance.now() + 150_000;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Waited in vain for ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

/** Holds bodies up until a test opens it. `waiting` counts those that are held. */
export function gate() {
  const passes = new Set<() => void>();
  let isOpen = false;
  const self = {
    waiting: 0,
    open() {
      isOpen = true;
      for (const pass of passes) pass();
    },
    async pass(signal?: AbortSignal) {
      self.waiting++;
      await new Promise<void>((resolve, reject) => {
        if (isOpen) resolve();
        passes.add(resolve);
        signal?.addEventListener("abort", () => reject(signal.reason));
      }).finally(() => self.waiting--);
    },
  };
  return self;
}

/** An asset of one row, whose body first does `act`. Its `calls` are the partition keys that it was called for. */
export function task(name, act = (_context): unknown => undefined, options = {}) {
  const calls = [];
  const asset = ("deps" in options ? silver : bronze)(name, {
    columns: ID,
    ...options,
    run: async (context) => {
      calls.push(context.partition?.key);
      await act(context);
      return ids(calls.length);
    },
  });
  return { asset, calls };
}

export function fail(message = "the source is down") {
  throw new Error(message);
}

/** Each step's error code, or else its outcome, by its name without the layer. */
export function outcomes({ steps }) {
  const nameOf = ({ asset, partition }) => [asset.split(".")[1], partition].filter(Boolean).join(" ");
  return Object.fromEntries(steps.map((step) => [nameOf(step), step.error?.code ?? step.outcome ?? step.state]));
}

export function redisClient(url) {
  const client = new Redis(url).on("error", () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

/** What `medallion worker` runs, but in this process, so that bodies can be closures. */
export async function startWorker(config) {
  const project = new Project(config);
  const broker = await Broker.connect(project, config.redis);
  const results = [];
  const worker = new QueueWorker(broker, new LocalWorker(project, "here"), projectCode(project), {
    onResult: (_, result) => results.push(result),
    onOtherCode() {},
    onOutdated() {},
  });
  let stopping: Promise<void> | undefined;
  const stop = () => {
    stopping ??= worker.stop().then(() => {
      broker.close();
      return project.close();
    });
    return stopping;
  };
  onTestFinished(stop);
  await worker.start();
  return { results, stop };
}

/** A project's runs and schedules, as the commands and the server see them; and `lake`, as a script does. */
export async function openRuns(assets, more = {}, { workers = 0, work = workers > 0 ? "none" : "here" } = {}) {
  const config = { assets, ...more, lake: more.lake ?? tempFolder() };
  const staff = await Promise.all(Array.from({ length: workers }, () => startWorker(config)));
  const workspace = new Workspace(new Project(config), { work });
  let closing: Promise<unknown> | undefined;
  const close = () => {
    closing ??= workspace.close().then(() => Promise.all(staff.map(({ stop }) => stop())));
    return closing;
  };
  onTestFinished(close);
  const start = (options = {}) => workspace.start(options, { startedBy: "test" });
  return {
    config,
    workspace,
    runs: workspace.runs,
    schedules: workspace.schedules,
    lake: await openLake(assets, config),
    workers: staff,
    close,
    start,
    run: async (options = {}) => (await start(options)).result,
    log: async (id) => (await workspace.runs.logs(id)).map(({ message }) => message).join("\n"),
  };
}

const WAYS = {
  "in process": async () => [{}, {}],
  "on Redis": async () => [{ redis: (await startRedis()).url }, {}],
  "on two workers": async () => [{ redis: (await startRedis()).url }, { workers: 2 }],
};

/** Holds each way of running steps to the same tests. `suite` is given that way's `openRuns`. */
export function describeEachWay(title, suite, ways = Object.keys(WAYS)) {
  for (const way of ways) {
    describe.runIf(way === "in process" || hasRedis)(`${title}, ${way}`, () => {
      suite(async (assets, config = {}) => {
        const [own, staffing] = await WAYS[way]();
        return openRuns(assets, { ...own, ...config }, staffing);
      });
    });
  }
}

/** Moves `Date` alone, which then goes on at its usual pace. Timers stay real. */
export function moveClock(time) {
  if (!vi.isMockFunction(Date.now)) onTestFinished(() => void vi.mocked(Date.now).mockRestore());
  const offset = Date.parse(time) - performance.now();
  vi.spyOn(Date, "now").mockImplementation(() => Math.floor(offset + performance.now()));
}
