import { redact } from "../../define/secrets.js";

const LINES_AROUND = 2;
const WIDEST = 160;

/** Numbered lines around `line`, which is marked. With a `column`, counted from 0, a caret stands under that place. */
export function excerptOf(text: string, line: number, column?: number): string | undefined {
  const lines = text.trimEnd().split(/\r?\n/);
  const faulty = lines[line - 1];
  if (faulty === undefined) return undefined;
  // Secrets are hidden before a line is cut, since a part of one would not be recognised.
  const shown = (part: string): string => redact(part).replaceAll("\t", "  ");
  const caret = column === undefined ? undefined : shown(faulty.slice(0, column)).length;
  const from = caret !== undefined && caret >= WIDEST ? caret - WIDEST / 2 : 0;
  const [first, last] = [Math.max(1, line - LINES_AROUND), Math.min(lines.length, line + LINES_AROUND)];
  const width = String(last).length;
  return lines
    .slice(first - 1, last)
    .flatMap((each, index) => {
      const isFaulty = first + index === line;
      const row = `${isFaulty ? ">" : " "} ${String(first + index).padStart(width)} | ${shown(each).slice(from, from + WIDEST)}`;
      if (!isFaulty || caret === undefined) return row.trimEnd();
      return [row.trimEnd(), `  ${" ".repeat(width)} | ${" ".repeat(caret - from)}^`];
    })
    .join("\n");
}
