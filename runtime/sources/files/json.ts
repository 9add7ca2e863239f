import { isLosslessNumber, parse, stringify } from "lossless-json";
import { isNested } from "../../define/data-type.js";
import { messageOf } from "../../errors.js";
import { asUtf8, LINE_END, type TextFile, textOf } from "./encoding.js";
import { expectColumns, expectOneHeaderEach, fillsRequired, type Match, matchHeaders } from "./headers.js";
import { lineOfError, type RecordText, recordsByBracket, recordsByLine } from "./json-records.js";
import { isJsonObject } from "./nested-values.js";
import {
  ambiguousFile,
  cutShort,
  invalidFile,
  type LocalFile,
  quotedList,
  type Reading,
  type Table,
  type Tables,
} from "./reading.js";
import { type Cell, Native, Spool } from "./spool.js";

type JsonObject = Record<string, unknown>;

/** Numbers keep their digits, which `JSON.parse` and DuckDB would round to a double's. */
function cellOf(value: unknown): Cell {
  if (value === null || typeof value === "string") return value;
  return isLosslessNumber(value) ? new Native(value.value) : (stringify(value) ?? null);
}

const isRecordList = (value: unknown): value is JsonObject[] => Array.isArray(value) && value.every(isJsonObject);

function listsIn(object: JsonObject, depth = 0): [path: string, records: JsonObject[]][] {
  return Object.entries(object).flatMap(([key, value]): [string, JsonObject[]][] => {
    if (isRecordList(value)) return [[key, value]];
    if (!isJsonObject(value) || depth >= 3) return [];
    return listsIn(value, depth + 1).map(([path, records]) => [`${key}.${path}`, records]);
  });
}

/** The path at which an object such as `{ "count": 2, "data": [...] }` has the records. Undefined if it is one itself. */
function wrappedPath(label: string, object: JsonObject, reading: Reading): string | undefined {
  const own = matchHeaders(Object.keys(object), reading);
  const lists = listsIn(object).filter(
    ([path]) =>
      !own.some(
        ({ header, column }) =>
          reading.columns && path.split(".")[0] === header && (isNested(column.type) || own.length > 1),
      ),
  );
  const isOwn = reading.columns !== undefined && fillsRequired(own, reading);
  const fitting = lists.filter(([, [first]]) => {
    const matches = matchHeaders(Object.keys(first ?? {}), reading);
    return isOwn ? matches.length > own.length : matches.length > 0;
  });
  const paths = (fitting.length > 0 || isOwn ? fitting : lists.slice(0, 1)).map(([path]) => path);
  if (paths.length > 1)
    throw ambiguousFile(label, `has records under ${quotedList(paths)}. Set records to one of them.`);
  return paths[0];
}

function recordsAt(label: string, object: JsonObject, path: string): JsonObject[] {
  const found = Object.hasOwn(object, path)
    ? object[path]
    : path.split(".").reduce<unknown>((inner, key) => (isJsonObject(inner) ? inner[key] : undefined), object);
  if (isRecordList(found)) return found;
  throw invalidFile(label, `has no array of objects under "${path}". Its keys are ${quotedList(Object.keys(object))}.`);
}

class RecordSpool {
  readonly spool: Spool;
  readonly keys = new Set<string>();
  readonly #label: string;
  readonly #reading: Reading;
  readonly #matches = new Map<string, Match[]>();
  count = 0;

  constructor(label: string, reading: Reading) {
    this.spool = new Spool(reading);
    this.#label = label;
    this.#reading = reading;
  }

  add(place: number, record: JsonObject): boolean {
    const keys = Object.keys(record);
    const signature = keys.join("\0");
    let matches = this.#matches.get(signature);
    if (!matches) {
      matches = matchHeaders(keys, this.#reading);
      expectOneHeaderEach(this.#label, matches);
      if (this.#matches.size > 10_000) this.#matches.clear();
      this.#matches.set(signature, matches);
      if (this.keys.size < 1000) for (const key of keys) this.keys.add(key);
    }
    this.count++;
    const cells: Cell[] = [];
    for (const { index, header } of matches) cells[index] = cellOf(record[header]);
    return this.spool.add(place, cells, matches);
  }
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

async function carefulTable(file: TextFile, start: string, reading: Reading): Promise<Table> {
  const { label } = file;
  const [firstLine = "", secondLine = ""] = start.split(LINE_END).filter((line) => line.trim() !== "");
  const isByLine =
    firstLine.trim().startsWith("{") &&
    (typeof parsed({ text: firstLine }) !== "string" || /^\{.*\}\s*$/.test(secondLine));
  const rows = new RecordSpool(label, reading);
  let path = reading.options.records;
  let isFirst = true;

  async function take(record: RecordText): Promise<void> {
    const object = parsed(record);
    if (typeof object === "string") {
      if (record.isUnfinished && !record.text.trimEnd().endsWith("}")) {
        throw cutShort(label, `its last line, ${record.line}, is not a whole JSON object`);
      }
      const fault = `the record cannot be read as JSON (${object}): ${record.text.slice(0, 2000).replace(/\s+/g, " ")}`;
      if (rows.spool.add(lineOfError(record, object), [], [], fault)) await rows.spool.flush();
      return;
    }
    const mayWrap = isFirst && start.trimStart().startsWith("{") && (reading.columns || !isByLine || secondLine === "");
    if (mayWrap) path ??= wrappedPath(label, object, reading);
    isFirst = false;
    for (const each of path === undefined ? [object] : recordsAt(label, object, path)) {
      if (rows.add(path === undefined ? record.line : rows.count + 1, each)) await rows.spool.flush();
    }
  }
  for await (const batch of (isByLine ? recordsByLine : recordsByBracket)(label, textOf(file, reading.signal))) {
    for (const record of batch) await take(record);
  }

  const under = path === undefined ? "" : `, records under "${path}"`;
  reading.log(`${label}: ${isByLine && !under ? "JSON Lines" : "JSON"}, ${file.encoding}${under}.`);
  if (rows.count > 0) expectColumns(label, [...rows.keys], rows.spool.columns, reading);
  return rows.spool.table(label, path === undefined ? "line" : "record", true);
}

export async function jsonTables(saved: LocalFile, text: TextFile, start: string, reading: Reading): Promise<Tables> {
  const whole = text.path === saved.path ? await asUtf8(saved, reading, false) : text;
  const table = await carefulTable(whole, start, reading);
  return { quick: [], careful: async () => table };
}
