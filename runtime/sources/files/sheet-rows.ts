import type { GridRow } from "./grid.js";
import type { Cell } from "./spool.js";
import { cellFrom, unescaped, type Workbook } from "./workbook-cells.js";
import { plainText, visit } from "./xml-part.js";
import type { ZipMember } from "./zip.js";

// Rows and cells as spreadsheets and the common libraries write them.
const TAG = String.raw`(?:\w+:)?`;
const ATTRIBUTE = String.raw` [\w:]+="[^"<]*"`;
const ROW_START = new RegExp(String.raw`\s*<${TAG}row(?: r="(\d+)")?(?:(?! r=)${ATTRIBUTE})*>`, "y");
const CELL = new RegExp(
  String.raw`<${TAG}c(?: r="([A-Z]{1,3})\d+")?(?: s="(\d+)")?(?: t="(\w+)")?(?: s="(\d+)")?(?: ?/>|>` +
    `(<${TAG}f(?:${ATTRIBUTE})*(?: ?/>|>[^<]*</${TAG}f>))?` +
    `(?:<${TAG}v>([^<]*)</${TAG}v>|<${TAG}is><${TAG}t(?:${ATTRIBUTE})?>([^<]*)</${TAG}t></${TAG}is>)?</${TAG}c>)`,
  "y",
);

function columnIndex(letters: string): number {
  let index = 0;
  for (let at = 0; at < letters.length; at++) index = index * 26 + letters.charCodeAt(at) - 64;
  return index - 1;
}

function place(cells: Cell[], index: number, cell: Cell): void {
  while (cells.length < index) cells.push(null);
  cells[index] = cell;
}

/** Undefined for a row that is written in any other way. */
function commonRow(xml: string, lineBefore: number, workbook: Workbook): GridRow | undefined {
  ROW_START.lastIndex = 0;
  const start = ROW_START.exec(xml);
  if (!start) return undefined;
  const cells: Cell[] = [];
  CELL.lastIndex = ROW_START.lastIndex;
  while (CELL.lastIndex < xml.length) {
    const found = CELL.exec(xml);
    if (!found) return undefined;
    const text = plainText(found[6] ?? found[7] ?? "");
    if (text === undefined) return undefined;
    const style = Number(found[2] ?? found[4] ?? 0);
    const stored = { type: found[3] ?? "n", style, text: unescaped(text), hasFormula: found[5] !== undefined };
    place(cells, found[1] ? columnIndex(found[1]) : cells.length, cellFrom(stored, workbook));
  }
  return { line: start[1] ? Number(start[1]) : lineBefore + 1, cells };
}

export async function* rowsOf(label: string, part: ZipMember, workbook: Workbook): AsyncGenerator<GridRow[]> {
  const rows: GridRow[] = [];
  let line = 0;
  let cells: Cell[] = [];
  let cell = { index: 0, type: "n", style: 0, text: "", hasFormula: false };
  let inValue = false;
  let inPhonetics = false;
  const pieces = visit(label, part, {
    shortcut: {
      tag: "row",
      take(xml) {
        const row = commonRow(xml, line, workbook);
        if (!row) return false;
        line = row.line;
        rows.push(row);
        return true;
      },
    },
    open(tag, { r, t = "n", s = "0" }) {
      if (tag === "row") {
        line = r ? Number(r) : line + 1;
        cells = [];
      } else if (tag === "c") {
        const index = r ? columnIndex(/^[A-Z]{1,3}/.exec(r)?.[0] ?? "A") : cells.length;
        cell = { index, type: t, style: Number(s), text: "", hasFormula: false };
      } else if (tag === "f") cell.hasFormula = true;
      else if (tag === "rPh") inPhonetics = true;
      inValue = (tag === "v" || tag === "t") && !inPhonetics;
    },
    text(piece) {
      if (inValue) cell.text += piece;
    },
    close(tag) {
      inValue = false;
      if (tag === "rPh") inPhonetics = false;
      else if (tag === "row") rows.push({ line, cells });
      else if (tag === "c") place(cells, cell.index, cellFrom({ ...cell, text: unescaped(cell.text) }, workbook));
    },
  });
  for await (const _ of pieces) yield rows.splice(0);
}
