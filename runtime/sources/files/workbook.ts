// The parts of an xlsx file, read as streams.
import { posix } from "node:path";
import { TextDecoder } from "node:util";
import { Parser } from "htmlparser2";
import type { GridRow } from "./grid.js";
import { cutShort } from "./reading.js";
import type { Cell } from "./spool.js";
import { type CellStyle, cellFrom, styleOf } from "./workbook-cells.js";
import type { UnpackLimit, ZipMember } from "./zip.js";

type Attributes = Readonly<Record<string, string | undefined>>;

interface Visitor {
  open?(tag: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(tag: string): void;
}

export interface Sheet {
  readonly name: string;
  readonly isHidden: boolean;
  rows(): AsyncGenerator<GridRow[]>;
}

const localName = (tag: string): string => tag.slice(tag.indexOf(":") + 1);

/** Excel writes a character that XML cannot hold as `_x000D_`. */
const unescaped = (text: string): string =>
  text
    .replace(/\r\n?/g, "\n")
    .replace(/_x([\dA-F]{4})_/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));

/** Yields after each piece of the part, so that the caller can take what the visitor has gathered. */
async function* visit(label: string, part: ZipMember | undefined, visitor: Visitor): AsyncGenerator<void> {
  if (!part) return;
  let ended = false;
  const parser = new Parser(
    {
      onopentag: (tag, attributes) => visitor.open?.(localName(tag), attributes),
      ontext: (text) => visitor.text?.(text),
      onclosetag(tag) {
        if (ended) throw cutShort(label, `${part.name} ends too soon`);
        visitor.close?.(localName(tag));
      },
    },
    { xmlMode: true },
  );
  const decoder = new TextDecoder();
  for await (const chunk of part.bytes()) yield parser.write(decoder.decode(chunk, { stream: true }));
  ended = true;
  parser.end();
}

async function visitAll(label: string, part: ZipMember | undefined, visitor: Visitor): Promise<void> {
  for await (const _ of visit(label, part, visitor));
}

async function readStrings(label: string, part: ZipMember | undefined): Promise<string[]> {
  const strings: string[] = [];
  let text = "";
  let inText = false;
  let inPhonetics = false;
  const mark = (tag: string, isOpen: boolean): void => {
    if (tag === "t") inText = isOpen;
    else if (tag === "rPh") inPhonetics = isOpen;
    else if (tag === "si" && isOpen) text = "";
    else if (tag === "si") strings.push(unescaped(text));
  };
  await visitAll(label, part, {
    open: (tag) => mark(tag, true),
    close: (tag) => mark(tag, false),
    text(piece) {
      if (inText && !inPhonetics) text += piece;
    },
  });
  return strings;
}

async function readStyles(label: string, part: ZipMember | undefined): Promise<CellStyle[]> {
  const codes = new Map<number, string>();
  const styles: CellStyle[] = [];
  let inCellStyles = false;
  await visitAll(label, part, {
    open(tag, { numFmtId, formatCode = "" }) {
      if (tag === "numFmt") codes.set(Number(numFmtId), formatCode);
      else if (tag === "cellXfs") inCellStyles = true;
      else if (tag === "xf" && inCellStyles) styles.push(styleOf(Number(numFmtId), codes.get(Number(numFmtId))));
    },
    close(tag) {
      if (tag === "cellXfs") inCellStyles = false;
    },
  });
  return styles;
}

const columnIndex = (reference: string): number =>
  [...(/^[A-Z]{1,3}/.exec(reference)?.[0] ?? "A")].reduce(
    (index, letter) => index * 26 + letter.charCodeAt(0) - 64,
    0,
  ) - 1;

export interface Workbook {
  readonly strings: readonly string[];
  readonly styles: readonly CellStyle[];
  readonly startsIn1904: boolean;
}

async function* rowsOf(label: string, part: ZipMember, workbook: Workbook): AsyncGenerator<GridRow[]> {
  const rows: GridRow[] = [];
  let line = 0;
  let cells: Cell[] = [];
  let cell = { index: 0, type: "n", style: 0, text: "", hasFormula: false };
  let inValue = false;
  let inPhonetics = false;
  const pieces = visit(label, part, {
    open(tag, { r, t = "n", s = "0" }) {
      if (tag === "row") {
        line = r ? Number(r) : line + 1;
        cells = [];
      } else if (tag === "c")
        cell = { index: r ? columnIndex(r) : cells.length, type: t, style: Number(s), text: "", hasFormula: false };
      else if (tag === "f") cell.hasFormula = true;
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
      else if (tag === "c") {
        while (cells.length < cell.index) cells.push(null);
        cells[cell.index] = cellFrom({ ...cell, text: unescaped(cell.text) }, workbook);
      }
    },
  });
  for await (const _ of pieces) yield rows.splice(0);
}

export async function readSheets(
  label: string,
  members: readonly ZipMember[],
  unpackLimit: UnpackLimit,
): Promise<Sheet[]> {
  for (const { size } of members) unpackLimit.spend(size);
  const partAt = (name: string | undefined): ZipMember | undefined => members.find((member) => member.name === name);
  const links: { id: string; kind: string; path: string }[] = [];
  await visitAll(label, partAt("xl/_rels/workbook.xml.rels"), {
    open(_, { Id = "", Type = "", Target = "" }) {
      links.push({ id: Id, kind: posix.basename(Type), path: posix.resolve("/xl", Target).slice(1) });
    },
  });
  const listed: Attributes[] = [];
  let startsIn1904 = false;
  await visitAll(label, partAt("xl/workbook.xml"), {
    open(tag, attributes) {
      if (tag === "sheet") listed.push(attributes);
      if (tag === "workbookPr" && /^(1|true)$/.test(attributes.date1904 ?? "")) startsIn1904 = true;
    },
  });
  const partOf = (kind: string): ZipMember | undefined => partAt(links.find((link) => link.kind === kind)?.path);
  const [strings, styles] = [
    await readStrings(label, partOf("sharedStrings")),
    await readStyles(label, partOf("styles")),
  ];
  return listed.map((attributes) => {
    const { name = "", state = "visible" } = attributes;
    const id = Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1];
    const part = partAt(links.find((link) => link.id === id)?.path);
    if (!part) throw cutShort(label, `the sheet "${name}" is missing`);
    return { name, isHidden: state !== "visible", rows: () => rowsOf(label, part, { strings, styles, startsIn1904 }) };
  });
}
