import { inspect } from "node:util";
import { type DataType, type Field, type Slot, typeName, WHOLE_SIZES } from "./data-type.js";
import { exactJson } from "./json-value.js";
import { isLongNumber, plainDigits } from "./number-text.js";
import {
  exactBigint,
  exactDate,
  exactDecimal,
  exactFloat,
  exactInt,
  exactString,
  exactTimestamp,
  exactTimestampNtz,
} from "./scalar-values.js";
import { suggest } from "./suggest.js";
import { isRecord } from "./validation.js";

/** Gives the one JSON spelling of a value that DuckDB reads back exactly, or undefined if the value does not fit. */
export type Encoder = (value: unknown) => string | undefined;

/** Given the path of a struct's undeclared member, which is left out. Without it, such a struct does not fit. */
type LeaveOut = ((path: string) => void) | undefined;

/** `leaveOut` for the members of the column or field `name`. */
export const within = (leaveOut: LeaveOut, name: string): LeaveOut =>
  leaveOut && ((path) => leaveOut(`${name}.${path}`));

const quoted = (text: string | bigint | undefined): string | undefined => (text === undefined ? text : `"${text}"`);
const BYTE_ESCAPES = Array.from({ length: 256 }, (_, byte) => `\\\\x${byte.toString(16).padStart(2, "0")}`);

function encodeDouble(value: unknown): string | undefined {
  if (typeof value !== "number")
    return isLongNumber(value) && Number.isFinite(Number(value)) ? String(Number(value)) : undefined;
  if (!Number.isFinite(value)) return `"${value}"`;
  return Object.is(value, -0) ? "-0.0" : String(value);
}

function encodeFloat(value: unknown): string | undefined {
  return encodeDouble(typeof value === "number" ? exactFloat(value) : undefined);
}

function bigintOfLongNumber(value: unknown): bigint | undefined {
  const digits = isLongNumber(value) ? plainDigits(value) : undefined;
  return digits === undefined || digits.includes(".") ? undefined : exactBigint(BigInt(digits));
}

function decimalOfLongNumber(value: unknown, precision: number, scale: number): string | undefined {
  if (!isLongNumber(value)) return undefined;
  // Some services print every double with 17 digits, so that 19.99 reads 19.989999999999998.
  const isPrintedDouble = value.includes(".") && Number(value).toPrecision(17) === value;
  return exactDecimal(plainDigits(isPrintedDouble ? String(Number(value)) : value), precision, scale);
}

function encodeBinary(value: unknown): string | undefined {
  if (!(value instanceof Uint8Array)) return undefined;
  return quoted(Array.from(value, (byte) => BYTE_ESCAPES[byte]).join(""));
}

function joined(open: string, parts: readonly (string | undefined)[], close: string): string | undefined {
  return parts.includes(undefined) ? undefined : open + parts.join(",") + close;
}

/** Reads a member as data, so that a column named `constructor` is not found on the prototype. */
export function memberOf(record: Record<string, unknown>, name: string): unknown {
  const value = record[name];
  return typeof value === "function" && !Object.hasOwn(record, name) ? undefined : value;
}

function structEncoder(fields: readonly Field[], leaveOut: LeaveOut): Encoder {
  const names = new Set(fields.map(({ name }) => name));
  const members = fields.map((field) => ({
    name: field.name,
    label: JSON.stringify(field.name),
    encode: encoderFor(field, within(leaveOut, field.name)),
  }));
  return (value) => {
    if (!isRecord(value) || Symbol.iterator in value || value instanceof Date) return undefined;
    for (const name of Object.keys(value)) {
      if (names.has(name)) continue;
      if (!leaveOut) return undefined;
      leaveOut(name);
    }
    const parts = members.map(({ name, label, encode }) => {
      const text = encode(memberOf(value, name));
      return text && `${label}:${text}`;
    });
    return joined("{", parts, "}");
  };
}

function mapEncoder(key: Slot, item: Slot, leaveOut: LeaveOut): Encoder {
  const [encodeKey, encodeItem] = [encoderFor(key), encoderFor(item, leaveOut)];
  return (value) => {
    if (!(value instanceof Map)) return undefined;
    const labels = new Set<string>();
    const parts = [...value].map(([k, v]) => {
      const [label, text] = [encodeKey(k), encodeItem(v)];
      if (label === undefined || text === undefined || labels.has(label)) return undefined;
      labels.add(label);
      return `${label.startsWith('"') ? label : quoted(label)}:${text}`;
    });
    return joined("{", parts, "}");
  };
}

function typeEncoder(type: DataType, leaveOut: LeaveOut): Encoder {
  switch (type.kind) {
    case "string":
      return (value) => (exactString(value) === undefined ? undefined : JSON.stringify(value));
    case "boolean":
      return (value) => (typeof value === "boolean" ? String(value) : undefined);
    case "json":
      // The text goes as a string, so that DuckDB does not spell it in its own way.
      return (value) => JSON.stringify(exactJson(value));
    case "tinyint":
    case "smallint":
    case "int": {
      const { bits } = WHOLE_SIZES[type.kind];
      return (value) => exactInt(value, bits)?.toString();
    }
    case "float":
      return encodeFloat;
    case "bigint":
      return (value) => quoted(exactBigint(value) ?? bigintOfLongNumber(value));
    case "double":
      return encodeDouble;
    case "decimal":
      return (value) =>
        quoted(
          exactDecimal(value, type.precision, type.scale) ?? decimalOfLongNumber(value, type.precision, type.scale),
        );
    case "date":
      return (value) => quoted(exactDate(value));
    case "timestamp":
      return (value) => quoted(exactTimestamp(value));
    case "timestampNtz":
      return (value) => quoted(exactTimestampNtz(value));
    case "binary":
      return encodeBinary;
    case "array": {
      const encode = encoderFor(type.element, leaveOut);
      return (value) => (Array.isArray(value) ? joined("[", Array.from(value, encode), "]") : undefined);
    }
    case "struct":
      return structEncoder(type.fields, leaveOut);
    case "map":
      return mapEncoder(type.key, type.value, leaveOut);
  }
}

export function encoderFor({ type, nullable }: Slot, leaveOut?: LeaveOut): Encoder {
  const encode = typeEncoder(type, leaveOut);
  const absent = nullable ? "null" : undefined;
  // Where a value is required, null is JSON's own.
  if (type.kind === "json" && !nullable) return encode;
  return (value) => (value === null || value === undefined ? absent : encode(value));
}

const EXPECTED: Partial<Record<DataType["kind"], string>> = {
  tinyint: "a whole number from -128 to 127",
  smallint: "a whole number from -32768 to 32767",
  float: "a number of about 7 digits, as Math.fround or a cast to FLOAT gives",
  json: "a JSON value, with no NaN, Date or Map in it; in SQL and CSV, its text",
  int: "a whole number of at most 32 bits",
  bigint: "a whole number of at most 64 bits",
  date: 'a real day, as "2024-01-31"',
  timestamp: 'an instant with its zone, to the microsecond, as "2024-01-31T05:00:00Z"',
  timestampNtz: 'a time with no zone, to the microsecond, as "2024-01-31T05:00:00"',
};

/** What a type takes, for the message about a value that does not fit it. */
export function expectation(type: DataType): string {
  const detail =
    type.kind === "decimal"
      ? `at most ${type.precision - type.scale} digits before the point and ${type.scale} after it`
      : EXPECTED[type.kind];
  return detail ? `${typeName(type)} (${detail})` : typeName(type);
}

export function showValue(value: unknown): string {
  return inspect(value, { breakLength: Infinity, maxStringLength: 200, maxArrayLength: 20, depth: 3 });
}

export function unknownColumnMessage(name: string, columns: readonly Field[]): string {
  return `the body gives "${name}", which is not a declared column. ${suggest(
    name,
    columns.map((column) => column.name),
  )}`;
}
