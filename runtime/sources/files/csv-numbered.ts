// The careful reading of a long file. Its regular lines are only numbered here, and DuckDB splits them.
import { createReadStream } from "node:fs";
import { appendFile } from "node:fs/promises";
import { literal } from "../../engines/duckdb/sql-text.js";
import { type Layout, rowsIn } from "./csv-layout.js";
import { rowsOf } from "./csv-rows.js";
import { lineEndsIn, type TextFile } from "./encoding.js";
import type { RegularLines, RowSink } from "./grid.js";
import { type GridRow, isBlank } from "./header-row.js";
import type { Reading, Table } from "./reading.js";
import { type Cell, cellText, LONGEST_ROW } from "./spool.js";

const CHUNK_BYTES = 2 ** 20;
const LINE_END = String.raw`(?:\r\n|\n|\r(?=[^\n]))`;

/** The file is matched byte by byte, as Latin-1, which spares decoding it. */
const asBytes = (text: string): string => Buffer.from(text).toString("latin1");

const escaped = (bytes: string): string =>
  bytes.replace(/\W/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`);

/** `regular` is one line of `width` values that is neither blank nor a header. `closed` is any row whose quotes close. */
function rowPatterns({ delimiter, header }: Layout, width: number): { regular: RegExp; closed: RegExp } {
  const mark = escaped(delimiter);
  const value = String.raw`(?:[^"${mark}\r\n]*|"[^"\r\n]*(?:""[^"\r\n]*)*")`;
  const isPadded = width > header.names.length;
  const values = `${value}(?:${mark}${value}){${header.names.length - 1}}${isPadded ? mark : ""}`;
  // The bytes that are left out may start a space of some kind.
  const notBlank = String.raw`(?=[^\r\n]*?[^\x00-\x20"${mark}\x80-\xC2\xE1-\xE3\xEF])`;
  const [firstName = ""] = header.names.filter((name) => !isBlank(name)).map((name) => name.trim().split('"')[0]);
  const notHeader =
    header.line > 0 ? String.raw`(?!(?:\xEF\xBB\xBF)?[ \t"${mark}]*${escaped(asBytes(firstName))}[\s"${mark}])` : "";
  const anyValue = String.raw`(?:"[^"]*(?:""[^"]*)*"|[^"${mark}\r\n][^${mark}\r\n]*|)`;
  return {
    regular: new RegExp(`${notBlank}${notHeader}${values}${LINE_END}`, "y"),
    closed: new RegExp(`${anyValue}(?:${mark}${anyValue})*${LINE_END}`, "y"),
  };
}

/** As `rowsOf`, but with most regular lines unparsed. Enough of them are parsed for a footer to be found among rows. */
export async function* rowsAndLinesOf(
  file: TextFile,
  layout: Layout,
  width: number,
  reading: Reading,
): AsyncGenerator<(GridRow | RegularLines)[]> {
  const { regular, closed } = rowPatterns(layout, width);
  const parsedCount = (reading.options.footer ?? 0) + 1;
  let [line, start, text] = [1, 0, ""];
  const parsed = (bytes: string, first: number): GridRow[] =>
    rowsIn(Buffer.from(bytes, "latin1").toString(), layout, Number.MAX_SAFE_INTEGER).map((row) => ({
      line: first + row.line - 1,
      cells: row.cells.map((cell) => cell || null),
    }));

  for await (const chunk of createReadStream(file.path, { highWaterMark: CHUNK_BYTES, signal: reading.signal })) {
    text += (chunk as Buffer).toString("latin1");
    const batch: (GridRow | RegularLines)[] = [];
    let at = start === 0 && text.startsWith(asBytes("\uFEFF")) ? 3 : 0;
    // Where the text that is still to be parsed starts.
    let waiting = { at, line };
    for (;;) {
      const ends = [at];
      regular.lastIndex = at;
      while (line > layout.header.line && regular.test(text)) ends.push(regular.lastIndex);
      const count = ends.length - 1 - parsedCount;
      if (count > 0) {
        for (const row of parsed(text.slice(waiting.at, at), waiting.line)) batch.push(row);
        let numbered = "";
        for (let index = 0; index < count; index++) {
          let end = (ends[index + 1] as number) - 1;
          if (text.charCodeAt(end - 1) === 13) end--;
          numbered += `${line + index}${layout.delimiter}${layout.delimiter}${text.slice(ends[index], end)}\n`;
        }
        batch.push({ numbered: Buffer.from(numbered, "latin1") });
        waiting = { at: ends[count] as number, line: line + count };
      }
      line += ends.length - 1;
      at = ends.at(-1) as number;
      closed.lastIndex = at;
      const row = closed.exec(text)?.[0];
      if (row === undefined || row.includes('\\"')) break;
      line += lineEndsIn(row);
      at += row.length;
    }
    for (const row of parsed(text.slice(waiting.at, at), waiting.line)) batch.push(row);
    yield batch;
    start += at;
    text = text.slice(at);
    if (text.length > CHUNK_BYTES) break;
  }
  // What is left is a last line with no end, or starts with quotes that only the full parser can judge.
  yield* rowsOf(file, layout, reading, { start, line });
}

/** A copy of the rows in which each starts with its line and its fault, and has `width` values. */
export class NumberedCopy implements RowSink {
  readonly #layout: Layout;
  readonly #width: number;
  readonly #path: string;
  #pending: Buffer[] = [];
  #pendingBytes = 0;
  #longest = 0;
  #hasBreaks = false;

  constructor(layout: Layout, width: number, reading: Reading) {
    this.#layout = layout;
    this.#width = width;
    this.#path = reading.scratchPath(".csv");
  }

  add(line: number, cells: readonly Cell[], _matches: unknown, fault = ""): boolean {
    const values = [fault, ...Array.from({ length: this.#width }, (_, index) => cellText(cells[index]))];
    const row = [line, ...values.map((value) => `"${value.replaceAll('"', '""')}"`)].join(this.#layout.delimiter);
    this.#hasBreaks ||= /[\r\n]/.test(row);
    this.#longest = Math.min(Math.max(this.#longest, row.length * 3), 4 * LONGEST_ROW);
    return this.addLines({ numbered: Buffer.from(`${row}\n`) });
  }

  addLines({ numbered }: RegularLines): boolean {
    this.#pending.push(numbered);
    this.#pendingBytes += numbered.length;
    return this.#pendingBytes > CHUNK_BYTES;
  }

  async flush(): Promise<void> {
    await appendFile(this.#path, Buffer.concat(this.#pending));
    this.#pending = [];
    this.#pendingBytes = 0;
  }

  async table(label: string): Promise<Table> {
    await this.flush();
    const { delimiter, header } = this.#layout;
    const values = Array.from({ length: this.#width }, (_, index) => `c${index}: 'VARCHAR'`);
    const room = Math.max(3 * CHUNK_BYTES, this.#longest);
    const settings = `auto_detect = false, header = false, delim = ${literal(delimiter)}, quote = '"', escape = '"', new_line = '\\n',
      compression = 'none', hive_partitioning = false, max_line_size = ${room}, buffer_size = ${room + CHUNK_BYTES},
      parallel = ${!this.#hasBreaks}, columns = {n: 'BIGINT', fault: 'VARCHAR', ${values.join(", ")}}, filename = '__file'`;
    return {
      label,
      path: this.#path,
      scan: (paths) => `read_csv(${paths}, ${settings})`,
      columns: header.matches.map(({ column, header, index }) => ({ column, header, sql: `c${index}`, holds: "text" })),
      place: "'line ' || n",
      fault: "fault",
      favoursPoint: delimiter === ",",
    };
  }
}
