// The parts of an xlsx file, and how they lead to its sheets.
import { posix } from "node:path";
import { unescape as percentDecoded } from "node:querystring";
import type { GridRow } from "./grid.js";
import { cutShort } from "./reading.js";
import { rowsOf } from "./sheet-rows.js";
import { type CellStyle, styleOf, unescaped } from "./workbook-cells.js";
import { type Attributes, plainText, visitAll } from "./xml-part.js";
import type { UnpackLimit, ZipMember } from "./zip.js";

export interface Sheet {
  readonly name: string;
  readonly isHidden: boolean;
  rows(): AsyncGenerator<GridRow[]>;
}

interface Link {
  readonly id: string;
  readonly kind: string;
  readonly path: string;
}

const COMMON_STRING = /^\s*<(?:\w+:)?si><(?:\w+:)?t(?: xml:space="preserve")?>([^<]*)<\/(?:\w+:)?t>$/;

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
    shortcut: {
      tag: "si",
      take(xml) {
        const written = COMMON_STRING.exec(xml)?.[1];
        const plain = written && plainText(written);
        if (plain !== undefined) strings.push(unescaped(plain));
        return plain !== undefined;
      },
    },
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

/** Case and percent-encoding do not count in the name of a part. */
function partAt(members: readonly ZipMember[], path: string | undefined): ZipMember | undefined {
  if (path === undefined) return undefined;
  const plain = (name: string): string => percentDecoded(name).toLowerCase();
  return members.find(({ name }) => name === path) ?? members.find(({ name }) => plain(name) === plain(path));
}

/** What a part refers to. The file as a whole has the empty path. */
async function linksOf(label: string, members: readonly ZipMember[], path: string): Promise<Link[]> {
  const folder = posix.dirname(path);
  const links: Link[] = [];
  await visitAll(label, partAt(members, posix.join(folder, "_rels", `${posix.basename(path)}.rels`)), {
    open(_, { Id = "", Type = "", Target = "" }) {
      const target = posix.resolve("/", folder, Target.replaceAll("\\", "/"));
      links.push({ id: Id, kind: posix.basename(Type), path: target.slice(1) });
    },
  });
  return links;
}

/** The part that lists the sheets. Undefined for any other zip, a Word document included. */
export async function workbookPart(label: string, members: readonly ZipMember[]): Promise<ZipMember | undefined> {
  const usual = partAt(members, "xl/workbook.xml");
  if (usual) return usual;
  const main = partAt(members, (await linksOf(label, members, "")).find(({ kind }) => kind === "officeDocument")?.path);
  let root: string | undefined;
  await visitAll(label, main, {
    open(tag) {
      root ??= tag;
    },
  });
  return root === "workbook" ? main : undefined;
}

export async function readSheets(
  label: string,
  members: readonly ZipMember[],
  unpackLimit: UnpackLimit,
): Promise<Sheet[]> {
  for (const { size } of members) unpackLimit.spend(size);
  const main = await workbookPart(label, members);
  const links = await linksOf(label, members, main?.name ?? "");
  const listed: Attributes[] = [];
  let startsIn1904 = false;
  await visitAll(label, main, {
    open(tag, attributes) {
      if (tag === "sheet") listed.push(attributes);
      if (tag === "workbookPr" && /^(1|true)$/.test(attributes.date1904 ?? "")) startsIn1904 = true;
    },
  });
  const partOf = (kind: string): ZipMember | undefined =>
    partAt(members, links.find((link) => link.kind === kind)?.path);
  const [strings, styles] = [
    await readStrings(label, partOf("sharedStrings")),
    await readStyles(label, partOf("styles")),
  ];
  return listed.map((attributes) => {
    const { name = "", state = "visible" } = attributes;
    const id = Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1];
    const part = partAt(members, links.find((link) => link.id === id)?.path);
    if (!part) throw cutShort(label, `the sheet "${name}" is missing`);
    return { name, isHidden: state !== "visible", rows: () => rowsOf(label, part, { strings, styles, startsIn1904 }) };
  });
}
