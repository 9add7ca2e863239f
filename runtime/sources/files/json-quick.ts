// Gives a JSON file to DuckDB's own reader. That reader rounds numbers, takes text that is not JSON and knows one
// spelling of a key, so every record is first matched against a pattern of what it reads exactly.
import { isUtf8 } from "node:buffer";
import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { type DataType, isNested } from "../../define/data-type.js";
import { identifier, literal, sqlType } from "../../engines/duckdb/sql-text.js";
import { isMedallionError } from "../../errors.js";
import { bytesAt } from "./bytes.js";
import type { TextFile } from "./encoding.js";
import { expectColumns, fillsRequired } from "./headers.js";
import { type KeyUse, keyPattern, NUMBER, RecordPattern } from "./json-pattern.js";
import { OUTER } from "./json-shape.js";
import type { Reading, Table } from "./reading.js";

/** A file with a longer record is left to the careful reader. */
const LONGEST_RECORD = 2 ** 20;

/** The bytes after any byte-order mark, cut after a `}` and so never inside a character or a number. */
async function* piecesOf(path: string, signal: AbortSignal): AsyncGenerator<Buffer> {
  let rest: Buffer | undefined;
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 19, signal }) as AsyncIterable<Buffer>) {
    const bytes: Buffer = rest ? Buffer.concat([rest, chunk]) : chunk.subarray(startsWithMark(chunk) ? 3 : 0);
    // Bytes with no brace in so long a stretch will not pass as records, wherever they are cut.
    const end = bytes.length > 2 * LONGEST_RECORD ? bytes.length : bytes.lastIndexOf("}") + 1;
    yield bytes.subarray(0, end);
    rest = bytes.subarray(end);
  }
  if (rest) yield rest;
}

const startsWithMark = (bytes: Buffer): boolean => bytes.toString("hex", 0, 3) === "efbbbf";

/** The number of records, or undefined unless the whole file is such records. */
async function countRecords(path: string, pattern: RecordPattern, signal: AbortSignal): Promise<number | undefined> {
  let rest = "";
  for await (const bytes of piecesOf(path, signal)) {
    if (!isUtf8(bytes) || rest.length > LONGEST_RECORD) return undefined;
    // Latin-1 is the quickest to decode, and JSON's syntax is all ASCII.
    const text = rest + bytes.toString("latin1");
    const end = pattern.skipRecords(text);
    if (end === undefined) return undefined;
    rest = text.slice(end);
  }
  return pattern.isEnd(rest) ? pattern.count : undefined;
}

/** DuckDB reads a number in quotes exactly. The copy also has no byte-order mark, which DuckDB refuses. */
async function withQuotedNumbers(path: string, uses: readonly KeyUse[], reading: Reading): Promise<string> {
  const keys = uses.map(({ key }) => keyPattern(key)).join("|") || "(?!)";
  const numbers = new RegExp(`((?:${keys})\\s*:\\s*)(${NUMBER})`, "g");
  async function* quoted(): AsyncGenerator<Buffer> {
    for await (const bytes of piecesOf(path, reading.signal)) {
      yield Buffer.from(bytes.toString("latin1").replace(numbers, '$1"$2"'), "latin1");
    }
  }
  const copy = reading.scratchPath(".json");
  await pipeline(quoted(), createWriteStream(copy));
  return copy;
}

/** Undefined unless the file is flat records that DuckDB reads just as the careful reader would. */
export async function quickTable(file: TextFile, start: string, reading: Reading): Promise<Table | undefined> {
  const { columns, options, signal } = reading;
  if (
    !columns ||
    (options.records ?? OUTER) !== OUTER ||
    columns.some(({ type }) => isNested(type) || type.kind === "json")
  )
    return undefined;
  const isArray = start.trimStart().startsWith("[");
  const pattern = new RecordPattern(file.label, isArray, reading);
  const count = await countRecords(file.path, pattern, signal).catch((error: unknown) => {
    // The careful reader reports keys that collide, and a text can be too intricate for a pattern.
    if (isMedallionError(error) || error instanceof RangeError) return undefined;
    throw error;
  });
  const used = pattern.uses.flatMap(({ column, ...use }) => (column ? [{ ...use, column }] : []));
  // One object may be a whole table in another form.
  if (count === undefined || count < 2 || !fillsRequired(used, reading)) return undefined;
  if (new Set(used.map(({ column }) => column)).size < used.length) return undefined;

  const quoted = used.filter(({ needsQuotes }) => needsQuotes);
  const isCopied = quoted.length > 0 || startsWithMark(await bytesAt(file.path, 0, 3));
  // DuckDB would round a number to a float unseen.
  const readAs = (type: DataType): string => sqlType(type.kind === "float" ? { kind: "double" } : type);
  const types = used.map(
    ({ key, column, holds }) => `${literal(key)}: ${literal(holds === "checked" ? readAs(column.type) : "VARCHAR")}`,
  );
  const selected = used.map(({ key }, index) => `${identifier(key)} AS c${index}`);
  const settings = `format = '${isArray ? "array" : "newline_delimited"}', records = true, columns = {${types.join(", ")}},
    compression = 'uncompressed', hive_partitioning = false, filename = '__file'`;
  reading.log(`${file.label}: ${isArray ? "JSON" : "JSON Lines"}, ${file.encoding}.`);
  expectColumns(file.label, [], used, reading);
  return {
    label: file.label,
    path: isCopied ? await withQuotedNumbers(file.path, quoted, reading) : file.path,
    scan: (paths) => `(SELECT ${selected.join(", ")}, __file FROM read_json(${paths}, ${settings}))`,
    columns: used.map(({ column, key, holds }, index) => ({
      column,
      header: key,
      sql: `c${index}`,
      holds: holds ?? "text",
    })),
    favoursPoint: true,
  };
}
