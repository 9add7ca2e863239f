import { stepRecord, timeLeft } from "../runs/records/run-view.js";
import type { Run, RunEvent } from "../runs/run.js";
import type { RunStep } from "../runs/step-graph.js";
import { FAILURE_LINE } from "../step/failure/stack.js";
import { logText, progressText, stepLine, stepName } from "./step-text.js";
import { colour, counted, formatCount, formatDuration, isTerminal, truncate } from "./terminal.js";

const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const FRAME_MS = 100;
const PLAIN_PROGRESS_MS = 5000;
const BAR_WIDTH = 24;
const MOST_RUNNING_SHOWN = 8;

/** Prints each step as it ends. A terminal also gets a live view, below those lines, of what is running. */
export class Progress {
  readonly #run: Run;
  readonly #stream: NodeJS.WriteStream;
  readonly #live: boolean;
  readonly #running = new Set<RunStep>();
  #timer: NodeJS.Timeout | undefined;
  #pending: string[] = [];
  #drawn = 0;
  #ended = 0;
  #nameWidth = 0;

  constructor(run: Run, stream: NodeJS.WriteStream) {
    this.#run = run;
    this.#stream = stream;
    this.#live = isTerminal(stream);
    run.listen((event) => this.#on(event));
  }

  #on(event: RunEvent): void {
    switch (event.type) {
      case "planned":
        this.#nameWidth = this.#run.steps.reduce(
          (widest, { planned }) => Math.max(widest, Math.min(60, stepName(planned).length)),
          0,
        );
        this.#timer ??= this.#live
          ? setInterval(() => this.#draw(this.#liveLines()), FRAME_MS)
          : setInterval(() => this.#sayProgress(), PLAIN_PROGRESS_MS);
        break;
      case "started":
        this.#running.add(event.step);
        break;
      case "ended":
        this.#running.delete(event.step);
        this.#ended++;
        this.#say(stepLine(stepRecord(event.step), this.#live ? this.#nameWidth : undefined));
        break;
      case "log":
        // The step's own line tells its failure, and `runs` has the stack.
        if (event.level !== "debug" && !event.message.startsWith(FAILURE_LINE))
          this.#say(`${this.#live ? "  " : ""}${logText(event)}`);
        break;
      case "finished":
        clearInterval(this.#timer);
        if (this.#live) this.#draw([]);
    }
  }

  #say(line: string): void {
    if (this.#live) this.#pending.push(line);
    else this.#stream.write(`${line}\n`);
  }

  #tally(): string {
    const left = timeLeft(this.#run.steps);
    const tally = `${formatCount(this.#ended)}/${counted(this.#run.steps.length, "step")}, ${formatDuration(Date.now() - this.#run.startedAt)}`;
    return left === undefined ? tally : `${tally}, about ${formatDuration(left)} left`;
  }

  /** A log file has no live view, so it gets a line now and then. */
  #sayProgress(): void {
    this.#say(`progress\t${this.#tally()}`);
    for (const { planned, progress } of this.#running)
      if (progress) this.#say(`progress\t${stepName(planned)}: ${progressText(progress)}`);
  }

  #liveLines(): string[] {
    const now = Date.now();
    const spinner = colour.cyan(SPINNER[Math.floor(now / FRAME_MS) % SPINNER.length]);
    const running = [...this.#running].slice(0, MOST_RUNNING_SHOWN).map(({ planned, progress, startedAt = now }) => {
      return `${spinner} ${stepName(planned)}  ${colour.dim(formatDuration(now - startedAt))}  ${progress ? progressText(progress) : ""}`;
    });
    const filled = Math.round((BAR_WIDTH * this.#ended) / Math.max(1, this.#run.steps.length));
    return [
      ...running,
      `${colour.cyan("━".repeat(filled))}${colour.dim("─".repeat(BAR_WIDTH - filled))} ${this.#tally()}`,
    ];
  }

  #draw(live: readonly string[]): void {
    const erase = this.#drawn > 0 ? `\x1b[${this.#drawn}F\x1b[J` : "";
    // A line that wrapped would throw off the count of lines to erase.
    const lines = [...this.#pending, ...live.map((line) => truncate(line, (this.#stream.columns || 80) - 1))];
    this.#stream.write(erase + lines.map((line) => `${line}\n`).join(""));
    this.#pending = [];
    this.#drawn = live.length;
  }
}
