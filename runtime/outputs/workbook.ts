import { writeFile } from "node:fs/promises";
import writeXlsxFile, { type Cell } from "write-excel-file/node";
import type { Field } from "../define/data-type.js";
import type { Delivery } from "../define/destination.js";
import { MedallionError } from "../errors.js";
import { plainText, valuesOf } from "./values.js";
import { hasTypedCells, textCell, typedCell } from "./workbook-cells.js";

/** Excel's own limits. The header takes one of its rows. */
const MOST_ROWS = 1_048_575;
const MOST_COLUMNS = 16_384;
const LONGEST_CELL = 32_767;
const LONGEST_SHEET_NAME = 31;
/** Ours, since a workbook is put together in memory. */
const MOST_CELLS = 5_000_000;
const MOST_CHARACTERS = 100_000_000;

const WIDEST_COLUMN = 60;
const ROWS_MEASURED = 200;

const count = (number: number): string => number.toLocaleString("en");

function tooLarge(problem: string): never {
  throw new MedallionError("VALUE_INVALID", `${problem}. Select less, or write a .csv or .parquet file instead.`);
}

function expectRoom({ rows, columns: { length } }: Delivery): void {
  if (rows > MOST_ROWS) tooLarge(`it has ${count(rows)} rows, and a sheet holds ${count(MOST_ROWS)} below its header`);
  if (length > MOST_COLUMNS) tooLarge(`it has ${count(length)} columns, and a sheet holds ${count(MOST_COLUMNS)}`);
  if (rows * length > MOST_CELLS)
    tooLarge(`it has ${count(rows * length)} cells, and a workbook can be written with ${count(MOST_CELLS)}`);
}

/** The cells of one sheet, as they are gathered. */
class Sheet {
  readonly rows: Cell[][] = [];
  /** A date in too narrow a column is shown as ####. */
  readonly widths: number[];
  /** By column: how many numbers or dates had to be written as text. */
  readonly asText = new Map<string, number>();
  readonly #columns: readonly Field[];
  #characters = 0;

  constructor(columns: readonly Field[]) {
    this.#columns = columns;
    this.widths = columns.map(({ name }) => name.length);
    const header = columns.map(({ name }) => this.#text(name, name));
    this.rows.push(
      header.map((cell) => ({
        ...(typeof cell === "string" ? { value: cell } : (cell as object)),
        fontWeight: "bold",
      })),
    );
  }

  #text(text: string, column: string): Cell {
    if (text.length > LONGEST_CELL) {
      const place = `column "${column.slice(0, 100)}" has ${count(text.length)} characters in row ${count(this.rows.length)}`;
      tooLarge(`${place}, and a cell holds ${count(LONGEST_CELL)}`);
    }
    this.#characters += text.length;
    if (this.#characters > MOST_CHARACTERS)
      tooLarge(`it has more text than the ${count(MOST_CHARACTERS)} characters that a workbook can be written with`);
    return textCell(text);
  }

  #cell(value: unknown, { name, type }: Field): Cell {
    if (!hasTypedCells(type)) return this.#text(plainText(value, type), name);
    const cell = typedCell(value, type);
    if (cell !== undefined) return cell;
    this.asText.set(name, (this.asText.get(name) ?? 0) + 1);
    return this.#text(plainText(value, type), name);
  }

  add(values: readonly unknown[]): void {
    const cells = this.#columns.map((column, index) => {
      const value = values[index];
      if (value === null) return null;
      if (this.rows.length <= ROWS_MEASURED || hasTypedCells(column.type))
        this.widths[index] = Math.max(this.widths[index] ?? 0, plainText(value, column.type).length);
      return this.#cell(value, column);
    });
    this.rows.push(cells);
  }
}

/** One sheet, named for the output. A number or a date that Excel would change is written as its exact text. */
export async function writeWorkbook(path: string, delivery: Delivery): Promise<void> {
  expectRoom(delivery);
  const sheet = new Sheet(delivery.columns);
  for await (const batch of valuesOf(delivery)) for (const values of batch) sheet.add(values);
  for (const [name, values] of sheet.asText)
    delivery.log.warn(`column "${name}" has values that Excel would change, so ${count(values)} of its cells are text`);
  const name = delivery.output.slice("output.".length).slice(0, LONGEST_SHEET_NAME);
  const workbook = writeXlsxFile(sheet.rows, {
    // Excel keeps this name for itself.
    sheet: name.toLowerCase() === "history" ? `${name}_` : name,
    stickyRowsCount: 1,
    columns: sheet.widths.map((width) => ({ width: Math.min(width + 2, WIDEST_COLUMN) })),
  });
  await writeFile(path, await workbook.toBuffer());
}
