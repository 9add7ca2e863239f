// What delimited text and spreadsheets share: a header somewhere near the top, and rows of cells below it.
import { expectColumns, expectOneHeaderEach, type Match, matchHeaders } from "./headers.js";
import { emptyFile, invalidFile, type Reading } from "./reading.js";
import { type Cell, cellText, Spool } from "./spool.js";

export interface GridRow {
  /** Where it starts, from 1. */
  readonly line: number;
  readonly cells: readonly Cell[];
  readonly fault?: string | undefined;
}

export interface Header {
  /** 0 if the file has none. */
  readonly line: number;
  readonly names: readonly string[];
  readonly matches: readonly Match[];
}

export const headRows = ({ options: { header } }: Reading): number => 100 + (typeof header === "number" ? header : 0);

export const isBlank = (cell: Cell | undefined): boolean => cellText(cell).trim() === "";

export const filledCount = (cells: readonly Cell[]): number => cells.filter((cell) => !isBlank(cell)).length;

/** With nothing declared: the first row that is about as full as the fullest. Titles and notes are short. */
function firstFullRow(rows: readonly GridRow[]): GridRow | undefined {
  const widths = rows.map(({ cells }) => filledCount(cells));
  const fullest = Math.max(...widths);
  return rows.find((_, index) => (widths[index] as number) > fullest * 0.7);
}

/** The row that names the most columns. Undefined if all are blank. */
export function findHeader(head: readonly GridRow[], reading: Reading): Header | undefined {
  const { options, columns } = reading;
  const rows = head.filter(({ cells }) => filledCount(cells) > 0);
  const named = (line: number, cells: readonly Cell[]): Header => {
    const names = Array.from(cells, cellText);
    return { line, names, matches: matchHeaders(names, reading) };
  };
  const [first] = rows;
  if (!first) return undefined;
  if (typeof options.header === "number") {
    return named(options.header, rows.find(({ line }) => line === options.header)?.cells ?? []);
  }
  if (typeof options.header === "object") return named(0, options.header);
  if (options.header === false) {
    return named(0, columns?.map(({ name }) => name) ?? Array.from(first.cells, (_, index) => `column_${index + 1}`));
  }
  const likely = firstFullRow(rows) ?? first;
  if (!columns) return named(likely.line, likely.cells);

  let best: Header | undefined;
  for (const { line, cells } of rows) {
    // A note such as "Region: North" above the table may name a column too.
    const mayBeNote = best !== undefined && best.line < likely.line && line === likely.line;
    if (best && best.matches.length >= columns.length && !mayBeNote) continue;
    const header = named(line, cells);
    const [count, most] = [header.matches.length, best?.matches.length ?? 0];
    if (count > most || (count === most && mayBeNote)) best = header;
  }
  return best ?? named(likely.line, likely.cells);
}

export function expectHeader(label: string, header: Header | undefined, reading: Reading, hint: string): Header {
  if (!header) throw emptyFile(label);
  expectOneHeaderEach(label, header.matches);
  expectColumns(label, header.names, header.matches, reading, header.matches.length === 0 ? ` ${hint}` : "");
  return header;
}

const TOTAL = /^(grand |sub-?)?totals?:?$|^(sum|summe|gesamt|total geral|total général):?$/i;

/** A row that starts with "Total", and has only figures after it. */
export function looksLikeTotals(cells: readonly Cell[]): boolean {
  const [label = "", ...figures] = cells.filter((cell) => !isBlank(cell)).map((cell) => cellText(cell).trim());
  return TOTAL.test(label) && figures.length > 0 && figures.every((text) => !/\p{L}/u.test(text));
}

/** Takes the rows below the header. `faultOf` judges a row's shape. */
export async function spoolGrid(
  label: string,
  rows: AsyncIterable<readonly GridRow[]>,
  header: Header,
  reading: Reading,
  faultOf: (row: GridRow, isLast: boolean) => string | undefined,
): Promise<Spool> {
  const { footer } = reading.options;
  const spool = new Spool(reading);
  for (const match of header.matches) spool.keyOf(match);
  const repeatsHeader = ({ cells }: GridRow): boolean =>
    header.line > 0 &&
    header.names.length > 1 &&
    header.names.every((name, index) => cellText(cells[index]).trim() === name.trim());
  // The last rows are held back, until it is known that they are the last.
  const held: GridRow[] = [];
  const skipped = { blank: 0, repeated: 0 };
  for await (const batch of rows) {
    for (const row of batch) {
      if (row.line <= header.line) continue;
      if (row.cells.every(isBlank)) skipped.blank++;
      else if (repeatsHeader(row)) skipped.repeated++;
      else if (held.push(row) > (footer ?? 0) + 1) {
        const next = held.shift() as GridRow;
        if (spool.add(next.line, next.cells, header.matches, faultOf(next, false))) await spool.flush();
      }
    }
  }
  if (held.length < (footer ?? 0)) throw invalidFile(label, `has fewer rows than its footer of ${footer}.`);
  const last = held.length > (footer ?? 0) ? held[0] : undefined;
  if (last) {
    const totals = "the last row looks like totals. Set footer: 1 to leave it out, or footer: 0 to keep it.";
    const fault = footer === undefined && looksLikeTotals(last.cells) ? totals : faultOf(last, !footer);
    spool.add(last.line, last.cells, header.matches, fault);
  }
  if (skipped.blank > 0) reading.log(`${label}: blank rows skipped: ${skipped.blank}.`);
  if (skipped.repeated > 0) reading.log(`${label}: repeats of the header skipped: ${skipped.repeated}.`);
  return spool;
}
