import { THIS_PROCESS } from "../../process-identity.js";
import type { Project } from "../../project/project.js";
import type { Run, RunEvent } from "../run.js";
import { LiveRuns } from "./live-runs.js";
import { RecordWriter } from "./record-writer.js";
import type { LogLine } from "./run-record.js";
import { runRecord, runSummary, stepRecord } from "./run-view.js";

const TICK_MS = 500;
const FLUSH_EVERY_MS = 15_000;
const HEARTBEAT_MS = 10_000;
/** The log is flushed before more lines than a snapshot holds are waiting, so that a reader finds no gap. */
const LINES_IN_A_SNAPSHOT = 1000;

/** Keeps a run on record while it goes on: as a snapshot, and in the system tables. No step waits for it. */
export class Recorder {
  /** The end of the run's log. */
  lines: LogLine[] = [];
  readonly #run: Run;
  readonly #writer: RecordWriter;
  readonly #live: LiveRuns;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> | undefined;
  #changed = true;
  #writtenAt = 0;
  #flushedAt = Date.now();
  #unflushedLines = 0;

  constructor(project: Project, run: Run) {
    this.#run = run;
    this.#writer = new RecordWriter(project, run.id);
    this.#live = new LiveRuns(project);
    run.listen((event) => this.#on(event));
  }

  #on(event: RunEvent): void {
    this.#changed = true;
    if (event.type === "planned" && !this.#timer && (this.#run.steps.length > 0 || this.#run.options.upkeep)) {
      this.#writer.addRun(runSummary(this.#run));
      this.#timer = setInterval(() => this.#tick(), TICK_MS);
      this.#tick();
    } else if (event.type === "ended") {
      this.#writer.addStep(stepRecord(event.step));
    } else if (event.type === "log") {
      const { type: _, ...line } = event;
      this.#writer.addLine(line);
      this.#unflushedLines++;
      if (this.lines.push(line) > 2 * LINES_IN_A_SNAPSHOT) this.lines = this.lines.slice(-LINES_IN_A_SNAPSHOT);
    }
  }

  #tick(): void {
    // An error is ignored here: if the lake cannot be written, the steps fail and report it.
    this.#writing ??= this.#writeWhatIsDue()
      .catch(() => {})
      .finally(() => {
        this.#writing = undefined;
      });
  }

  async #writeWhatIsDue(): Promise<void> {
    const now = Date.now();
    // A long plan is costly to write out, so that is done less often: once a second for each thousand steps.
    const isDue =
      now - this.#writtenAt >= (this.#changed ? Math.min(this.#run.steps.length, HEARTBEAT_MS) : HEARTBEAT_MS);
    if (isDue) {
      this.#changed = false;
      this.#writtenAt = now;
      const lines = this.lines.slice(-LINES_IN_A_SNAPSHOT);
      await this.#live.write({ owner: THIS_PROCESS, writtenAt: now, record: runRecord(this.#run), lines });
    }
    if (now - this.#flushedAt >= FLUSH_EVERY_MS || this.#unflushedLines > LINES_IN_A_SNAPSHOT / 2) {
      this.#flushedAt = now;
      this.#unflushedLines = 0;
      void this.#writer.flush();
    }
    if (await this.#live.isCancelRequested(this.#run.id)) this.#run.cancel();
  }

  /** A run with nothing to do is not recorded. */
  async finish(): Promise<void> {
    if (!this.#timer && !this.#run.error && this.#run.checks.length === 0) return;
    clearInterval(this.#timer);
    this.#writer.addRun(runSummary(this.#run));
    await Promise.all([this.#writer.flush(), this.#writing]);
    await this.#live.remove(this.#run.id).catch(() => {});
  }
}
