// Delimited text as rows of cells, each with its line.
import { createReadStream } from "node:fs";
import { CsvError, parse } from "csv-parse";
import { parse as parseAll } from "csv-parse/sync";
import { MedallionError } from "../../errors.js";
import { type Dialect, linesSpanned, parserOptions } from "./csv-layout.js";
import type { TextFile } from "./encoding.js";
import type { GridRow } from "./header-row.js";
import { ambiguousFile, invalidFile, type Reading } from "./reading.js";
import { LONGEST_ROW } from "./spool.js";

const UNQUOTED = 'If the file does not quote its values, set quote: "".';

/** A quote in the middle of a value is just a character. But one that opens a value and is never closed eats rows. */
function swallowsRows(cells: readonly string[], raw: string, dialect: Dialect): boolean {
  const { quote } = dialect;
  const written = (cell: string): string => quote + cell.replaceAll(quote, dialect.escape + quote) + quote;
  return cells.some((cell) => cell.startsWith(quote) && /[\r\n]/.test(cell) && !raw.includes(written(cell)));
}

/** Whether a row has a backslash before a quote, and is malformed unless that is an escape. */
function hasBackslashEscape(raw: string, dialect: Dialect): boolean {
  const { quote, delimiter } = dialect;
  if (!quote || !raw.includes(`\\${quote}`)) return false;
  if (!raw.split(delimiter).some((part) => part.trimStart().startsWith(quote))) return false;
  try {
    parseAll(raw, { ...parserOptions(dialect), relax_quotes: false });
    return false;
  } catch {
    return true;
  }
}

/** `from` is the byte and the line at which a row starts. */
export async function* rowsOf(
  file: TextFile,
  dialect: Dialect,
  reading: Reading,
  from = { start: 0, line: 1 },
): AsyncGenerator<GridRow[]> {
  const { label } = file;
  const rows: GridRow[] = [];
  let { line } = from;
  function expectNoEscape(raw: string): void {
    if (reading.options.escape !== undefined || !hasBackslashEscape(raw, dialect)) return;
    const advice = String.raw`Set escape: "\\" if it escapes the quote, or escape: ${JSON.stringify(dialect.quote)} if it does not.`;
    throw ambiguousFile(label, `has a backslash before a quote on line ${line}. ${advice} ${UNQUOTED}`);
  }
  const take = ({ record, raw }: { record: string[]; raw: string }): null => {
    const lines = linesSpanned(record);
    expectNoEscape(raw);
    if (lines > 1 && swallowsRows(record, raw, dialect)) {
      const problem = `has a quote on line ${line} that is not closed where its value ends.`;
      throw invalidFile(label, `${problem} Mend that line. ${UNQUOTED}`);
    }
    rows.push({ line, cells: record.map((cell) => cell || null) });
    line += lines;
    return null;
  };
  const parser = parse({ ...parserOptions(dialect), raw: true, on_record: take as never });
  // Each failure also reaches the callback of the write that caused it.
  parser.on("error", () => {}).resume();
  const fed = (feed: (done: (error?: Error | null) => void) => void): Promise<void> =>
    new Promise((resolve, reject) => feed((error) => (error ? reject(error) : resolve())));
  try {
    for await (const chunk of createReadStream(file.path, { start: from.start, signal: reading.signal })) {
      await fed((done) => parser.write(chunk, done));
      yield rows.splice(0);
    }
    await fed((done) => parser.end(done));
    yield rows;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    expectNoEscape(String(error.raw ?? "").slice(0, 2 ** 16));
    if (error.code === "CSV_QUOTE_NOT_CLOSED") {
      const problem = `is cut short or damaged: a quote on line ${line} is never closed.`;
      throw invalidFile(label, `${problem} Fetch or export it again. ${UNQUOTED}`);
    }
    if (error.code !== "CSV_MAX_RECORD_SIZE")
      throw invalidFile(label, `cannot be read at line ${line} (${error.code}).`);
    const problem = `has a row of over ${LONGEST_ROW} bytes at line ${line}. Look there for a quote that is not closed.`;
    throw new MedallionError("LIMIT_EXCEEDED", `${label} ${problem}`);
  }
}
