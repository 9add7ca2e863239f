import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { isNested } from "../../define/data-type.js";
import { literal } from "../../engines/duckdb/sql-text.js";
import { bytesAt } from "./bytes.js";
import { detectLayout, type Layout, linesSpanned, rowsIn } from "./csv-layout.js";
import { NumberedCopy, rowsAndLinesOf } from "./csv-numbered.js";
import { rowsOf } from "./csv-rows.js";
import { asUtf8, HEAD_BYTES, LINE_END, type TextFile } from "./encoding.js";
import { copyGrid, looksLikeTotals, spoolGrid } from "./grid.js";
import { filledCount, type GridRow, isBlank } from "./header-row.js";
import { cutShort, type LocalFile, type Reading, type Table, type Tables } from "./reading.js";
import { cellText } from "./spool.js";

/** The fewest and the most values that a row may have. A delimiter may end the header, or every row. */
function widthsOf({ header, sample }: Layout): [least: number, most: number] {
  const width = header.names.length;
  const isPadded =
    sample.length > 1 && sample.every(({ cells }) => cells.length === width + 1 && isBlank(cells[width]));
  return [header.names.findLastIndex((name) => name.trim() !== "") + 1, isPadded ? width + 1 : width];
}

/** Whether DuckDB splits the rows as we do, and takes their values as text. */
const suitsDuckDb = ({ spaced, delimiter, header }: Layout): boolean =>
  !spaced && delimiter.length === 1 && !header.matches.some(({ column }) => isNested(column.type));

async function carefulTable(file: TextFile, layout: Layout, reading: Reading): Promise<Table> {
  const [least, most] = widthsOf(layout);
  const endsInLineEnd = /[\r\n]/.test((await bytesAt(file.path, -1, 1)).toString());
  function faultOf({ line, cells }: GridRow, isLast: boolean): string | undefined {
    if (cells.length >= least && cells.length <= most && isBlank(cells[layout.header.names.length])) return undefined;
    const counts = `${cells.length} ${cells.length === 1 ? "value" : "values"}, where ${layout.header.names.length} are expected`;
    if (isLast && !endsInLineEnd && cells.length < least)
      throw cutShort(file.label, `its last line, ${line}, has ${counts}`);
    const written = cells.map(cellText).join(layout.delimiter);
    const advice = isLast ? "Mend it, or set footer if it is a note." : 'Mend it, or set onInvalid: "quarantine".';
    return `the row has ${counts}: ${JSON.stringify(written.slice(0, 2000))}. ${advice}`;
  }
  const isLong = (await bytesAt(file.path, HEAD_BYTES, 1)).length > 0;
  const isUsual = /^[,;|\t]$/.test(layout.delimiter) && layout.quote === '"' && layout.escape === '"';
  if (isLong && isUsual && suitsDuckDb(layout) && reading.columns) {
    const copy = new NumberedCopy(layout, most, reading);
    await copyGrid(file.label, rowsAndLinesOf(file, layout, most, reading), layout.header, reading, faultOf, copy);
    return copy.table(file.label);
  }
  const spool = await spoolGrid(file.label, rowsOf(file, layout, reading), layout.header, reading, faultOf);
  return spool.table(file.label, "line", layout.delimiter === ",");
}

/** DuckDB does not count the lines of a title as we do, so it is given a copy that starts below the header. */
async function belowHeader(file: TextFile, { header }: Layout, reading: Reading): Promise<string> {
  const ends = [...(await bytesAt(file.path, 0, HEAD_BYTES)).toString("latin1").matchAll(LINE_END)];
  const end = ends[header.line + linesSpanned(header.names) - 2];
  const path = reading.scratchPath("");
  const start = end ? end.index + end[0].length : HEAD_BYTES;
  await pipeline(createReadStream(file.path, { start }), createWriteStream(path), { signal: reading.signal });
  return path;
}

async function endsInTotals(file: TextFile, layout: Layout): Promise<boolean> {
  const lines = (await bytesAt(file.path, -8192, 8192)).toString().split(LINE_END);
  const cellsOf = (line: string): GridRow["cells"] => rowsIn(line, layout, 1)[0]?.cells ?? [];
  return looksLikeTotals(cellsOf(lines.findLast((line) => filledCount(cellsOf(line)) > 0) ?? ""));
}

/** DuckDB's own reader, for a file whose start and end look regular. */
async function quickTables(file: TextFile, layout: Layout, reading: Reading): Promise<Table[]> {
  const { header, sample, delimiter } = layout;
  const { footer } = reading.options;
  const [, width] = widthsOf(layout);
  const isUsual = suitsDuckDb(layout) && !footer;
  if (!isUsual || sample.length === 0 || (footer === undefined && (await endsInTotals(file, layout)))) return [];

  const startsPlainly = header.line <= 1 && linesSpanned(header.names) === 1;
  const path = startsPlainly ? file.path : await belowHeader(file, layout, reading);
  // DuckDB passes over an empty value too many, which is how a stray delimiter shows when the last column is empty.
  // So there is a spare column, and null means only that the row ended before a column.
  const types = Array.from({ length: width + 1 }, (_, index) => `c${index}: 'VARCHAR'`).join(", ");
  const settings = `auto_detect = false, header = false, skip = ${startsPlainly ? header.line : 0}, delim = ${literal(delimiter)},
    quote = ${literal(layout.quote)}, escape = ${literal(layout.escape)}, strict_mode = true, null_padding = true, nullstr = chr(1), compression = 'none',
    hive_partitioning = false, buffer_size = ${2 ** 22}, columns = {${types}}, filename = '__file'`;
  const first = header.matches.find(({ index }) => !isBlank(header.names[index]));
  const taken = new Set(header.matches.map(({ index }) => index));
  const values = header.matches.map(({ index }) => `c${index}`);
  const irregular = [
    `c${width - 1} IS NULL OR c${width} IS NOT NULL`,
    ...(width > header.names.length ? [`c${width - 1} <> ''`] : []),
    ...(first && header.line > 0 ? [`c${first.index} = ${literal(first.header)}`] : []),
    // With nothing declared, a value below a blank header makes a column.
    ...(reading.columns ? [] : header.names.flatMap((_, index) => (taken.has(index) ? [] : `c${index} <> ''`))),
    // What starts with no visible character may be blank.
    values.length > 32
      ? `greatest(${values.join(", ")}) < '!'`
      : `(${values.map((value) => `${value} < '!'`).join(" AND ")})`,
  ];
  const table = (parallel: boolean): Table => ({
    label: file.label,
    path,
    scan: (paths) => `read_csv(${paths}, ${settings}, parallel = ${parallel})`,
    columns: header.matches.map(({ column, header: name, index }) => ({
      column,
      header: name,
      sql: `nullif(c${index}, '')`,
      holds: "text",
    })),
    fault: `CASE WHEN ${irregular.join(" OR ")} THEN 'irregular' END`,
    favoursPoint: delimiter === ",",
  });
  // With a spare column, DuckDB takes line breaks inside quotes on one thread only.
  const hasBreaks = sample.some(({ cells }) => linesSpanned(cells.map(cellText)) > 1);
  return hasBreaks ? [table(false)] : [table(true), table(false)];
}

export async function csvTables(saved: LocalFile, start: TextFile, reading: Reading): Promise<Tables> {
  const layout = await detectLayout(start, reading);
  const { line } = layout.header;
  const facts = [
    start.encoding,
    `delimiter ${JSON.stringify(layout.delimiter)}`,
    line ? `header on line ${line}` : "no header",
  ];
  reading.log(`${saved.label}: delimited text, ${facts.join(", ")}.`);
  return {
    quick: await quickTables(start, layout, reading),
    async careful() {
      const whole = start.path === saved.path ? await asUtf8(saved, reading, false) : start;
      if (whole.encoding !== start.encoding)
        reading.log(`${saved.label}: further on, it proves to be ${whole.encoding}.`);
      return carefulTable(whole, layout, reading);
    },
  };
}
