import { sqlType } from "../../../engines/duckdb/sql-text.js";
import type { Selection } from "../select.js";
import { escaped, expressionOf, type LineFormat, queryOf } from "./format.js";

const character = (code: number): string => `_utf8mb4 x'${code.toString(16).padStart(2, "0")}'`;

/** What the driver makes of half a surrogate pair, which the server allows. Such a line would not hash as the server's does. */
const HALF_A_PAIR = "\uFFFD".repeat(3);

const UNBOUNDED = /^((medium|long)?(text|blob)|json)/i;

/** Null for a row whose line would be longer than the server's `max_allowed_packet`. */
function lineOf(selection: Selection): string {
  const cells = selection.columns.map(([, column]) => {
    const value = expressionOf(selection, column);
    const { kind } = column.type;
    const text =
      kind === "binary" ? `HEX(${value})` : kind === "string" ? escaped(value, character) : `CONCAT(${value})`;
    // Not COALESCE, which would take a value that is too long for a null.
    return column.nullable ? `IF(${selection.dialect.quote(column.name)} IS NULL, _utf8mb4 x'5c4e', ${text})` : text;
  });
  return `CONCAT(${cells.map((cell) => `${cell}, ${character(9)}`).join(", ")})`;
}

/** For a row that has no line: each value is hashed by itself, and a long one as it is stored. */
function hashesOfValues(selection: Selection): string {
  const hashes = selection.columns.map(([, column]) => {
    const name = selection.dialect.quote(column.name);
    const value = UNBOUNDED.test(column.sourceType)
      ? name
      : `COALESCE(CAST(${expressionOf(selection, column)} AS BINARY), ${name})`;
    return `COALESCE(SHA2(${value}, 256), '-')`;
  });
  return `CONCAT_WS(',', ${hashes.join(", ")})`;
}

/** The server joins each row into one value, since the driver's cost is by the value. */
export const mysqlLines: LineFormat = {
  carries: () => true,
  async send(connection, selection, range, take) {
    for await (const batch of connection.stream(queryOf(selection, [lineOf(selection)], range))) {
      for (const [line] of batch) {
        if (typeof line !== "string" || line.includes(HALF_A_PAIR)) return false;
        take(`${line}\n`);
      }
    }
    return true;
  },
  value(cell, { type }) {
    if (type.kind === "binary") return `unhex(${cell})`;
    return `TRY_CAST(${type.kind === "timestamp" ? `${cell} || '+00'` : cell} AS ${sqlType(type)})`;
  },
  hashedText: (cells) => `concat(${cells.map(([cell]) => `coalesce(${cell}, '\\N'), '\t'`).join(", ")})`,
  sumQuery(selection) {
    const hash = `COALESCE(SHA2(${lineOf(selection)}, 256), SHA2(${hashesOfValues(selection)}, 256))`;
    // CONCAT makes text of the sum, which a driver would round.
    return queryOf(selection, [`CONCAT(SUM(CAST(CONV(LEFT(${hash}, 15), 16, 10) AS UNSIGNED)), '')`]);
  },
};
