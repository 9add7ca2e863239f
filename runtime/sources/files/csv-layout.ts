import type { Options } from "csv-parse";
import { parse } from "csv-parse/sync";
import { bytesAt } from "./bytes.js";
import { HEAD_BYTES, lineEndsIn, type TextFile } from "./encoding.js";
import { expectHeader, findHeader, type Header, headRows } from "./grid.js";
import { filledCount, type GridRow, isFigure } from "./header-row.js";
import { ambiguousFile, type Reading } from "./reading.js";
import { cellText, LONGEST_ROW } from "./spool.js";

const DELIMITERS = [",", ";", "\t", "|"];

export interface Dialect {
  readonly delimiter: string;
  /** Whether a space follows each delimiter, and so is no part of the values. */
  readonly spaced: boolean;
  /** Empty if values are never quoted. */
  readonly quote: string;
  readonly escape: string;
}

export interface Layout extends Dialect {
  readonly header: Header;
  /** Whether the header is the first row that is not blank. */
  readonly startsAtHeader: boolean;
  /** The first rows below the header that are not blank. */
  readonly sample: readonly GridRow[];
}

export function parserOptions({ delimiter, spaced, ...marks }: Dialect): Options {
  return {
    delimiter,
    quote: marks.quote || false,
    escape: marks.escape || null,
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
  const header = findHeader(rows, reading, false);
  if (!header) return undefined;
  const [, ...later] = header.names.filter((name) => name !== "");
  const isSpaced = dialect.delimiter !== "\t" && later.length > 0 && later.every((name) => name.startsWith(" "));
  if (isSpaced && !dialect.spaced) return layoutWith(text, { ...dialect, spaced: true }, reading);
  const filled = rows.filter(({ cells }) => filledCount(cells) > 0);
  const sample = filled.filter(({ line }) => line > header.line);
  return { ...dialect, header, sample, startsAtHeader: filled.length - sample.length <= 1 };
}

const evenRows = ({ header, sample }: Layout): number =>
  sample.filter(({ cells }) => cells.length === header.names.length).length;

/** Whether the delimiter makes a table. Below a header on the first line, rows of the wrong length are mistakes. */
function splits(layout: Layout): boolean {
  const { header, sample, startsAtHeader } = layout;
  const split = startsAtHeader ? sample.filter(({ cells }) => cells.length > 1).length : evenRows(layout);
  return header.names.length > 1 && (split * 2 > sample.length || sample.length === 0);
}

/** The share of cells that are a figure, or hold no other delimiter. */
function tidiness({ sample }: Layout): number {
  const cells = sample.slice(0, 10).flatMap((row) => row.cells.map(cellText));
  return cells.filter((cell) => !/[,;\t|]/.test(cell) || isFigure(cell)).length / (cells.length || 1);
}

/** Higher is likelier. Declared columns come first, and the rest is the same with or without them. */
function layoutScores(layout: Layout, { columns }: Reading): number[] {
  const { matches, names, line, doubts } = layout.header;
  const isTable = splits(layout) && !(doubts?.isData && !layout.startsAtHeader);
  // Without a header, only the rows' lengths may choose, so that a tie is reported.
  const shape = line > 0 ? [evenRows(layout), -line, tidiness(layout)] : [evenRows(layout)];
  if (!columns) return [Number(isTable), ...shape, names.length];
  return [matches.length, Math.min(names.length, 2), ...shape, names.length];
}

/** An apostrophe may be part of a value, so a file that seems to quote with it has to say so. */
function seemsSingleQuoted({ header, sample }: Layout): boolean {
  const isQuoted = (index: number, cells: GridRow["cells"]): boolean =>
    cellText(cells[index]).startsWith("'") && cells.slice(index).some((cell) => /.'$/.test(cellText(cell)));
  if (header.names.every((_, index) => isQuoted(index, header.names))) return true;
  return sample.length > 0 && header.names.some((_, index) => sample.every(({ cells }) => isQuoted(index, cells)));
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
  const { quote = '"' } = options;
  const marks = { quote, escape: quote && (options.escape ?? quote) };
  const layoutsFor = (delimiters: string[]): Layout[] =>
    delimiters.flatMap((delimiter) => layoutWith(text, { delimiter, spaced: false, ...marks }, reading) ?? []);
  const layouts = layoutsFor(candidates);
  const isOneColumn = (layout: Layout): boolean => layout.header.line > 0 && layout.header.names.length === 1;
  const mayBeOneColumn =
    layouts.some(isOneColumn) || layouts.every((layout) => layout.header.line > 0 && !splits(layout));
  if (!stated && (!reading.columns || mayBeOneColumn)) layouts.push(...layoutsFor(unused));

  const compare = (a: Layout, b: Layout): number => {
    const [ours, theirs] = [layoutScores(a, reading), layoutScores(b, reading)];
    return theirs.map((merit, index) => merit - (ours[index] as number)).find((gap) => gap !== 0) ?? 0;
  };
  const [best, second] = layouts.sort(compare);
  if (best && second && best.header.line === 0 && best.header.names.length > 1 && compare(best, second) === 0) {
    const both = [best, second].map(({ delimiter }) => JSON.stringify(delimiter)).join(" as at ");
    throw ambiguousFile(file.label, `splits as well at ${both}. Set delimiter.`);
  }
  if (best && !reading.columns && options.quote === undefined && seemsSingleQuoted(best)) {
    const advice = `Set quote: "'" if they are quotes, or quote: '"' to keep them.`;
    throw ambiguousFile(file.label, `has values between apostrophes. ${advice}`);
  }
  const hint = "If that is not the header, set header or delimiter.";
  expectHeader(file.label, best?.header, reading, hint);
  return best as Layout;
}
