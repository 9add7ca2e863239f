// Which row of a grid is its header, judged from the cells alone.
import { type Cell, cellText } from "./spool.js";

export interface GridRow {
  /** Where it starts, from 1. */
  readonly line: number;
  readonly cells: readonly Cell[];
  readonly fault?: string | undefined;
}

export const isBlank = (cell: Cell | undefined): boolean => cellText(cell).trim() === "";

export const filledCount = (cells: readonly Cell[]): number => cells.filter((cell) => !isBlank(cell)).length;

/** What exports write for a missing value. */
export const NULL_MARKS = String.raw`NA N/A n/a #N/A <NA> NULL null None NaN nan \N - -- . .. ?`.split(" ");

const FIGURE = /^[(+−-]?([A-Z]{0,3}\p{Sc}\s?)?[+−-]?[.,]?\d[\d\s.,'’:/T+-]*([eE][+-]?\d+|Z)?\s?[\p{Sc}%]?\)?$/u;

/** A number, an amount or a date. */
export const isFigure = (cell: Cell | undefined): boolean => FIGURE.test(cellText(cell).trim());

const isWord = (cell: Cell | undefined): boolean =>
  !isBlank(cell) && !isFigure(cell) && !NULL_MARKS.includes(cellText(cell).trim());

export const extentOf = ({ cells }: GridRow): number => cells.findLastIndex((cell) => !isBlank(cell)) + 1;

/** Whether the row has a word above a column of figures. */
function namesFigures({ cells }: GridRow, below: readonly GridRow[]): boolean {
  const count = (index: number, test: typeof isWord): number => below.filter((row) => test(row.cells[index])).length;
  return cells.some((cell, index) => isWord(cell) && count(index, isFigure) > count(index, isWord));
}

/** Years in order, or 0, 1, 2, are figures that head columns. */
function isSeries(figures: readonly string[]): boolean {
  if (figures.length < 2) return false;
  if (figures.every((text, index) => text === String(index))) return true;
  const steps = figures.slice(1).map((text, index) => Math.sign(Number(text) - Number(figures[index])));
  return figures.every((text) => /^(19|20)\d\d$/.test(text)) && steps.every((step) => step !== 0 && step === steps[0]);
}

export function looksLikeData(row: GridRow, below: readonly GridRow[]): boolean {
  const figures = row.cells.filter(isFigure).map((cell) => cellText(cell).trim());
  return figures.length > 0 && !isSeries(figures) && !namesFigures(row, below);
}

function commonest(values: readonly number[]): number | undefined {
  const count = (value: number): number => values.filter((other) => other === value).length;
  return values.toSorted((a, b) => count(b) - count(a))[0];
}

/**
 * Titles and notes are short, so the header is the first row that is about as full as the fullest. But a header with
 * blanks, or one above a row that is too long, is short too. `rows` has no blank row, and is not empty.
 */
export function likelyHeader(rows: readonly GridRow[]): GridRow {
  const counts = rows.map(({ cells }) => filledCount(cells));
  const at = counts.findIndex((count) => count > Math.max(...counts) * 0.7);
  const [above, full, below] = [rows.slice(0, at), rows[at] as GridRow, rows.slice(at + 1)];
  const [next, ...rest] = below;
  // A title with a comma in it is as full as a narrow table, and is told by the gap below it.
  const standsApart = next !== undefined && next.line > full.line + 1 && rest[0]?.line === next.line + 1;
  if (standsApart && !next.cells.some(isFigure) && filledCount(next.cells) >= (counts[at] as number)) {
    if (namesFigures(next, rest)) return next;
  }
  if (namesFigures(full, below)) return full;

  const width = commonest(below.map(extentOf)) ?? 2;
  if (looksLikeData(full, below)) {
    const spanning = above.filter((row) => extentOf(row) >= Math.max(2, width - 1));
    // A header whose last names are blank still has its delimiters.
    const padded = above.findLast(({ cells }) => cells.length >= Math.max(2, width));
    return spanning.find(({ cells }) => !cells.some(isFigure)) ?? spanning[0] ?? padded ?? full;
  }
  const isWhole = (row: GridRow): boolean => filledCount(row.cells.slice(1)) === extentOf(row) - 1;
  const fits = (row: GridRow): boolean => width > 1 && extentOf(row) === width && isWhole(row);
  return (below.length > 0 && above.find(fits)) || full;
}
