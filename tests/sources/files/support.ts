import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { bronze, files } from "medallion";
import { expect } from "vitest";
import { openLake, tempFolder } from "../../support/lake.js";

export async function logOf(lake) {
  return (await lake.query("select message from system.logs")).map(({ message }) => message).join("\n");
}

/** Loads a folder of files into one table. `rows` are sorted by their values. */
export async function load(contents, columns, options = {}, settings = {}) {
  const folder = tempFolder(contents);
  const asset = bronze("loaded", { from: files(join(folder, "*"), options), columns, ...settings });
  const lake = await openLake([asset]);
  const [step] = (await lake.materialize()).steps;
  const rows = step.error ? [] : (await lake.read(asset)).map((row) => Object.values(row));
  const error = step.error && `${step.error.code} ${step.error.message.replaceAll(`${folder}/`, "")}`;
  return { lake, folder, step, error, rows: rows.sort((a, b) => (String(a) < String(b) ? -1 : 1)) };
}

export async function rowsOf(...given: Parameters<typeof load>) {
  const { error, rows } = await load(...given);
  expect(error).toBeUndefined();
  return rows;
}

export const errorOf = async (...given: Parameters<typeof load>) => (await load(...given)).error;

export const zip = (members, options = {}) =>
  zipSync(
    Object.fromEntries(
      Object.entries(members).map(([name, content]) => [
        name,
        typeof content === "string" ? strToU8(content) : content,
      ]),
    ),
    options,
  );

/** The styles of `workbook`, by number. */
export const STYLE = { date: 1, dateTime: 2, fiveDigits: 3 };

/** A cell is text, a number, a boolean, null, `[number, style]`, or `{ xml }` for what follows its reference. */
export function workbook(sheets, { date1904 = false } = {}) {
  const strings = [];
  const cellXml = (cell) => {
    if (Array.isArray(cell)) return `s="${cell[1]}"><v>${cell[0]}</v>`;
    if (typeof cell === "string") return `t="s"><v>${strings.push(cell.replaceAll("&", "&amp;")) - 1}</v>`;
    return cell.xml ?? `t="${typeof cell === "boolean" ? "b" : "n"}"><v>${Number(cell)}</v>`;
  };
  const rowXml = (cells, row) =>
    `<row r="${row + 1}">${cells.map((cell, at) => (cell === null ? "" : `<c r="${String.fromCharCode(65 + at)}${row + 1}" ${cellXml(cell)}</c>`)).join("")}</row>`;
  const names = Object.keys(sheets);
  const link = (id, kind, target) => `<Relationship Id="${id}" Type="relationships/${kind}" Target="${target}"/>`;
  return zip({
    ...Object.fromEntries(
      names.map((name, at) => [
        `xl/worksheets/${at}.xml`,
        `<worksheet><sheetData>${sheets[name].map(rowXml).join("")}</sheetData></worksheet>`,
      ]),
    ),
    "xl/workbook.xml": `<workbook><workbookPr date1904="${Number(date1904)}"/><sheets>${names.map((name, at) => `<sheet name="${name}" r:id="s${at}"/>`).join("")}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${names.map((_, at) => link(`s${at}`, "worksheet", `worksheets/${at}.xml`)).join("")}${link("t", "sharedStrings", "/xl/strings.xml")}${link("u", "styles", "styles.xml")}</Relationships>`,
    "xl/strings.xml": `<sst>${strings.map((text) => `<si><t>${text}</t><rPh><t>phonetic</t></rPh></si>`).join("")}</sst>`,
    "xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd/mm/yyyy\\ hh:mm"/><numFmt numFmtId="165" formatCode="00000"/></numFmts>
      <cellXfs>${[0, 14, 164, 165].map((id) => `<xf numFmtId="${id}"/>`).join("")}</cellXfs></styleSheet>`,
  });
}
