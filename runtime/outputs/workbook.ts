import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import type { Field } from "../define/data-type.js";
import type { Delivery } from "../define/destination.js";
import { MedallionError } from "../errors.js";
import { plainText, valuesOf } from "./values.js";
import { type Cell, hasTypedCells, textCell, typedCell } from "./workbook-cells.js";
import { packWorkbook, rowSpeller } from "./workbook-file.js";

/** Excel's own limits. The header takes one of its rows. */
const MOST_ROWS = 1_048_575;
const MOST_COLUMNS = 16_384;
const LONGEST_CELL = 32_767;
const LONGEST_SHEET_NAME = 31;
/** A larger sheet needs Zip64, which spreadsheet programs do not read alike. */
const MOST_BYTES = 4_000_000_000;

const WIDEST_COLUMN = 60;
const ROWS_MEASURED = 200;
const CHUNK_LENGTH = 256 * 1024;

const count = (number: number): string => number.toLocaleString("en");

function tooLarge(problem: string): never {
  throw new MedallionError("VALUE_INVALID", `${problem}. Select less, or write a .csv or .parquet file instead.`);
}

function expectRoom({ rows, columns: { length } }: Delivery): void {
  if (rows > MOST_ROWS) tooLarge(`it has ${count(rows)} rows, and a sheet holds ${count(MOST_ROWS)} below its header`);
  if (length > MOST_COLUMNS) tooLarge(`it has ${count(length)} columns, and a sheet holds ${count(MOST_COLUMNS)}`);
}

/** Turns values into cells, and notes what it finds on the way. */
class Sheet {
  /** A date in too narrow a column is shown as ####. */
  readonly widths: number[];
  /** By column: how many numbers or dates had to be written as text. */
  readonly asText = new Map<string, number>();
  /** Those below the header, so far. */
  rows = 0;
  readonly #columns: readonly Field[];

  constructor(columns: readonly Field[]) {
    this.#columns = columns;
    this.widths = columns.map(({ name }) => name.length);
  }

  #text(text: string, column: string): Cell {
    if (text.length > LONGEST_CELL) {
      const place = `column "${column.slice(0, 100)}" has ${count(text.length)} characters in row ${count(this.rows)}`;
      tooLarge(`${place}, and a cell holds ${count(LONGEST_CELL)}`);
    }
    return textCell(text);
  }

  #cell(value: unknown, { name, type }: Field): Cell {
    if (!hasTypedCells(type)) return this.#text(plainText(value, type), name);
    const cell = typedCell(value, type);
    if (cell !== undefined) return cell;
    this.asText.set(name, (this.asText.get(name) ?? 0) + 1);
    return this.#text(plainText(value, type), name);
  }

  header(): Cell[] {
    return this.#columns.map(({ name }) => this.#text(name, name));
  }

  nextRow(values: readonly unknown[]): (Cell | null)[] {
    this.rows++;
    return this.#columns.map((column, index) => {
      const value = values[index];
      if (value === null) return null;
      if (this.rows <= ROWS_MEASURED || hasTypedCells(column.type))
        this.widths[index] = Math.max(this.widths[index] ?? 0, plainText(value, column.type).length);
      return this.#cell(value, column);
    });
  }
}

async function* rowsXml(sheet: Sheet, delivery: Delivery): AsyncGenerator<string> {
  const spell = await rowSpeller(delivery.columns.length);
  yield spell(1, sheet.header());
  let bytes = 0;
  for await (const batch of valuesOf(delivery)) {
    let text = "";
    for (const values of batch) {
      const cells = sheet.nextRow(values);
      text += spell(sheet.rows + 1, cells);
      if (text.length < CHUNK_LENGTH && values !== batch.at(-1)) continue;
      bytes += Buffer.byteLength(text);
      if (bytes > MOST_BYTES) tooLarge(`its first ${count(sheet.rows)} rows take the 4 GB that a sheet may have`);
      yield text;
      text = "";
    }
  }
}

/** One sheet, named for the output. A number or a date that Excel would change is written as its exact text. */
export async function writeWorkbook(path: string, delivery: Delivery): Promise<void> {
  expectRoom(delivery);
  const { signal } = delivery;
  const sheet = new Sheet(delivery.columns);
  // The widths come before the rows in a workbook, and are known only after them.
  const rowsPath = delivery.scratchPath(".xml");
  await pipeline(rowsXml(sheet, delivery), createWriteStream(rowsPath), { signal });
  for (const [name, values] of sheet.asText)
    delivery.log.warn(`column "${name}" has values that Excel would change, so ${count(values)} of its cells are text`);
  const name = delivery.output.slice("output.".length).slice(0, LONGEST_SHEET_NAME);
  const layout = {
    // Excel keeps this name for itself.
    name: name.toLowerCase() === "history" ? `${name}_` : name,
    widths: sheet.widths.map((width) => Math.min(width + 2, WIDEST_COLUMN)),
  };
  await packWorkbook(path, rowsPath, layout, signal);
}
