import type { Options } from "csv-parse";
import { parse } from "csv-parse/sync";
import { bytesAt } from "./bytes.js";
import { HEAD_BYTES, lineEndsIn, type TextFile } from "./encoding.js";
import { expectHeader, filledCount, findHeader, type GridRow, type Header, headRows } from "./grid.js";
import { ambiguousFile, type Reading } from "./reading.js";
import { LONGEST_ROW } from "./spool.js";

const DELIMITERS = [",", ";", "\t", "|"];

export interface Dialect {
  readonly delimiter: string;
  /** Whether a space follows each delimiter, and so is no part of the values. */
  readonly spaced: boolean;
}

export interface Layout extends Dialect {
  readonly header: Header;
  /** The first rows below the header that are not blank. */
  readonly sample: readonly GridRow[];
}

export function parserOptions({ delimiter, spaced }: Dialect): Options {
  return {
    delimiter,
    ltrim: spaced,
    bom: true,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: LONGEST_ROW,
  };
}

export const linesSpanned = (cells: readonly string[]): number =>
  cells.reduce((lines, cell) => lines + lineEndsIn(cell), 1);

/** As many rows as can be parsed: the text may end anywhere. */
export function rowsIn(text: string, dialect: Dialect, most: number): GridRow[] {
  const rows: GridRow[] = [];
  let line = 1;
  const take = (cells: string[]): string[] => {
    rows.push({ line, cells });
    line += linesSpanned(cells);
    return cells;
  };
  try {
    parse(text, { ...parserOptions(dialect), to: most, on_record: take });
  } catch {
    // Reported when the whole file is read, with its line.
  }
  return rows;
}

function layoutWith(text: string, dialect: Dialect, reading: Reading): Layout | undefined {
  const rows = rowsIn(text, dialect, headRows(reading));
  const header = findHeader(rows, reading);
  if (!header) return undefined;
  const [, ...later] = header.names.filter((name) => name !== "");
  const isSpaced = dialect.delimiter !== "\t" && later.length > 0 && later.every((name) => name.startsWith(" "));
  if (isSpaced && !dialect.spaced) return layoutWith(text, { ...dialect, spaced: true }, reading);
  return { ...dialect, header, sample: rows.filter(({ line, cells }) => line > header.line && filledCount(cells) > 0) };
}

/** Higher is likelier: the header names the columns, the rows are as wide as it, and it splits at all. */
function layoutScores({ header, sample }: Layout, { columns }: Reading): number[] {
  const width = header.names.length;
  const even = sample.filter(({ cells }) => cells.length === width).length / (sample.length || 1);
  if (columns) return [header.matches.length, Math.min(width, 2), even, width];
  return [Number(width > 1 && (even > 0.5 || sample.length === 0)), even, width];
}

export async function detectLayout(file: TextFile, reading: Reading): Promise<Layout> {
  const { options } = reading;
  const head = await bytesAt(file.path, 0, HEAD_BYTES);
  const text = head.toString().replace(/^\uFEFF/, "");
  const stated = options.delimiter ?? /^"?sep=(.)"?[\r\n]/i.exec(text)?.[1];
  const isTabbed = options.format ? options.format === "tsv" : /\.(tsv|tab)$/i.test(file.name ?? file.label);
  const usual = isTabbed ? "\t" : ",";
  const present = DELIMITERS.filter((delimiter) => delimiter !== usual && text.includes(delimiter));
  // A file of one column has no delimiter: its commas are part of its values.
  const unused = DELIMITERS.filter((delimiter) => delimiter !== usual && !text.includes(delimiter)).slice(0, 1);
  const candidates = stated ? [stated] : [usual, ...present];
  const layoutsFor = (delimiters: string[]): Layout[] =>
    delimiters.flatMap((delimiter) => layoutWith(text, { delimiter, spaced: false }, reading) ?? []);
  const layouts = layoutsFor(candidates);
  const isOneColumn = (layout: Layout): boolean => layout.header.line > 0 && layout.header.names.length === 1;
  if (!stated && (!reading.columns || layouts.some(isOneColumn))) layouts.push(...layoutsFor(unused));

  const compare = (a: Layout, b: Layout): number => {
    const [ours, theirs] = [layoutScores(a, reading), layoutScores(b, reading)];
    return theirs.map((merit, index) => merit - (ours[index] as number)).find((gap) => gap !== 0) ?? 0;
  };
  const [best, second] = layouts.sort(compare);
  if (best && second && best.header.line === 0 && best.header.names.length > 1 && compare(best, second) === 0) {
    const both = [best, second].map(({ delimiter }) => JSON.stringify(delimiter)).join(" as at ");
    throw ambiguousFile(file.label, `splits as well at ${both}. Set delimiter.`);
  }
  const hint = "If that is not the header, set header or delimiter.";
  expectHeader(file.label, best?.header, reading, hint);
  return best as Layout;
}
