// Reading numbers and dates out of text takes most of a load's time. A column of cells that are such already needs only a cast.
import type { DataType } from "../../define/data-type.js";
import { sqlType } from "../../engines/duckdb/sql-text.js";
import type { GridRow, Header } from "./grid.js";
import type { Reading, Table } from "./reading.js";
import { Native } from "./spool.js";
import { unmarked } from "./value-sql.js";

/** The texts that DuckDB's cast takes to this type with nothing rounded or guessed. */
function exactPattern(type: DataType): RegExp | undefined {
  switch (type.kind) {
    case "tinyint":
      return /^-?\d{1,2}$/;
    case "smallint":
      return /^-?\d{1,4}$/;
    case "int":
      return /^-?\d{1,9}$/;
    case "bigint":
      return /^-?\d{1,18}$/;
    case "double":
      return /^-?\d{1,30}(\.\d+)?([eE][+-]?\d\d?)?$/;
    case "decimal": {
      const whole = type.precision > type.scale ? `\\d{1,${type.precision - type.scale}}` : "0";
      return new RegExp(`^-?${whole}(\\.\\d{0,${type.scale}})?$`);
    }
    case "date":
      return /^[1-9]\d{3}-\d\d-(0[1-9]|[12]\d|3[01])$/;
    case "timestampNtz":
      return /^[1-9]\d{3}-\d\d-\d\d( ([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{3})?)?$/;
    default:
      return undefined;
  }
}

interface Watched {
  readonly name: string;
  readonly index: number;
  readonly isDouble: boolean;
  readonly pattern: RegExp;
}

/** Finds the columns in which every filled cell is a value of the declared type. */
export class TypedColumns {
  readonly #headerLine: number;
  #columns: Watched[];

  constructor({ line, matches }: Header, { options: { nulls = [] } }: Reading) {
    this.#headerLine = line;
    const texts = Object.values(nulls).flat();
    // A null such as -999 has to be compared as text.
    const candidates = texts.some((text) => /\d/.test(text)) ? [] : matches;
    this.#columns = candidates.flatMap(({ column: { name, type }, index }) => {
      const pattern = exactPattern(type);
      return pattern ? [{ name, index, isDouble: type.kind === "double", pattern }] : [];
    });
  }

  watch(rows: readonly GridRow[]): void {
    this.#columns = this.#columns.filter(({ index, isDouble, pattern }) =>
      rows.every(({ line, cells }) => {
        const cell = cells[index] ?? null;
        if (cell === null || line <= this.#headerLine) return true;
        return cell instanceof Native && pattern.test(isDouble ? cell.text : cell.shown);
      }),
    );
  }

  /** The table, with those columns cast and not parsed. */
  applyTo(table: Table): Table {
    const typed = new Set(this.#columns.map(({ name }) => name));
    const columns = table.columns.map((source) => {
      if (!typed.has(source.column.name)) return source;
      return {
        ...source,
        sql: `CAST(${unmarked(source.sql)} AS ${sqlType(source.column.type)})`,
        holds: "typed" as const,
      };
    });
    return { ...table, columns };
  }
}
