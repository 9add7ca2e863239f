import type * as DuckDB from "@duckdb/node-api";
import { duckdb, type Row } from "./duckdb.js";

type Convert = (value: never) => unknown;

const FIRST_MILLISECOND = Date.parse("0001-01-01T00:00:00Z");
const LAST_MILLISECOND = Date.parse("9999-12-31T23:59:59.999Z");

function isoText(milliseconds: number): string | undefined {
  return milliseconds >= FIRST_MILLISECOND && milliseconds <= LAST_MILLISECOND
    ? new Date(milliseconds).toISOString()
    : undefined;
}

function timestampText(micros: bigint, zone: string): string | undefined {
  const rest = ((micros % 1000n) + 1000n) % 1000n;
  const text = isoText(Number((micros - rest) / 1000n));
  return text && `${text.slice(0, -1)}${String(rest).padStart(3, "0")}${zone}`;
}

function decimalText({ value, scale }: DuckDB.DuckDBDecimalValue): string {
  const digits = (value < 0n ? -value : value).toString().padStart(scale + 1, "0");
  return (value < 0n ? "-" : "") + (scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

function converter(type: DuckDB.DuckDBType): Convert {
  const id = duckdb().DuckDBTypeId;
  switch (type.typeId) {
    case id.DECIMAL:
      return decimalText;
    case id.DATE:
      return (date: DuckDB.DuckDBDateValue) => isoText(date.days * 86_400_000)?.slice(0, 10) ?? String(date);
    case id.TIMESTAMP:
    case id.TIMESTAMP_TZ: {
      const zone = type.typeId === id.TIMESTAMP ? "" : "Z";
      return (time: DuckDB.DuckDBTimestampValue) => timestampText(time.micros, zone) ?? String(time);
    }
    case id.BLOB:
      return (blob: DuckDB.DuckDBBlobValue) => new Uint8Array(blob.bytes);
    case id.LIST:
    case id.ARRAY: {
      const item = nullSafe(type.valueType);
      return (list: DuckDB.DuckDBListValue) => list.items.map(item);
    }
    case id.STRUCT: {
      const fields = type.entryNames.map(
        (name, index) => [name, nullSafe(type.entryTypes[index] as DuckDB.DuckDBType)] as const,
      );
      return ({ entries }: DuckDB.DuckDBStructValue) =>
        Object.fromEntries(fields.map(([name, convert]) => [name, convert(entries[name])]));
    }
    case id.MAP: {
      const [key, value] = [nullSafe(type.keyType), nullSafe(type.valueType)];
      return (map: DuckDB.DuckDBMapValue) => new Map(map.entries.map((entry) => [key(entry.key), value(entry.value)]));
    }
    default:
      // Only a query can give a type that no column has, such as an interval.
      return (value: unknown) => (typeof value === "object" ? String(value) : value);
  }
}

function nullSafe(type: DuckDB.DuckDBType): (value: unknown) => unknown {
  const convert = converter(type);
  return (value) => (value === null ? null : convert(value as never));
}

/** Turns a result's chunks into rows whose values are spelt as the column types say. */
export function rowReader(result: DuckDB.DuckDBResult): (chunk: DuckDB.DuckDBDataChunk) => Row[] {
  const columns = result
    .deduplicatedColumnNames()
    .map((name, index) => ({ name, convert: nullSafe(result.columnType(index)) }));
  // Copying a blank row gives every row one shape, and makes even `__proto__` an ordinary member.
  const blank: Row = Object.fromEntries(columns.map(({ name }) => [name, null]));
  return (chunk) => {
    const rows = Array.from({ length: chunk.rowCount }, () => ({ ...blank }));
    for (const [index, { name, convert }] of columns.entries()) {
      const vector = chunk.getColumnVector(index);
      for (let row = 0; row < rows.length; row++) (rows[row] as Row)[name] = convert(vector.getItem(row));
    }
    return rows;
  };
}
