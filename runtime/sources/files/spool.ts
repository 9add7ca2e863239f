import { appendFile, writeFile } from "node:fs/promises";
import { type Field, isFloating, isNested } from "../../define/data-type.js";
import type { Match } from "./headers.js";
import { shapedJson } from "./nested-values.js";
import { nullsFor } from "./options.js";
import type { Reading, Table } from "./reading.js";
import { NATIVE } from "./value-sql.js";

/** A number or a date that the file holds as such, so that no habit of writing applies to it. */
export class Native {
  readonly text: string;
  /** For any column but a double or a float, if that differs. */
  readonly shown: string;

  constructor(text: string, shown = text) {
    this.text = text;
    this.shown = shown;
  }
}

/** A cell with no value to read. It spoils its row only if a column needs it. */
export class Unreadable {
  readonly problem: string;
  /** What a spreadsheet shows there, which `nulls` may list. */
  readonly shown: string | undefined;

  constructor(problem: string, shown?: string) {
    this.problem = problem;
    this.shown = shown;
  }
}

export type Cell = string | null | Native | Unreadable;

export const cellText = (cell: Cell | undefined): string =>
  cell instanceof Native ? cell.shown : cell instanceof Unreadable ? "?" : (cell ?? "");

/** The spreadsheet error that means a missing value. */
export const NOT_AVAILABLE = "#N/A";

export const LONGEST_ROW = 32 * 2 ** 20;

/** Rows that were parsed here, written with their line numbers for DuckDB to read. */
export class Spool {
  readonly #reading: Reading;
  readonly #path: string;
  readonly #slots = new Map<string, Omit<Match, "index"> & { readonly key: string }>();
  #pending = "";
  #longest = 0;
  #started = false;

  constructor(reading: Reading) {
    this.#reading = reading;
    this.#path = reading.scratchPath(".jsonl");
  }

  /** The columns that some row has had. */
  get columns(): Omit<Match, "index">[] {
    return [...this.#slots.values()];
  }

  keyOf({ column, header }: Match): string {
    let slot = this.#slots.get(column.name);
    if (!slot) {
      const position = this.#reading.columns?.indexOf(column) ?? this.#slots.size;
      slot = { column, header, key: `c${position}` };
      this.#slots.set(column.name, slot);
    }
    return slot.key;
  }

  #textFor(cell: string | Native, { type }: Field): string {
    if (typeof cell === "string") return cell;
    if ((type.kind === "string" || type.kind === "json") && this.#reading.columns) return cell.shown;
    return NATIVE + (isFloating(type) ? cell.text : cell.shown);
  }

  /** An error that stands for null goes on as its text, which is how `infer` learns of it. */
  #readable(cell: Cell | undefined, { name }: Field): Cell | undefined {
    if (!(cell instanceof Unreadable) || cell.shown === undefined) return cell;
    const { columns, options } = this.#reading;
    const nulls = columns || options.nulls ? nullsFor(options, name) : [NOT_AVAILABLE];
    return nulls.includes(cell.shown) ? cell.shown : cell;
  }

  /** True if it is time to flush. */
  add(place: number, cells: readonly (Cell | undefined)[], matches: readonly Match[], rowFault?: string): boolean {
    let [line, fault] = [`{"n":${place}`, rowFault];
    for (const match of matches) {
      const [cell, key] = [this.#readable(cells[match.index], match.column), this.keyOf(match)];
      if (cell instanceof Unreadable) fault ??= `"${match.header}" ${cell.problem}`;
      if (cell instanceof Unreadable || cell === null || cell === undefined) continue;
      line += `,"${key}":${JSON.stringify(this.#textFor(cell, match.column))}`;
      if (isNested(match.column.type)) line += `,"${key}s":${JSON.stringify(shapedJson(cellText(cell), match.column))}`;
    }
    if (fault) line += `,"fault":${JSON.stringify(fault)}`;
    this.#longest = Math.max(this.#longest, line.length);
    this.#pending += `${line}}\n`;
    return this.#pending.length > 2 ** 20;
  }

  async flush(): Promise<void> {
    this.#reading.signal.throwIfAborted();
    await (this.#started ? appendFile : writeFile)(this.#path, this.#pending);
    this.#pending = "";
    this.#started = true;
  }

  async table(label: string, unit: string, favoursPoint: boolean): Promise<Table> {
    await this.flush();
    const slots = [...this.#slots.values()];
    const keys = slots.flatMap(({ key, column }) => (isNested(column.type) ? [key, `${key}s`] : key));
    const types = ["n: 'BIGINT'", ...["fault", ...keys].map((key) => `${key}: 'VARCHAR'`)].join(", ");
    const room = Math.max(2 ** 24, 3 * this.#longest);
    return {
      label,
      path: this.#path,
      scan: (paths) =>
        `read_json(${paths}, format = 'newline_delimited', columns = {${types}}, maximum_object_size = ${room}, hive_partitioning = false, filename = '__file')`,
      columns: slots.map(({ column, header, key }) => ({
        column,
        header,
        sql: key,
        holds: "text",
        ...(isNested(column.type) && { shaped: `${key}s` }),
      })),
      place: `'${unit} ' || n`,
      fault: "fault",
      favoursPoint,
    };
  }
}
