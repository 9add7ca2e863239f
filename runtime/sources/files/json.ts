import { isLosslessNumber, parse, stringify } from "lossless-json";
import { isNested } from "../../define/data-type.js";
import { messageOf } from "../../errors.js";
import { asUtf8, LINE_END, type TextFile, textOf } from "./encoding.js";
import { expectColumns } from "./headers.js";
import { KeyMatcher, namesForKeys } from "./json-keys.js";
import { quickTable } from "./json-quick.js";
import { lineOfError, type RecordText, recordsByBracket, recordsByLine } from "./json-records.js";
import { OUTER, pathInDocument, pathInSeries, recordsAt, SAVE_AS_RECORDS } from "./json-shape.js";
import { isJsonObject, type JsonObject, jsonText } from "./nested-values.js";
import { cutShort, invalidFile, type LocalFile, type Reading, type Table, type Tables } from "./reading.js";
import { type Cell, Native, Spool } from "./spool.js";

/** Numbers keep their digits, which `JSON.parse` and DuckDB would round to a double's. */
function cellOf(value: unknown): Cell {
  if (value === null || typeof value === "string") return value;
  return isLosslessNumber(value) ? new Native(value.value) : (stringify(value) ?? null);
}

/** An object, or why the text is none. */
function parsed({ text }: Pick<RecordText, "text">): JsonObject | string {
  try {
    const value = parse(text);
    return isJsonObject(value) ? value : "it is no object";
  } catch (error) {
    return messageOf(error);
  }
}

function isJsonLines(start: string): boolean {
  const [first = "", second = ""] = start.split(LINE_END).filter((line) => line.trim() !== "");
  return first.trim().startsWith("{") && (typeof parsed({ text: first }) !== "string" || /^\{.*\}\s*$/.test(second));
}

async function* objectsIn(batches: AsyncIterable<RecordText[]>): AsyncGenerator<JsonObject> {
  for await (const batch of batches) {
    for (const record of batch) {
      const object = parsed(record);
      if (typeof object !== "string") yield object;
    }
  }
}

/** The first object, and whether the file has no other record. A document can be large, so it is parsed once. */
async function firstObject(
  batches: AsyncIterable<RecordText[]>,
): Promise<{ object: JsonObject; isAlone: boolean } | undefined> {
  let object: JsonObject | undefined;
  let count = 0;
  for await (const batch of batches) {
    for (const record of batch) {
      count++;
      const value = object ?? parsed(record);
      if (typeof value !== "string") object = value;
      if (object && count > 1) return { object, isAlone: false };
    }
  }
  return object && { object, isAlone: true };
}

/** Names the columns of a file that was read with none declared, and gives the options that read it so again. */
function withNames(table: Table, records: string | undefined): Table {
  const { names, rename } = namesForKeys(table.columns.map(({ header }) => header));
  return {
    ...table,
    columns: table.columns.map((source, index) => ({
      ...source,
      column: { ...source.column, name: names[index] as string },
    })),
    marksText: true,
    needs: { ...(records !== undefined && { records }), ...(Object.keys(rename).length > 0 && { rename }) },
  };
}

async function carefulTable(file: TextFile, start: string, reading: Reading): Promise<Table> {
  const { label } = file;
  const isByLine = isJsonLines(start);
  const batches = (): AsyncIterable<RecordText[]> =>
    (isByLine ? recordsByLine : recordsByBracket)(label, textOf(file, reading.signal));
  const { records } = reading.options;
  const first = records === undefined && start.trimStart().startsWith("{") ? await firstObject(batches()) : undefined;
  let path = records === OUTER ? undefined : records;
  if (first?.isAlone) path = pathInDocument(label, first.object, reading);
  // A file that is named as JSON Lines is a series of objects, even on a day when it has only one.
  const isSeries =
    !first?.isAlone || (path !== undefined && reading.columns && /\.(jsonl|ndjson)$/i.test(file.name ?? label));
  if (first && isSeries) path = await pathInSeries(label, first.object, objectsIn(batches()), reading);

  const spool = new Spool(reading);
  const keys = new KeyMatcher(label, reading);
  let count = 0;

  /** True if it is time to flush. */
  function add(place: number, record: JsonObject): boolean {
    const matches = keys.match(Object.keys(record));
    const cells: Cell[] = [];
    for (const { index, header, column } of matches) {
      const value = record[header];
      if (isNested(column.type)) keys.expectNestedKeys(column.name, value, column.type);
      if (column.type.kind === "json") cells[index] = jsonText(value, column);
      // The mark lets infer tell true from "true".
      else cells[index] = typeof value === "boolean" && !reading.columns ? new Native(String(value)) : cellOf(value);
    }
    count++;
    return spool.add(place, cells, matches);
  }

  async function take(record: RecordText): Promise<void> {
    const object = first?.isAlone ? first.object : parsed(record);
    if (typeof object === "string") {
      if (record.isUnfinished && !record.text.trimEnd().endsWith("}")) {
        throw cutShort(label, `its last line, ${record.line}, is not a whole JSON object`);
      }
      const fault = `the record cannot be read as JSON (${object}): ${record.text.slice(0, 2000).replace(/\s+/g, " ")}`;
      if (spool.add(lineOfError(record, object), [], [], fault)) await spool.flush();
      return;
    }
    for (const each of path === undefined ? [object] : recordsAt(label, object, path)) {
      if (add(path === undefined ? record.line : count + 1, each)) await spool.flush();
    }
  }
  for await (const batch of batches()) {
    for (const record of batch) await take(record);
  }

  const under = path === undefined ? "" : `, records under "${path}"`;
  reading.log(`${label}: ${isByLine && !under ? "JSON Lines" : "JSON"}, ${file.encoding}${under}.`);
  if (count > 0) expectColumns(label, [...keys.seen], spool.columns, reading);
  const table = await spool.table(label, path === undefined ? "line" : "record", true);
  return reading.columns ? table : withNames(table, path);
}

export async function jsonTables(saved: LocalFile, text: TextFile, start: string, reading: Reading): Promise<Tables> {
  if (/^\s*\[\s*\[\s*[^\s{[\]]/.test(start)) {
    throw invalidFile(
      saved.label,
      `has an array for each row (pandas' orient="values"), and no keys. ${SAVE_AS_RECORDS}.`,
    );
  }
  const quick = await quickTable(text, start, reading);
  if (!quick) {
    const table = await carefulTable(await checked(saved, text, reading), start, reading);
    return { quick: [], careful: async () => table };
  }
  // The quick reading has logged what there is to say of the file.
  const ignore = (): void => {};
  const log = Object.assign(() => {}, { debug: ignore, info: ignore, warn: ignore, error: ignore });
  return {
    quick: [quick],
    careful: async () => carefulTable(await checked(saved, text, reading), start, { ...reading, log }),
  };
}

/** So far only the start of a UTF-8 file has been looked at. */
const checked = async (saved: LocalFile, text: TextFile, reading: Reading): Promise<TextFile> =>
  text.path === saved.path ? asUtf8(saved, reading, false) : text;
