import type { StepResult } from "../build/step-types.js";
import type { Run, RunEvent } from "../schedule/run.js";
import type { RunStep } from "../schedule/step-graph.js";
import {
  colour,
  counted,
  formatCount,
  formatDuration,
  isTerminal,
  printable,
  printableLines,
  truncate,
} from "./terminal.js";

const OUTCOMES = {
  written: { mark: "✔", paint: colour.green },
  unchanged: { mark: "=", paint: colour.cyan },
  skipped: { mark: "·", paint: colour.dim },
  failed: { mark: "✖", paint: colour.red },
  blocked: { mark: "⊘", paint: colour.yellow },
} as const;

const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const FRAME_MS = 100;
const BAR_WIDTH = 24;
const MOST_RUNNING_SHOWN = 8;

export function stepName({
  asset,
  partition,
}: {
  readonly asset: string | null;
  readonly partition: string | null;
}): string {
  return printable([asset, partition].filter(Boolean).join(" "));
}

export function stepDetail({ outcome, rows, quarantined, changes, error }: StepResult): string {
  if (error) return `[${error.code}] ${printableLines(error.message, "    ")}`;
  if (outcome === "blocked" || outcome === "skipped") return "";
  const moved = Object.entries(changes ?? {}).flatMap(([kind, count]) =>
    count > 0 ? `${formatCount(count)} ${kind}` : [],
  );
  return [counted(rows, "row"), ...moved, ...(quarantined > 0 ? [`${formatCount(quarantined)} quarantined`] : [])].join(
    ", ",
  );
}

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
        if (this.#live) this.#timer ??= setInterval(() => this.#draw(this.#liveLines()), FRAME_MS);
        break;
      case "started":
        this.#running.add(event.step);
        break;
      case "ended":
        this.#running.delete(event.step);
        this.#ended++;
        this.#say(this.#endedLine(event.step, event.result));
        break;
      case "log":
        if (event.level !== "debug") {
          const line = `${this.#live ? "  " : ""}${event.level} ${stepName(event)}: ${printableLines(event.message, "    ")}`;
          this.#say(event.level === "info" ? colour.dim(line) : colour.yellow(line));
        }
        break;
      case "finished":
        clearInterval(this.#timer);
        if (this.#live) this.#draw([]);
    }
  }

  #endedLine({ startedAt, endedAt = 0 }: RunStep, result: StepResult): string {
    const { outcome } = result;
    const { mark, paint } = OUTCOMES[outcome];
    if (!this.#live)
      return [outcome, result.asset, printable(result.partition ?? "-"), stepDetail(result)].join("\t").trimEnd();
    const took = startedAt === undefined || outcome === "skipped" ? "" : formatDuration(endedAt - startedAt);
    const head = `${paint(mark)} ${stepName(result).padEnd(this.#nameWidth)}  ${paint(outcome.padEnd(9))}  ${colour.dim(took.padStart(7))}`;
    return `${head}${result.error ? "\n    " : "  "}${stepDetail(result)}`.trimEnd();
  }

  #say(line: string): void {
    if (this.#live) this.#pending.push(line);
    else this.#stream.write(`${line}\n`);
  }

  #liveLines(): string[] {
    const now = Date.now();
    const spinner = colour.cyan(SPINNER[Math.floor(now / FRAME_MS) % SPINNER.length]);
    const running = [...this.#running]
      .slice(0, MOST_RUNNING_SHOWN)
      .map(
        ({ planned, startedAt = now }) =>
          `${spinner} ${stepName(planned)}  ${colour.dim(formatDuration(now - startedAt))}`,
      );
    const total = this.#run.steps.length;
    const filled = Math.round((BAR_WIDTH * this.#ended) / Math.max(1, total));
    const bar = colour.cyan("━".repeat(filled)) + colour.dim("─".repeat(BAR_WIDTH - filled));
    return [
      ...running,
      `${bar} ${formatCount(this.#ended)}/${counted(total, "step")}  ${colour.dim(formatDuration(now - this.#run.startedAt))}`,
    ];
  }

  #draw(live: readonly string[]): void {
    const erase = this.#drawn > 0 ? `\x1b[${this.#drawn}F\x1b[J` : "";
    // A line that wrapped would throw off the count of lines to erase.
    const lines = [...this.#pending, ...live.map((line) => truncate(line, (this.#stream.columns || 80) - 1))];
    this.#stream.write(erase + lines.map((line) => `${line}\n`).join(""));
    [this.#pending, this.#drawn] = [[], live.length];
  }
}
