import type * as DuckDB from "@duckdb/node-api";
import { TWO_DIGITS } from "../../define/calendar.js";
import { parseJsonValue } from "../../define/json-value.js";
import { duckdb } from "./library.js";
import { type Decode, isValid, numbers, strings, vectorAt } from "./vectors.js";

export type Row = Record<string, unknown>;

export interface RowOptions {
  /** Gives JSON as its value, as a body sees it, and not as its text. */
  readonly parsesJson?: boolean;
}

type Convert = (value: never) => unknown;

const FIRST_MILLISECOND = Date.parse("0001-01-01T00:00:00Z");
const LAST_MILLISECOND = Date.parse("9999-12-31T23:59:59.999Z");

const DAY_MS = 86_400_000;
const MOST_DAYS_REMEMBERED = 100_000;
const days = new Map<number, string>();

/** Spelling a date is slow, and a table has few of them. */
function dayText(day: number): string | undefined {
  let text = days.get(day);
  if (text !== undefined || day * DAY_MS < FIRST_MILLISECOND || day * DAY_MS > LAST_MILLISECOND) return text;
  text = new Date(day * DAY_MS).toISOString().slice(0, 10);
  if (days.size < MOST_DAYS_REMEMBERED) days.set(day, text);
  return text;
}

const DAY_MICROS = 86_400_000_000n;

function timestampText(micros: bigint, zone: string): string | undefined {
  const ofDay = ((micros % DAY_MICROS) + DAY_MICROS) % DAY_MICROS;
  const day = dayText(Number((micros - ofDay) / DAY_MICROS));
  const seconds = Math.floor(Number(ofDay) / 1e6);
  const clock = `${TWO_DIGITS[Math.floor(seconds / 3600)]}:${TWO_DIGITS[Math.floor(seconds / 60) % 60]}:${TWO_DIGITS[seconds % 60]}`;
  return day && `${day}T${clock}.${String(Number(ofDay) % 1e6).padStart(6, "0")}${zone}`;
}

function decimalText({ value, scale }: DuckDB.DuckDBDecimalValue): string {
  const digits = (value < 0n ? -value : value).toString().padStart(scale + 1, "0");
  return (value < 0n ? "-" : "") + (scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

function converter(type: DuckDB.DuckDBType, options: RowOptions): Convert {
  if (options.parsesJson && type.alias === "JSON") return parseJsonValue;
  const id = duckdb().DuckDBTypeId;
  switch (type.typeId) {
    case id.DECIMAL:
      return decimalText;
    case id.DATE:
      return (date: DuckDB.DuckDBDateValue) => dayText(date.days) ?? String(date);
    case id.TIMESTAMP:
    case id.TIMESTAMP_TZ: {
      const zone = type.typeId === id.TIMESTAMP ? "" : "Z";
      return (time: DuckDB.DuckDBTimestampValue) => timestampText(time.micros, zone) ?? String(time);
    }
    case id.BLOB:
      return (blob: DuckDB.DuckDBBlobValue) => new Uint8Array(blob.bytes);
    case id.LIST:
    case id.ARRAY: {
      const item = nullSafe(type.valueType, options);
      return (list: DuckDB.DuckDBListValue) => list.items.map(item);
    }
    case id.STRUCT: {
      const fields = type.entryNames.map(
        (name, index) => [name, nullSafe(type.entryTypes[index] as DuckDB.DuckDBType, options)] as const,
      );
      return ({ entries }: DuckDB.DuckDBStructValue) =>
        Object.fromEntries(fields.map(([name, convert]) => [name, convert(entries[name])]));
    }
    case id.MAP: {
      const [key, value] = [nullSafe(type.keyType, options), nullSafe(type.valueType, options)];
      return (map: DuckDB.DuckDBMapValue) => new Map(map.entries.map((entry) => [key(entry.key), value(entry.value)]));
    }
    default:
      // Only a query can give a type that no column has, such as an interval.
      return (value: unknown) => (typeof value === "object" ? String(value) : value);
  }
}

function nullSafe(type: DuckDB.DuckDBType, options: RowOptions): (value: unknown) => unknown {
  const convert = converter(type, options);
  return (value) => (value === null ? null : convert(value as never));
}

/** For the commonest types, whose values need no object of the client's. */
function decoder({ typeId }: DuckDB.DuckDBType): Decode | undefined {
  const id = duckdb().DuckDBTypeId;
  switch (typeId) {
    case id.VARCHAR:
      return strings;
    case id.INTEGER:
      return (vector, count) => numbers(Int32Array, vector, count);
    case id.SMALLINT:
      return (vector, count) => numbers(Int16Array, vector, count);
    case id.TINYINT:
      return (vector, count) => numbers(Int8Array, vector, count);
    case id.FLOAT:
      return (vector, count) => numbers(Float32Array, vector, count);
    case id.BIGINT:
      return (vector, count) => numbers(BigInt64Array, vector, count);
    case id.DOUBLE:
      return (vector, count) => numbers(Float64Array, vector, count);
    case id.BOOLEAN:
      return (vector, count) => {
        const [bytes, values] = [numbers(Uint8Array, vector, count), new Array<boolean>(count)];
        for (let row = 0; row < count; row++) values[row] = bytes[row] !== 0;
        return values;
      };
    case id.DATE:
      return (vector, count, validity) => {
        const [given, values] = [numbers(Int32Array, vector, count), new Array<string>(count)];
        for (let row = 0; row < count; row++) {
          const day = given[row] as number;
          if (isValid(validity, row)) values[row] = dayText(day) ?? String(duckdb().dateValue(day));
        }
        return values;
      };
    default:
      return undefined;
  }
}

/** Turns a result's chunks into rows whose values are spelt as the column types say. */
export function rowReader(
  result: DuckDB.DuckDBResult,
  options: RowOptions = {},
): (chunk: DuckDB.DuckDBDataChunk) => Row[] {
  const columns = result.deduplicatedColumnNames().map((name, index) => {
    const type = result.columnType(index);
    const isParsed = options.parsesJson && type.alias === "JSON";
    return { name, decode: isParsed ? undefined : decoder(type), convert: nullSafe(type, options) };
  });
  // Copying a blank row gives every row one shape, and makes even `__proto__` an ordinary member.
  const blank: Row = Object.fromEntries(columns.map(({ name }) => [name, null]));
  return (chunk) => {
    const count = chunk.rowCount;
    const rows: Row[] = [];
    for (let row = 0; row < count; row++) rows.push({ ...blank });
    for (const [index, { name, decode, convert }] of columns.entries()) {
      if (decode) {
        const [vector, validity] = vectorAt(chunk, index);
        const values = decode(vector, count, validity);
        for (let row = 0; row < count; row++) if (isValid(validity, row)) (rows[row] as Row)[name] = values[row];
      } else {
        const vector = chunk.getColumnVector(index);
        for (let row = 0; row < count; row++) (rows[row] as Row)[name] = convert(vector.getItem(row));
      }
    }
    return rows;
  };
}
