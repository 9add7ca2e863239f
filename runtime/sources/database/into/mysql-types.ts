import { type DataType, isNested } from "../../../define/data-type.js";
import { identifier } from "../../../engines/duckdb/sql-text.js";
import { splitType } from "../dialect.js";
import { mysql } from "../dialects/mysql.js";
import { inUtc, jsonText } from "./json-text.js";
import { type Capacity, FITS_DOUBLE, type Kind, type Pair, type TableColumn, TEXT, WHOLE } from "./target.js";

/** A FLOAT is read back with six digits, a TIMESTAMP ends in 2038, and Oracle's JSON rounds numbers, so none is used. */
const TYPES: Partial<Record<Kind, string>> = {
  tinyint: "tinyint",
  smallint: "smallint",
  int: "int",
  bigint: "bigint",
  float: "double",
  double: "double",
  boolean: "tinyint(1)",
  date: "date",
  timestamp: "datetime(6)",
  timestampNtz: "datetime(6)",
  binary: "longblob",
};

export const typeOf = (type: DataType): string =>
  type.kind === "decimal" ? `decimal(${type.precision},${type.scale})` : (TYPES[type.kind] ?? "longtext");

/** The catalogue's type without the display width, which only some versions give. */
export const spelling = (type: string): string =>
  type === "tinyint(1)" ? type : type.replace(/^(\w*int)\(\d+\)/, "$1");

export function capacityOf(type: string): Capacity {
  const { name, sizes } = splitType(type);
  const [base = ""] = name.split(" ");
  if (/^(tiny|small|medium|big)?int$/.test(base)) return { kinds: [...WHOLE, "boolean"] };
  if (/text$/.test(base)) return { kinds: TEXT };
  if (/blob$|^varbinary$/.test(base)) return { kinds: ["binary"] };
  const capacities: Partial<Record<string, Capacity>> = {
    decimal: { kinds: [...WHOLE, "decimal"], decimals: sizes[1] },
    double: { kinds: sizes.length > 0 ? [] : FITS_DOUBLE, lacks: ["NaN", "infinity"] },
    varchar: { kinds: TEXT, characters: sizes[0] },
    // It drops trailing spaces.
    char: { kinds: ["string"], characters: sizes[0], pattern: "(?s)(.*[^ ])?" },
    date: { kinds: ["date"] },
    datetime: { kinds: ["timestamp", "timestampNtz"], decimals: sizes[0] ?? 0 },
    timestamp: { kinds: ["timestamp"], decimals: sizes[0] ?? 0 },
  };
  return capacities[base] ?? { kinds: [] };
}

/** The database's own character set may lack some characters, and its collation may take two texts for one. */
export const declared = ({ name, type }: TableColumn): string =>
  `${mysql.quote(name)} ${type}${type === "longtext" ? " CHARACTER SET utf8mb4 COLLATE utf8mb4_bin" : ""}`;

export function indexOf(columns: readonly TableColumn[]): string {
  const parts = columns.map(({ name, type }) => {
    const isLong = /(text|blob)$/.test(type) || (/^var/.test(type) && (splitType(type).sizes[0] ?? 0) > 191);
    return mysql.quote(name) + (isLong ? "(191)" : "");
  });
  return `INDEX (${parts.join(", ")})`;
}

export const literal = (text: string): string => `'${text.replace(/['\\]/g, "$&$&")}'`;

function literalOf(value: string, type: DataType): string {
  const text = (plain: string): string => `'''' || ${plain} || ''''`;
  if (TEXT.includes(type.kind)) {
    const whole = isNested(type) ? jsonText(value, type) : `CAST(${value} AS VARCHAR)`;
    return text(String.raw`replace(replace(replace(${whole}, '\', '\\'), '''', ''''''), chr(0), '\0')`);
  }
  if (type.kind === "binary") return `'X' || ${text(`hex(${value})`)}`;
  if (type.kind === "timestamp") return text(`CAST(${inUtc(value)} AS VARCHAR)`);
  if (type.kind === "date" || type.kind === "timestampNtz") return text(`CAST(${value} AS VARCHAR)`);
  if (type.kind === "float" || type.kind === "double") return text(`CAST(CAST(${value} AS DOUBLE) AS VARCHAR)`);
  return `CAST(${value} AS VARCHAR)`;
}

/** DuckDB's SQL for a row as it stands after VALUES in MySQL's. */
export function tupleOf(pairs: readonly Pair[]): string {
  const values = pairs.map(({ field }) => `coalesce(${literalOf(identifier(field.name), field.type)}, 'NULL')`);
  return `concat('(', concat_ws(',', ${values.join(", ")}), ')')`;
}
