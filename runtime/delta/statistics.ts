import { type DataType, type Field, isFloating, isNested } from "../define/data-type.js";
import { exactDate, exactTimestampNtz } from "../define/scalar-values.js";

/** One column of one file, as its engine reports it. */
export interface ColumnStatistics {
  readonly min?: string | undefined;
  readonly max?: string | undefined;
  readonly null_count?: string | undefined;
  readonly has_nan?: string | undefined;
}

/** DuckDB cuts longer bounds short, and they would only bloat the log. */
export const LONGEST_STRING_BOUND = 200;

/** Delta keeps milliseconds, so a minimum goes down to one and a maximum up. */
function timestampBound(text: string, side: "min" | "max", zone: string): string | undefined {
  const exact = exactTimestampNtz(text.replace(/\+00$/, ""));
  if (!exact) return undefined;
  const roundUp = side === "max" && !exact.endsWith("000") ? 1 : 0;
  const rounded = new Date(Date.parse(`${exact.slice(0, -3)}Z`) + roundUp).toISOString();
  return rounded.startsWith("+") ? undefined : `"${rounded.slice(0, -1)}${zone}"`;
}

/** A bound as JSON text. Numbers keep their digits, and never pass through a float. */
function bound(type: DataType, text: string | undefined, side: "min" | "max"): string | undefined {
  if (text === undefined) return undefined;
  switch (type.kind) {
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
    case "decimal":
    case "float":
    case "double": {
      const number = text.replace(/^(-?)\./, "$10.");
      if (!/^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(number)) return undefined;
      // The two zeros are equal to DuckDB, but not to every reader.
      if (isFloating(type) && Number(number) === 0) return side === "min" ? "-0.0" : "0.0";
      // A float's short text is not its value to a reader that takes it for a double.
      return type.kind === "float" ? String(Math.fround(Number(number))) : number;
    }
    case "json":
    case "string":
      return Buffer.byteLength(text) <= LONGEST_STRING_BOUND ? JSON.stringify(text) : undefined;
    case "boolean":
      return { 0: "false", false: "false", 1: "true", true: "true" }[text];
    case "date":
      return exactDate(text) && `"${text}"`;
    case "timestamp":
      return timestampBound(text, side, "Z");
    case "timestampNtz":
      return timestampBound(text, side, "");
    default:
      return undefined;
  }
}

/**
 * A file's `stats`. If one bound might be wrong, all are left out: Python's deltalake takes a single missing bound
 * for null, and then drops the file from every filter on that column.
 */
export function statsJson(
  rows: number,
  columns: readonly Field[],
  statisticsOf: (column: string) => ColumnStatistics | undefined,
): string {
  const [minValues, maxValues, nullCount]: [string[], string[], string[]] = [[], [], []];
  let isBounded = true;
  for (const { name, type } of columns) {
    const statistics = isNested(type) ? undefined : statisticsOf(name);
    if (!statistics) continue;
    const label = JSON.stringify(name);
    if (statistics.null_count !== undefined) nullCount.push(`${label}:${statistics.null_count}`);
    const [min, max] = [bound(type, statistics.min, "min"), bound(type, statistics.max, "max")];
    if (type.kind === "binary" || statistics.null_count === String(rows)) continue;
    if (min === undefined || max === undefined || statistics.has_nan === "true") isBounded = false;
    minValues.push(`${label}:${min}`);
    maxValues.push(`${label}:${max}`);
  }
  const bounds = isBounded ? `"minValues":{${minValues}},"maxValues":{${maxValues}},` : "";
  return `{"numRecords":${rows},${bounds}"nullCount":{${nullCount}}}`;
}
