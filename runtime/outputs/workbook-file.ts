// The library holds a whole sheet in memory. So it makes the workbook without its rows, and they are streamed into that.
import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { strFromU8, strToU8, type Unzipped, unzipSync, Zip, ZipDeflate } from "fflate";
import writeXlsxFile from "write-excel-file/node";
import { type Cell, FORMATS } from "./workbook-cells.js";

const SHEET = "xl/worksheets/sheet1.xml";
const ROWS = /(?<=<sheetData>).*(?=<\/sheetData>)/s;
const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };

export interface SheetLayout {
  readonly name: string;
  readonly widths: readonly number[];
}

/** The parts of a workbook whose only row has a cell in each style: the header's, and then one for each format. */
async function sampleWorkbook({ name, widths }: SheetLayout): Promise<Unzipped> {
  const header = { value: "header", format: "@", fontWeight: "bold" } as const;
  const samples = [header, ...FORMATS.map((format) => ({ value: 0, format }))];
  const columns = widths.map((width) => ({ width }));
  return unzipSync(await writeXlsxFile([samples], { sheet: name, stickyRowsCount: 1, columns }).toBuffer());
}

const sheetOf = (parts: Unzipped): string => strFromU8(parts[SHEET] as Uint8Array);

function columnLetters(index: number): string {
  const last = String.fromCharCode(65 + (index % 26));
  return index < 26 ? last : columnLetters(Math.floor(index / 26) - 1) + last;
}

function cellXml(attributes: string, value: Cell["value"]): string {
  if (typeof value === "number") return `<c ${attributes}><v>${value}</v></c>`;
  if (typeof value === "boolean") return `<c ${attributes} t="b"><v>${Number(value)}</v></c>`;
  if (value === "") return "";
  const text = value.replace(/[&<>]/g, (character) => ENTITIES[character] as string);
  return `<c ${attributes} t="inlineStr"><is><t xml:space="preserve">${text}</t></is></c>`;
}

/** Gives a function that spells a row as XML. Row 1 is the header. */
export async function rowSpeller(width: number): Promise<(row: number, cells: readonly (Cell | null)[]) => string> {
  const sample = sheetOf(await sampleWorkbook({ name: "sample", widths: [] }));
  const [headerStyle, ...styles] = sample.match(/ s="\d+"/g) ?? [];
  const styleOf = new Map<string | undefined, string | undefined>(FORMATS.map((format, at) => [format, styles[at]]));
  const letters = Array.from({ length: width }, (_, index) => columnLetters(index));
  return (row, cells) => {
    const spelt = cells.map((cell, index) => {
      if (!cell) return "";
      const style = row === 1 ? headerStyle : styleOf.get(cell.format);
      return cellXml(`r="${letters[index]}${row}"${style ?? ""}`, cell.value);
    });
    return `<row r="${row}">${spelt.join("")}</row>`;
  };
}

async function* sheetXml(sample: string, rowsPath: string): AsyncGenerator<Uint8Array> {
  const [before, after] = sample.split(ROWS) as [string, string];
  yield strToU8(before);
  yield* createReadStream(rowsPath, { highWaterMark: 256 * 1024 });
  yield strToU8(after);
}

async function* zipped(parts: Unzipped, rowsPath: string): AsyncGenerator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    ready.push(bytes);
  });
  for (const [name, content] of Object.entries(parts)) {
    const entry = new ZipDeflate(name, { level: 2 });
    zip.add(entry);
    for await (const bytes of name === SHEET ? sheetXml(sheetOf(parts), rowsPath) : [content]) {
      entry.push(bytes);
      yield* ready.splice(0);
    }
    entry.push(new Uint8Array(), true);
  }
  zip.end();
  yield* ready;
}

/** Writes a workbook of one sheet, whose rows are in the file at `rowsPath`, as `rowSpeller` spelt them. */
export async function packWorkbook(
  path: string,
  rowsPath: string,
  layout: SheetLayout,
  signal: AbortSignal,
): Promise<void> {
  await pipeline(zipped(await sampleWorkbook(layout), rowsPath), createWriteStream(path), { signal });
}
