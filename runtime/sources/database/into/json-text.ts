import { type DataType, isFloating, isNumeric } from "../../../define/data-type.js";
import { identifier, literal } from "../../../engines/duckdb/sql-text.js";

const quoted = (text: string): string => `CAST(to_json(${text}) AS VARCHAR)`;

/** An instant as its time in UTC. This is much quicker than a cast, which goes through the calendar. */
export const inUtc = (instant: string): string => `make_timestamp(epoch_us(${instant}))`;

function plainText(value: string, type: DataType, depth: number): string {
  const time = "%Y-%m-%dT%H:%M:%S.%f";
  switch (type.kind) {
    case "binary":
      return `base64(${value})`;
    case "timestamp":
      return `strftime(${value}, '${time}Z')`;
    case "timestampNtz":
      return `strftime(${value}, '${time}')`;
    case "float":
    case "double":
      return `CASE WHEN isnan(${value}) THEN 'NaN' ELSE replace(CAST(${value} AS VARCHAR), 'inf', 'Infinity') END`;
    case "decimal":
      // DuckDB writes no zero before the point of a decimal that has no room for one.
      return String.raw`regexp_replace(CAST(${value} AS VARCHAR), '^(-?)\.', '\10.')`;
    case "array":
    case "map":
    case "struct":
      return jsonText(value, type, depth);
    default:
      return `CAST(${value} AS VARCHAR)`;
  }
}

/**
 * DuckDB's SQL for a value as JSON text, or null if it is null. `to_json` will not do: it rounds decimals, and writes
 * NaN, which is not JSON.
 */
export function jsonText(value: string, type: DataType, depth = 0): string {
  const inner = (part: string, of: DataType): string => `coalesce(${jsonText(part, of, depth + 1)}, 'null')`;
  const item = `__item${depth}`;
  const joined = (list: string, each: string): string =>
    `array_to_string(list_transform(${list}, lambda ${item}: ${each}), ',')`;
  switch (type.kind) {
    case "array":
      return `('[' || ${joined(value, inner(item, type.element.type))} || ']')`;
    case "map": {
      const key = quoted(plainText(`${item}.key`, type.key.type, depth + 1));
      const entry = `${key} || ':' || ${inner(`${item}.value`, type.value.type)}`;
      return `('{' || ${joined(`map_entries(${value})`, entry)} || '}')`;
    }
    case "struct": {
      const members = type.fields.map(
        ({ name, type: of }) =>
          `${literal(`${JSON.stringify(name)}:`)}, ${inner(`(${value}).${identifier(name)}`, of)}`,
      );
      return `CASE WHEN ${value} IS NOT NULL THEN concat('{', ${members.join(", ',', ")}, '}') END`;
    }
    default: {
      const text = plainText(value, type, depth);
      if (isFloating(type)) return `CASE WHEN isfinite(${value}) THEN ${text} ELSE ${quoted(text)} END`;
      return isNumeric(type) || type.kind === "boolean" || type.kind === "json" ? text : quoted(text);
    }
  }
}
