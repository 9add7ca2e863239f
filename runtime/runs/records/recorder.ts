import { THIS_PROCESS } from "../../process-identity.js";
import type { Project } from "../../project/project.js";
import type { Run, RunEvent } from "../run.js";
import { LiveRuns } from "./live-runs.js";
import { History } from "./record-writer.js";
import type { LogLine } from "./run-record.js";
import { runRecord, runSummary, stepRecord } from "./run-view.js";

const BEAT_MS = 500;
const FLUSH_EVERY_MS = 15_000;
const SIGN_OF_LIFE_EVERY_MS = 10_000;
/** The log is flushed before more lines than a snapshot holds are waiting, so that a reader finds no gap. */
const LINES_IN_A_SNAPSHOT = 1000;

/** Keeps a run on record while it goes on: as a snapshot, and in the system tables. No step waits for it. */
export class Recorder {
  /** The end of the run's log. */
  lines: LogLine[] = [];
  readonly #run: Run;
  readonly #history: History;
  readonly #live: LiveRuns;
  #timer: NodeJS.Timeout | undefined;
  #beating: Promise<void> | undefined;
  #changed = true;
  #writtenAt = 0;
  #flushedAt = Date.now();
  #unflushedLines = 0;

  constructor(project: Project, run: Run) {
    this.#run = run;
    this.#history = new History(project, run.id);
    this.#live = new LiveRuns(project);
    run.listen((event) => this.#on(event));
  }

  #on(event: RunEvent): void {
    this.#changed = true;
    if (event.type === "planned" && !this.#timer && (this.#run.steps.length > 0 || this.#run.options.upkeep)) {
      this.#history.addRun(runSummary(this.#run));
      this.#timer = setInterval(() => this.#beat(), BEAT_MS);
      this.#beat();
    } else if (event.type === "ended") {
      this.#history.addStep(stepRecord(event.step));
    } else if (event.type === "log") {
      const { type: _, ...line } = event;
      this.#history.addLine(line);
      this.#unflushedLines++;
      if (this.lines.push(line) > 2 * LINES_IN_A_SNAPSHOT) this.lines = this.lines.slice(-LINES_IN_A_SNAPSHOT);
    }
  }

  #beat(): void {
    // A lake that cannot be written fails the steps, which say so.
    this.#beating ??= this.#keepUp()
      .catch(() => {})
      .finally(() => {
        this.#beating = undefined;
      });
  }

  async #keepUp(): Promise<void> {
    const now = Date.now();
    // A long plan is costly to write out, so that is done less often: once a second for each thousand steps.
    const isDue =
      now - this.#writtenAt >=
      (this.#changed ? Math.min(this.#run.steps.length, SIGN_OF_LIFE_EVERY_MS) : SIGN_OF_LIFE_EVERY_MS);
    if (isDue) {
      [this.#changed, this.#writtenAt] = [false, now];
      const lines = this.lines.slice(-LINES_IN_A_SNAPSHOT);
      await this.#live.write({ owner: THIS_PROCESS, writtenAt: now, record: runRecord(this.#run), lines });
    }
    if (now - this.#flushedAt >= FLUSH_EVERY_MS || this.#unflushedLines > LINES_IN_A_SNAPSHOT / 2) {
      [this.#flushedAt, this.#unflushedLines] = [now, 0];
      void this.#history.flush();
    }
    if (await this.#live.isCancelRequested(this.#run.id)) this.#run.cancel();
  }

  /** A run with nothing to do leaves no trace. */
  async finish(): Promise<void> {
    if (!this.#timer && !this.#run.error) return;
    clearInterval(this.#timer);
    this.#history.addRun(runSummary(this.#run));
    await Promise.all([this.#history.flush(), this.#beating]);
    await this.#live.remove(this.#run.id).catch(() => {});
  }
}
