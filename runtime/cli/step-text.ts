import type { Diagnosis } from "../errors.js";
import type { LogLine, StepProgress, StepRecord } from "../runs/records/run-record.js";
import { colour, counted, formatCount, formatDuration, printable, printableLines } from "./terminal.js";

const MARKS = {
  written: { mark: "✔", paint: colour.green },
  unchanged: { mark: "=", paint: colour.cyan },
  skipped: { mark: "·", paint: colour.dim },
  failed: { mark: "✖", paint: colour.red },
  blocked: { mark: "⊘", paint: colour.yellow },
  running: { mark: "▸", paint: colour.cyan },
  waiting: { mark: "…", paint: colour.dim },
} as const;

type ShownStep = Pick<StepRecord, "asset" | "partition"> & Partial<StepRecord>;

export function stepName({ asset, partition }: Pick<LogLine, "asset" | "partition">): string {
  return printable([asset, partition].filter(Boolean).join(" "));
}

export function progressText({ done, total, label, etaMs }: StepProgress): string {
  const share = total === undefined ? formatCount(Math.floor(done)) : `${Math.floor((100 * done) / (total || 1))}%`;
  return [share, label && printable(label), etaMs !== undefined && `about ${formatDuration(etaMs)} left`]
    .filter(Boolean)
    .join(", ");
}

/** An error's message, and below it its causes, its place and the excerpt. */
export function errorText(
  { message, causes = [], at, excerpt }: { message: string } & Diagnosis,
  indent: string,
): string {
  const lines = [message, ...causes.map((cause) => `caused by: ${cause}`), at && `at ${at.file}:${at.line}`, excerpt];
  return printableLines(lines.filter(Boolean).join("\n"), indent);
}

function detail({ outcome, rows = 0, quarantined = 0, changes, method, error, progress }: ShownStep): string {
  if (error) return `[${error.code}] ${errorText(error, "    ")}`;
  if (outcome !== "written" && outcome !== "unchanged") return progress ? progressText(progress) : "";
  const moved = Object.entries({ ...changes, quarantined }).flatMap(([kind, count]) =>
    count > 0 ? `${formatCount(count)} ${kind}` : [],
  );
  return [counted(rows, "row"), ...moved, ...(method === "incremental" ? [method] : [])].join(", ");
}

/** Aligned and coloured, given the width of the names; or else plain, with tabs. */
export function stepLine(step: ShownStep, nameWidth: number | undefined): string {
  const { outcome, state, startedAt, endedAt, error } = step;
  const word = outcome ?? (state === "running" ? state : "waiting");
  if (nameWidth === undefined)
    return [word, step.asset, printable(step.partition ?? "-"), detail(step)].join("\t").trimEnd();
  const { mark, paint } = MARKS[word];
  const took =
    startedAt && outcome !== "skipped"
      ? formatDuration((endedAt ? Date.parse(endedAt) : Date.now()) - Date.parse(startedAt))
      : "";
  const head = `${paint(mark)} ${stepName(step).padEnd(nameWidth)}  ${paint(word.padEnd(9))}  ${colour.dim(took.padStart(7))}`;
  return `${head}${error ? "\n    " : "  "}${detail(step)}`.trimEnd();
}

export function logText(line: LogLine): string {
  const text = `${[line.level, stepName(line)].filter(Boolean).join(" ")}: ${printableLines(line.message, "    ")}`;
  return line.level === "warn" || line.level === "error" ? colour.yellow(text) : colour.dim(text);
}
