import { digest, gatherFacts, type LakeFacts, observeSources, resolveScope } from "../../../runtime/api/internal.js";
import type { GraphView, Problem } from "../../api/index.js";
import { problemOf } from "../problems.js";
import { type Activity, activityByAsset } from "./activity.js";
import type { Definitions } from "./definitions.js";
import type { EventStream } from "./event-stream.js";
import { graphNodes } from "./graph-nodes.js";
import { lastFailures } from "./history.js";
import { type LakeReading, readLake } from "./lake-reading.js";
import { RunFeed } from "./run-feed.js";
import { shared } from "./shared.js";

export interface Snapshot extends LakeReading {
  readonly activities: ReadonlyMap<string, Activity>;
  readonly graph: GraphView;
}

/** How soon another process's work shows in an open page, and how soon this one's does. */
const POLL_MS = 1000;
const NUDGE_MS = 100;
/** A large lake is read less often, so that reading takes about a fifth of the server's time at most. */
const REST_FACTOR = 4;
/** Slow sources are observed less often than the interval, so that observing takes a tenth of the time at most. */
const OBSERVING_REST_FACTOR = 9;

/** Keeps one picture of the lake for all requests, and tells the pages when it changes. */
export class Monitor {
  readonly #definitions: Definitions;
  readonly #events: EventStream;
  readonly #runs: RunFeed;
  readonly #observeEveryMs: number;
  readonly #closing = new AbortController();
  #snapshot: Snapshot | undefined;
  #reading: LakeReading | undefined;
  #stamp = "";
  #readAt = -Infinity;
  #restMs = 0;
  #observed: LakeFacts | undefined;
  #observing: Promise<unknown> | undefined;
  #observeTimer: NodeJS.Timeout | undefined;
  #pollTimer: NodeJS.Timeout | undefined;
  #nudgeTimer: NodeJS.Timeout | undefined;

  /** With an interval of 0, the sources are observed only on request. */
  constructor(definitions: Definitions, events: EventStream, observeEveryMs: number) {
    this.#definitions = definitions;
    this.#events = events;
    this.#observeEveryMs = observeEveryMs;
    this.#runs = new RunFeed(definitions, events);
  }

  start(): void {
    this.#definitions.onChange((what) => (what === "definitions" ? this.#observeQuietly() : this.nudge()));
    this.#pollTimer = setInterval(() => this.nudge(), POLL_MS);
    this.#observeQuietly();
  }

  /** Something may have changed: look soon, if any page is open. */
  nudge(): void {
    if (this.#nudgeTimer || !this.#events.hasListeners || this.#closing.signal.aborted) return;
    const look = async (): Promise<void> => {
      await this.fresh().catch(() => {});
      this.#nudgeTimer = undefined;
    };
    this.#nudgeTimer = setTimeout(look, Math.max(NUDGE_MS, this.#readAt + this.#restMs - performance.now()));
  }

  readonly #read = shared(async (): Promise<LakeReading> => {
    this.#reading = await readLake(this.#definitions.workspace, this.#observed, this.#reading);
    return this.#reading;
  });

  /** The lake and its runs as they are now, with the sources as they were last observed. */
  readonly fresh = shared(async (): Promise<Snapshot> => {
    this.#closing.signal.throwIfAborted();
    const began = performance.now();
    const { workspace } = this.#definitions;
    try {
      // Runs first: a step that they show as ended is then in the ledgers too.
      const going = await this.#runs.poll();
      const [failures, reading] = await Promise.all([lastFailures(workspace.project), this.#read()]);
      return this.#publish(reading, activityByAsset(reading, failures, going), null);
    } catch (error) {
      if (this.#snapshot) this.#publish(this.#snapshot, this.#snapshot.activities, problemOf(error));
      throw error;
    } finally {
      this.#readAt = performance.now();
      this.#restMs = Math.min((this.#readAt - began) * REST_FACTOR, 10 * POLL_MS);
      this.#runs.announce();
    }
  });

  /** For the page: what it was last told of, while that is being kept up. A lake that cannot be read says so in it. */
  async recent(): Promise<Snapshot> {
    const isKeptUp = this.#events.hasListeners && performance.now() - this.#readAt < 2 * POLL_MS + this.#restMs;
    if (this.#snapshot && isKeptUp) return this.#snapshot;
    return this.fresh().catch((error: unknown) => this.#snapshot ?? Promise.reject(error));
  }

  /** The tables as they are now, once the sources have been observed at all. */
  async settled(): Promise<LakeReading> {
    if (!this.#observed) await this.#observing;
    return this.#read();
  }

  get revision(): number {
    return this.#snapshot?.graph.revision ?? 0;
  }

  #publish(reading: LakeReading, activities: Snapshot["activities"], lakeError: Problem | null): Snapshot {
    const nodes = graphNodes(reading, activities);
    const content = {
      nodes,
      shape: digest(JSON.stringify(nodes.map(({ key, group, deps }) => [key, group, deps]))),
      toBuild: reading.toBuild.size,
      observedAt: reading.observed ? new Date(reading.observed.now).toISOString() : null,
      observeEveryMs: this.#observeEveryMs,
      definitionError: this.#definitions.problem,
      lakeError,
      ...(reading.checks.length > 0 && { checks: reading.checks }),
      ...(reading.undeclared.length > 0 && { undeclared: reading.undeclared }),
    };
    const steps = [...activities.values()].map((activity) => [activity.steps.size, activity.failures.size]);
    const stamp = JSON.stringify([content, steps]);
    const changed = stamp !== this.#stamp || reading.statuses !== this.#snapshot?.statuses;
    // The first is the time, so that a page that outlives a restart sees a new one.
    const revision = this.#snapshot ? this.revision + Number(changed) : Date.now();
    this.#stamp = stamp;
    this.#snapshot = { ...reading, activities, graph: { revision, ...content } };
    if (changed) this.#events.publish({ type: "graph", revision });
    return this.#snapshot;
  }

  /** Asks every source about changes. */
  readonly observe = shared(async (): Promise<Snapshot> => {
    clearTimeout(this.#observeTimer);
    const { signal } = this.#closing;
    let tookMs = 0;
    try {
      signal.throwIfAborted();
      const { project } = this.#definitions.workspace;
      const { assets, params, now } = await resolveScope(project, {});
      const facts = await gatherFacts(project, assets, params, now);
      const began = performance.now();
      this.#observed = await observeSources(project, facts, undefined, signal);
      tookMs = performance.now() - began;
      return await this.fresh();
    } finally {
      const restMs = Math.max(this.#observeEveryMs, tookMs * OBSERVING_REST_FACTOR);
      if (!signal.aborted && this.#observeEveryMs > 0)
        this.#observeTimer = setTimeout(() => this.#observeQuietly(), restMs);
    }
  });

  /** What fails here also fails the next reading, which reports it. */
  #observeQuietly(): void {
    this.nudge();
    if (this.#observeEveryMs > 0) this.#observing = this.observe().catch(() => {});
  }

  async close(): Promise<void> {
    this.#closing.abort();
    for (const timer of [this.#pollTimer, this.#nudgeTimer, this.#observeTimer]) clearTimeout(timer);
    // Each waits its turn behind any that is under way, and then fails at once.
    await Promise.allSettled([this.observe(), this.fresh()]);
  }
}
