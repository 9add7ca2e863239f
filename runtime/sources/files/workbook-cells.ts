import { type Cell, Native, Unreadable } from "./spool.js";
import type { Workbook } from "./workbook.js";

/** What a number format says of the value. A number is the count of digits to pad to, as for a postal code. */
export type CellStyle = "date" | "time" | number;

export interface StoredCell {
  readonly type: string;
  readonly style: number;
  readonly text: string;
  readonly hasFormula: boolean;
}

const DAY = 86_400_000;

/** `code` is undefined for the formats that Excel has built in. */
export function styleOf(id: number, code: string | undefined): CellStyle {
  if (code === undefined) {
    if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return "time";
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? "date" : 0;
  }
  if (/^0+$/.test(code)) return code.length;
  const symbols = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general/gi, "");
  if (/[dy]/i.test(symbols)) return "date";
  return /[hs]/i.test(symbols) ? "time" : /m/i.test(symbols) ? "date" : 0;
}

function clockText(serial: number): string {
  const milliseconds = Math.round(serial * DAY);
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, "0");
  return hours + new Date(milliseconds % 3_600_000).toISOString().slice(13, 23).replace(".000", "");
}

function dateCell(serial: number, startsIn1904: boolean): Cell {
  // Excel counts a 29 February 1900, as day 60.
  const isReal = startsIn1904 ? serial >= 0 : serial >= 1 && Math.floor(serial) !== 60;
  if (!isReal || serial > 2_958_465) return new Native(String(serial));
  const start = startsIn1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 60 ? 31 : 30);
  const text = new Date(start + Math.round(serial * DAY)).toISOString();
  return new Native(text.replace(/(T00:00:00)?\.000Z$|Z$/, "").replace("T", " "));
}

export function cellFrom({ type, style, text, hasFormula }: StoredCell, workbook: Workbook): Cell {
  if (text === "") {
    const problem = "is a formula with no saved result. Open the workbook in a spreadsheet, and save it.";
    return hasFormula && type !== "str" ? new Unreadable(problem) : null;
  }
  if (type === "s") {
    const shared = workbook.strings[Number(text)];
    return shared === undefined ? new Unreadable("refers to a text that the workbook lacks.") : shared || null;
  }
  if (type === "e") return new Unreadable(`holds the spreadsheet error ${text}. Mend the cell.`);
  if (type === "b") return String(text === "1" || text === "true");
  if (type === "d") return new Native(text);
  const [number, format = 0] = [Number(text), workbook.styles[style]];
  if (type !== "n" || !Number.isFinite(number)) return text;
  if (format === "date") return dateCell(number, workbook.startsIn1904);
  if (format === "time") return number >= 0 && number < 1e6 ? clockText(number) : new Native(text);
  if (/^-?\d+$/.test(text)) return new Native(text, text.startsWith("-") ? text : text.padStart(format, "0"));
  // A spreadsheet shows 15 digits, and so hides that its 0.1 + 0.2 is 0.30000000000000004.
  return new Native(text, String(Number(number.toPrecision(15))));
}
