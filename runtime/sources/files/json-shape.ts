// Where a JSON file has its records: in its outer objects, or in an array inside them.
import { type DataType, isNested } from "../../define/data-type.js";
import { fillsRequired, matchHeaders } from "./headers.js";
import { isJsonObject, type JsonObject } from "./nested-values.js";
import { ambiguousFile, invalidFile, quotedList, type Reading } from "./reading.js";

/** The value of `records` for a file whose outer objects are the records. */
export const OUTER = ".";

export const SAVE_AS_RECORDS = 'Save it as an array of objects, as pandas does with orient="records"';

const takesStructure = (type: DataType): boolean => isNested(type) || type.kind === "json";

const isRecordList = (value: unknown): value is JsonObject[] => Array.isArray(value) && value.every(isJsonObject);

function listsIn(object: JsonObject, depth = 0): [path: string, records: JsonObject[]][] {
  return Object.entries(object).flatMap(([key, value]): [string, JsonObject[]][] => {
    if (isRecordList(value)) return [[key, value]];
    if (!isJsonObject(value) || depth >= 3) return [];
    return listsIn(value, depth + 1).map(([path, records]) => [`${key}.${path}`, records]);
  });
}

/** The paths at which an object such as `{ "count": 2, "data": [...] }` may have the records. None if it is one itself. */
function wrappedPaths(object: JsonObject, reading: Reading): string[] {
  if (!reading.columns) {
    // pandas' orient="table" lists its columns as objects too.
    const lists = listsIn(object).filter(([path]) => path !== "schema.fields" || !isRecordList(object.data));
    const filled = lists.filter(([, records]) => records.length > 0);
    const empty = lists.filter(([path]) => /(^|\.)(data|items|records|results|rows)$/i.test(path)).slice(0, 1);
    return (filled.length > 0 ? filled : empty).map(([path]) => path);
  }
  const own = matchHeaders(Object.keys(object), reading);
  const lists = listsIn(object).filter(
    ([path]) =>
      !own.some(
        ({ header, column }) => path.split(".")[0] === header && (takesStructure(column.type) || own.length > 1),
      ),
  );
  const isOwn = fillsRequired(own, reading);
  const fitting = lists.filter(([, [first]]) => {
    const matches = matchHeaders(Object.keys(first ?? {}), reading);
    return isOwn ? matches.length > own.length : matches.length > 0;
  });
  return (fitting.length > 0 || isOwn ? fitting : lists.slice(0, 1)).map(([path]) => path);
}

/** Describes an object that holds a whole table in another form than records. */
function tableShape(object: JsonObject): string | undefined {
  const values = Object.values(object);
  const [first] = values;
  if (Array.isArray(object.data) && object.data.every(Array.isArray) && Array.isArray(object.columns)) {
    return 'column names and rows in separate arrays (pandas\' orient="split")';
  }
  if (Array.isArray(first) && first.length > 1 && values.length > 1) {
    const isColumn = (value: unknown): boolean => Array.isArray(value) && value.length === first.length;
    if (values.every(isColumn)) return "an array for each column";
  }
  if (isJsonObject(first) && values.every(isJsonObject)) {
    const sharesKey = (value: JsonObject): boolean => Object.keys(value).some((key) => Object.hasOwn(first, key));
    if (values.every(sharesKey)) return 'an object for each column or row (pandas\' default, or its orient="index")';
  }
  return undefined;
}

/** A declaration asks for such an object as one row by giving its values nested types, or text if they have no row numbers. */
function isDeclaredAsOneRow(object: JsonObject, reading: Reading): boolean {
  if (!reading.columns) return false;
  const own = matchHeaders(Object.keys(object), reading);
  const isNumbered = (value: unknown): boolean =>
    isJsonObject(value) && Object.keys(value).every((key) => /^\d+$/.test(key));
  const takesWhole = own.every(
    ({ column: { type }, header }) => takesStructure(type) || (type.kind === "string" && !isNumbered(object[header])),
  );
  return own.length > 0 && takesWhole;
}

function onlyPath(label: string, paths: readonly string[]): string | undefined {
  if (paths.length > 1)
    throw ambiguousFile(label, `has records under ${quotedList(paths)}. Set records to one of them.`);
  return paths[0];
}

/** For a file that is one object. Undefined if that is the record. */
export function pathInDocument(label: string, object: JsonObject, reading: Reading): string | undefined {
  const paths = wrappedPaths(object, reading);
  const shape = paths.length === 0 ? tableShape(object) : undefined;
  if (shape && !isDeclaredAsOneRow(object, reading)) {
    throw ambiguousFile(
      label,
      `has ${shape}, and no records. ${SAVE_AS_RECORDS}. If it is one row, set records: "${OUTER}".`,
    );
  }
  return onlyPath(label, paths);
}

/**
 * For a file of several objects, which are the records unless they are pages of them. The first object cannot settle
 * that, since it may lack a key that later ones have.
 */
export async function pathInSeries(
  label: string,
  first: JsonObject,
  all: AsyncIterable<JsonObject>,
  reading: Reading,
): Promise<string | undefined> {
  const paths = reading.columns ? wrappedPaths(first, reading) : [];
  if (paths.length === 0) return undefined;
  const outer: JsonObject = { ...first };
  for await (const object of all) {
    const added = Object.keys(object).filter((key) => !Object.hasOwn(outer, key));
    for (const key of added) outer[key] = null;
    if (added.length > 0 && wrappedPaths(outer, reading).length === 0) return undefined;
  }
  const own = matchHeaders(Object.keys(outer), reading);
  if (fillsRequired(own, reading)) {
    const advice = `Set records: "${OUTER}" for a row from each outer object, or records: ${JSON.stringify(paths[0])}.`;
    throw ambiguousFile(
      label,
      `has the declared keys both in its outer objects and under ${quotedList(paths)}. ${advice}`,
    );
  }
  return onlyPath(label, paths);
}

export function recordsAt(label: string, object: JsonObject, path: string): JsonObject[] {
  const found = Object.hasOwn(object, path)
    ? object[path]
    : path.split(".").reduce<unknown>((inner, key) => (isJsonObject(inner) ? inner[key] : undefined), object);
  if (isRecordList(found)) return found;
  throw invalidFile(label, `has no array of objects under "${path}". Its keys are ${quotedList(Object.keys(object))}.`);
}
