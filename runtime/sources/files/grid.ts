// What delimited text and spreadsheets share: a header somewhere near the top, and rows of cells below it.
import { extentOf, filledCount, type GridRow, isBlank, isFigure, likelyHeader, looksLikeData } from "./header-row.js";
import { expectColumns, expectOneHeaderEach, type Match, matchHeaders, squashed } from "./headers.js";
import { ambiguousFile, emptyFile, invalidFile, quotedList, type Reading } from "./reading.js";
import { type Cell, cellText, Spool } from "./spool.js";

export type { GridRow };

export interface Header {
  /** 0 if the file has none. */
  readonly line: number;
  readonly names: readonly string[];
  readonly matches: readonly Match[];
  /** Where the line was detected: whether it looks like data, and the lines above it that do. */
  readonly doubts?: { readonly isData: boolean; readonly dataAbove: readonly number[] };
}

export const headRows = ({ options: { header } }: Reading): number => 100 + (typeof header === "number" ? header : 0);

/** A column with a blank header goes by its position. */
function positionName(index: number, names: readonly string[]): string {
  let name = `column_${index + 1}`;
  while (names.some((other) => /^\W*column/i.test(other) && squashed(other) === squashed(name))) name += "_blank";
  return name;
}

/** How far to the right the declared columns reach by position. */
function declaredWidth({ columns = [], options }: Reading): number {
  const names = [...columns.map(({ name }) => name), ...Object.keys(options.rename ?? {})];
  return Math.max(0, ...names.map((name) => Number(/^column_(\d{1,5})$/.exec(name)?.[1] ?? 0)));
}

/**
 * The row that looks like a header, unless another names more of the declared columns. Undefined if all are blank.
 * `isRagged` says that a row ends at its last value, as in a sheet, so that there may be columns beyond the header's end.
 */
export function findHeader(head: readonly GridRow[], reading: Reading, isRagged = true): Header | undefined {
  const { options, columns } = reading;
  const rows = head.filter(({ cells }) => filledCount(cells) > 0);
  const renamesBlank = Object.keys(options.rename ?? {}).some((header) => header.trim() === "");
  const reach = isRagged ? Math.max(declaredWidth(reading), ...rows.map(extentOf)) : 0;
  const named = (line: number, cells: readonly Cell[]): Header => {
    const length = Math.max(cells.length, line > 0 ? reach : 0);
    const names = Array.from({ length }, (_, index) => cellText(cells[index]));
    const isWanted = (index: number): boolean =>
      columns ? !renamesBlank : rows.some((row) => row.line > line && !isBlank(row.cells[index]));
    const spellings = names.map((name, index) =>
      isBlank(name) && isWanted(index) ? positionName(index, names) : name,
    );
    return { line, names, matches: matchHeaders(spellings, reading) };
  };
  const [first] = rows;
  if (!first) return undefined;
  if (typeof options.header === "number") {
    return named(options.header, rows.find(({ line }) => line === options.header)?.cells ?? []);
  }
  if (typeof options.header === "object") return named(0, options.header);
  if (options.header === false) {
    const length = Math.max(first.cells.length, reach);
    return named(0, columns?.map(({ name }) => name) ?? Array.from({ length }, (_, index) => `column_${index + 1}`));
  }

  const namedCount = ({ matches, names }: Header): number =>
    matches.filter(({ index }) => !isBlank(names[index])).length;
  let row = likelyHeader(rows);
  let best = named(row.line, row.cells);
  for (const other of rows) {
    if (!columns || namedCount(best) >= columns.length) break;
    const header = named(other.line, other.cells);
    if (namedCount(header) > namedCount(best)) [row, best] = [other, header];
  }
  const below = rows.filter(({ line }) => line > best.line);
  const isAsFull = ({ cells }: GridRow): boolean => filledCount(cells) * 2 > filledCount(row.cells);
  const above = rows.filter((other) => other.line < best.line && isAsFull(other) && other.cells.some(isFigure));
  const isData = options.header === undefined && !isBlank(row.cells[0]) && looksLikeData(row, below);
  return { ...best, doubts: { isData, dataAbove: above.map(({ line }) => line) } };
}

export function expectHeader(label: string, header: Header | undefined, reading: Reading, hint: string): Header {
  if (!header) throw emptyFile(label);
  const { line, names, matches, doubts } = header;
  if (doubts?.isData && !reading.columns) {
    const advice = `Set header: ${line} if that is the header, or header: false if the file has none.`;
    throw ambiguousFile(label, `starts on line ${line} with what looks like data: ${quotedList(names, 5)}. ${advice}`);
  }
  expectOneHeaderEach(label, matches);
  expectColumns(label, names, matches, reading, matches.length === 0 ? ` ${hint}` : "");
  if (doubts?.dataAbove.length) {
    const lines = doubts.dataAbove.join(", ");
    reading.log.warn(`${label}: lines above the header look like data, and are skipped: ${lines}. ${hint}`);
  }
  return header;
}

const TOTAL =
  /^((grand |sub-?)?totals?|sum|summe|gesamt(summe)?|insgesamt|total (geral|général|general)|totale|totaal|totalt|итого|всего|合计|合計|总计)\s?:?$/i;
/** The letters that a figure may have: a currency or a unit before or after it, and an exponent. */
const UNIT =
  /[A-Z]{1,3}\p{Sc}|^([A-Z]{3}|kr\.?|Rs\.?|Rp|Fr\.)\s?(?=[-\d])|(?<=\d)\s?\p{L}{1,3}\.?$|(?<=\d)[eE](?=[+-]?\d)/gu;

/** A row that starts with "Total", and has only figures after it. */
export function looksLikeTotals(cells: readonly Cell[]): boolean {
  const [label = "", ...figures] = cells.filter((cell) => !isBlank(cell)).map((cell) => cellText(cell).trim());
  return TOTAL.test(label) && figures.length > 0 && figures.every((text) => !/\p{L}/u.test(text.replace(UNIT, "")));
}

/** Rows that are known to be regular, as the sink's own text. More rows than the footer has always follow them. */
export interface RegularLines {
  readonly numbered: Buffer;
}

/** Where a grid's rows go. Adding gives true if it is time to flush. */
export interface RowSink {
  add(line: number, cells: readonly Cell[], matches: readonly Match[], fault?: string): boolean;
  addLines?(lines: RegularLines): boolean;
  flush(): Promise<void>;
}

type FaultOf = (row: GridRow, isLast: boolean) => string | undefined;

export async function spoolGrid(
  label: string,
  rows: AsyncIterable<readonly GridRow[]>,
  header: Header,
  reading: Reading,
  faultOf: FaultOf,
): Promise<Spool> {
  const spool = new Spool(reading);
  for (const match of header.matches) spool.keyOf(match);
  await copyGrid(label, rows, header, reading, faultOf, spool);
  return spool;
}

/** Takes the rows below the header. `faultOf` judges a row's shape. */
export async function copyGrid(
  label: string,
  rows: AsyncIterable<readonly (GridRow | RegularLines)[]>,
  header: Header,
  reading: Reading,
  faultOf: FaultOf,
  sink: RowSink,
): Promise<void> {
  const { footer } = reading.options;
  const matches = [...header.matches];
  const taken = new Set(matches.map(({ index }) => index));
  function add(row: GridRow, fault: string | undefined): boolean {
    // With nothing declared, a column with a blank header is taken from its first value on.
    for (let index = 0; !reading.columns && !fault && index < row.cells.length; index++) {
      if (taken.has(index) || isBlank(row.cells[index])) continue;
      const [match] = matchHeaders([positionName(index, header.names)], reading) as [Match];
      matches.push({ ...match, index });
      taken.add(index);
    }
    return sink.add(row.line, row.cells, matches, fault);
  }
  const repeatsHeader = ({ cells }: GridRow): boolean =>
    header.line > 0 &&
    header.names.length > 1 &&
    header.names.every((name, index) => cellText(cells[index]).trim() === name.trim());
  // The last rows are held back, until it is known that they are the last.
  const held: GridRow[] = [];
  const skipped = { blank: 0, repeated: 0 };
  for await (const batch of rows) {
    for (const row of batch) {
      if ("numbered" in row) {
        for (const earlier of held.splice(0)) add(earlier, faultOf(earlier, false));
        if (sink.addLines?.(row)) await sink.flush();
        continue;
      }
      if (row.line <= header.line) continue;
      if (row.cells.every(isBlank)) skipped.blank++;
      else if (repeatsHeader(row)) skipped.repeated++;
      else if (held.push(row) > (footer ?? 0) + 1) {
        const next = held.shift() as GridRow;
        if (add(next, faultOf(next, false))) await sink.flush();
      }
    }
  }
  if (held.length < (footer ?? 0)) throw invalidFile(label, `has fewer rows than its footer of ${footer}.`);
  const last = held.length > (footer ?? 0) ? held[0] : undefined;
  if (last) {
    const totals = "the last row looks like totals. Set footer: 1 to leave it out, or footer: 0 to keep it.";
    const fault = footer === undefined && looksLikeTotals(last.cells) ? totals : faultOf(last, !footer);
    add(last, fault);
  }
  if (skipped.blank > 0) reading.log(`${label}: blank rows skipped: ${skipped.blank}.`);
  if (skipped.repeated > 0) reading.log(`${label}: repeats of the header skipped: ${skipped.repeated}.`);
}
