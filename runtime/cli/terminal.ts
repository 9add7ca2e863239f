import { stripVTControlCharacters } from "node:util";
import picocolors from "picocolors";
import stringWidth from "string-width";

export const isTerminal = (stream: NodeJS.WriteStream): boolean => stream.isTTY === true && process.env.TERM !== "dumb";

const wantsColour = (): boolean =>
  !process.env.NO_COLOR && (isTerminal(process.stdout) || /^[1-3]$|^true$/.test(process.env.FORCE_COLOR ?? ""));

export const colour = picocolors.createColors(wantsColour());

/** Data and messages stay text: a control character in one must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => {
    const escaped = JSON.stringify(character).slice(1, -1);
    return escaped === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}` : escaped;
  });
}

/** The same for a message, which may have several lines. */
export function printableLines(text: string, indent: string): string {
  return text.split(/\r?\n/).map(printable).join(`\n${indent}`);
}

export function print(line = ""): void {
  process.stdout.write(`${line}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, isTerminal(process.stdout) ? 2 : undefined));
}

export function truncate(text: string, width: number): string {
  if (stringWidth(text) <= width) return text;
  const characters = [...stripVTControlCharacters(text)].slice(0, Math.max(0, width));
  while (characters.length > 0 && stringWidth(characters.join("")) >= width) characters.pop();
  return `${characters.join("")}…`;
}

export interface TableColumn {
  readonly title: string;
  readonly alignRight?: boolean;
}

/** On a terminal: aligned, under a heading. In a pipe: one line a row, with tabs between the cells. */
export function tableLines(
  columns: readonly TableColumn[],
  rows: readonly (readonly string[])[],
  aligned = isTerminal(process.stdout),
): string[] {
  if (!aligned) return rows.map((row) => row.join("\t").trimEnd());
  const all = [columns.map(({ title }) => colour.dim(title)), ...rows];
  const widths = columns.map((_, index) =>
    all.reduce((widest, row) => Math.max(widest, stringWidth(row[index] ?? "")), 0),
  );
  const padded = (cell: string, index: number): string => {
    const padding = " ".repeat((widths[index] ?? 0) - stringWidth(cell));
    return columns[index]?.alignRight ? padding + cell : cell + padding;
  };
  return all.map((row) => row.map(padded).join("  ").trimEnd());
}

export function formatCount(count: number): string {
  return isTerminal(process.stdout) ? count.toLocaleString("en-US") : String(count);
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatDuration(milliseconds: number): string {
  const seconds = Math.round(milliseconds / 1000);
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  if (seconds < 60) return `${(milliseconds / 1000).toFixed(1)} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  const hours = Math.floor(seconds / 3600);
  return hours < 48 ? `${hours} h ${Math.floor((seconds % 3600) / 60)} min` : `${Math.floor(hours / 24)} days`;
}
