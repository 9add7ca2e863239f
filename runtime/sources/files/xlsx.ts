import { isNumeric } from "../../define/data-type.js";
import { MedallionError } from "../../errors.js";
import { expectHeader, findHeader, type GridRow, type Header, headRows, spoolGrid } from "./grid.js";
import { fillsRequired } from "./headers.js";
import { ambiguousFile, emptyFile, type LocalFile, quotedList, type Reading, type Table } from "./reading.js";
import { TypedColumns } from "./typed-cells.js";
import { readSheets, type Sheet } from "./workbook.js";
import { Coded } from "./workbook-cells.js";
import { UnpackLimit, withZip } from "./zip.js";

interface Candidate {
  readonly sheet: Sheet;
  readonly header: Header;
}

async function headerOf(sheet: Sheet, reading: Reading): Promise<Header | undefined> {
  const head: GridRow[] = [];
  for await (const rows of sheet.rows()) if (head.push(...rows) >= headRows(reading)) break;
  return findHeader(head.slice(0, headRows(reading)), reading);
}

function sheetsToTry(label: string, sheets: readonly Sheet[], wanted: string | number | undefined): Sheet[] {
  if (wanted === undefined) return sheets.filter(({ isHidden }) => !isHidden);
  const isWanted = ({ name }: Sheet): boolean => name.trim().toLowerCase() === String(wanted).trim().toLowerCase();
  const sheet = typeof wanted === "number" ? sheets[wanted - 1] : sheets.find(isWanted);
  if (sheet) return [sheet];
  const names = quotedList(sheets.map(({ name }) => name));
  throw new MedallionError("FILE_NOT_FOUND", `${label} has no sheet ${JSON.stringify(wanted)}. It has ${names}.`);
}

/** The one sheet that has the columns. If none has, the nearest, for the error to list its headers. */
async function chooseSheet(label: string, sheets: readonly Sheet[], reading: Reading): Promise<Candidate> {
  const candidates: Candidate[] = [];
  for (const sheet of sheetsToTry(label, sheets, reading.options.sheet)) {
    const header = await headerOf(sheet, reading);
    if (header) candidates.push({ sheet, header });
  }
  const fitting = candidates.filter(({ header: { matches } }) =>
    reading.columns ? fillsRequired(matches, reading) : matches.length > 1,
  );
  if (fitting.length > 1) {
    const names = quotedList(fitting.map(({ sheet }) => sheet.name));
    throw ambiguousFile(label, `has such a table on several sheets: ${names}. Set sheet to one of them.`);
  }
  const chosen = fitting[0] ?? candidates.sort((a, b) => b.header.matches.length - a.header.matches.length)[0];
  if (!chosen) throw emptyFile(label);
  return chosen;
}

/** The sheet's rows, with each code as its column needs it. */
async function* rowsFor({ sheet, header }: Candidate, typed: TypedColumns): AsyncGenerator<GridRow[]> {
  const numeric = header.matches.filter(({ column: { type } }) => isNumeric(type) || type.kind === "boolean");
  const takesNumber = new Set(numeric.map(({ index }) => index));
  function settled(row: GridRow): GridRow {
    if (!row.cells.some((cell) => cell instanceof Coded)) return row;
    const cells = row.cells.map((cell, index) => {
      if (!(cell instanceof Coded)) return cell;
      return takesNumber.has(index) ? cell.number : cell.shown;
    });
    return { ...row, cells };
  }
  for await (const rows of sheet.rows()) {
    const batch = rows.map(settled);
    typed.watch(batch);
    yield batch;
  }
}

export function xlsxTable(file: LocalFile, reading: Reading): Promise<Table> {
  const { label } = file;
  return withZip(file, async (members) => {
    const sheets = await readSheets(label, members, new UnpackLimit(label, reading.options));
    const { sheet, header } = await chooseSheet(label, sheets, reading);
    expectHeader(label, header, reading, "If that is not the header, set header or sheet.");
    reading.log(
      `${label}: workbook, sheet "${sheet.name}", ${header.line ? `header on row ${header.line}` : "no header"}.`,
    );
    const typed = new TypedColumns(header, reading);
    const spool = await spoolGrid(label, rowsFor({ sheet, header }, typed), header, reading, () => undefined);
    return typed.applyTo(await spool.table(label, "row", false));
  });
}
