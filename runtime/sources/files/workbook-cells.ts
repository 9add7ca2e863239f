import { type Mask, maskOf } from "./cell-mask.js";
import { type Cell, Native, Unreadable } from "./spool.js";

/** What a number format says of the value. */
export type CellStyle = "date" | "time" | "duration" | "number" | Mask;

export interface Workbook {
  readonly strings: readonly string[];
  readonly styles: readonly CellStyle[];
  readonly startsIn1904: boolean;
}

/** A number that its format shows as a code. A column of numbers takes `number`, and any other the code. */
export class Coded extends Native {
  readonly number: Native;

  constructor(number: Native, code: string) {
    super(number.text, code);
    this.number = number;
  }
}

export interface StoredCell {
  readonly type: string;
  readonly style: number;
  readonly text: string;
  readonly hasFormula: boolean;
}

const DAY = 86_400_000;
/** Such a number has at most 15 digits, and is written as JavaScript would write it. */
const SHORT_FRACTION = /^(?=.{3,16}$)-?(?:[1-9]\d*|0(?!\.0{6}))\.\d*[1-9]$/;

/** Excel writes a character that XML cannot hold as `_x000D_`. */
export function unescaped(text: string): string {
  if (!text.includes("_") && !text.includes("\r")) return text;
  return text
    .replace(/\r\n?/g, "\n")
    .replace(/_x([\dA-F]{4})_/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** `code` is undefined for the formats that Excel has built in. */
export function styleOf(id: number, code: string | undefined): CellStyle {
  if (code === undefined) {
    if (id === 46) return "duration";
    if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return "time";
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? "date" : "number";
  }
  const symbols = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general/gi, "");
  // Beside places for digits, letters are a unit, as in `0.00 USD`. Only seconds have such places in a time.
  if (/[0#]/.test(symbols.replace(/s\]?[.,]0+|;.*/gi, ""))) return maskOf(code) ?? "number";
  if (/[dy]/i.test(symbols)) return "date";
  if (/\[[hms]+\]/i.test(symbols)) return "duration";
  return /[hs]/i.test(symbols) ? "time" : /m/i.test(symbols) ? "date" : "number";
}

const twoDigits = (number: number): string => (number < 10 ? `0${number}` : `${number}`);

function clockText(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  const minutes = Math.floor(seconds / 60);
  const fraction = milliseconds % 1000 === 0 ? "" : `.${String(milliseconds % 1000).padStart(3, "0")}`;
  return `${twoDigits(Math.floor(minutes / 60))}:${twoDigits(minutes % 60)}:${twoDigits(seconds % 60)}${fraction}`;
}

function dateCell(serial: number, startsIn1904: boolean): Cell {
  // Excel counts a 29 February 1900, as day 60.
  const isReal = startsIn1904 ? serial >= 0 : serial >= 1 && Math.floor(serial) !== 60;
  if (!isReal || serial > 2_958_465) return new Native(String(serial));
  const start = startsIn1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 60 ? 31 : 30);
  const time = new Date(start + Math.round(serial * DAY));
  const day = `${time.getUTCFullYear()}-${twoDigits(time.getUTCMonth() + 1)}-${twoDigits(time.getUTCDate())}`;
  const sinceMidnight = Math.round(serial * DAY) % DAY;
  return new Native(sinceMidnight === 0 ? day : `${day} ${clockText(sinceMidnight)}`);
}

function numberCell(text: string, number: number): Native {
  if (/^-?\d+$/.test(text) || SHORT_FRACTION.test(text)) return new Native(text);
  // A spreadsheet shows 15 digits, and so hides that its 0.1 + 0.2 is 0.30000000000000004.
  return new Native(text, String(Number(number.toPrecision(15))));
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
  if (type === "e")
    return new Unreadable(`holds the spreadsheet error ${text}. Mend the cell, or list it in nulls.`, text);
  if (type === "b") return String(text === "1" || text === "true");
  if (type === "d") return new Native(text);
  const number = Number(text);
  const format = workbook.styles[style] ?? "number";
  if (type !== "n" || !Number.isFinite(number)) return text;
  // A time of day that is over a year long is a date whose format hides the day.
  if (format === "date" || (format === "time" && number > 366)) return dateCell(number, workbook.startsIn1904);
  if (format === "time" || format === "duration")
    return number >= 0 && number < 1e6 ? clockText(Math.round(number * DAY)) : new Native(text);
  const cell = numberCell(text, number);
  const code = format !== "number" && /^[\d.]+$/.test(cell.shown) ? format(cell.shown) : undefined;
  if (code === undefined) return cell;
  // Zeros in front leave it a number, which any column can take.
  return /^\d+$/.test(code) && Number(code) === number ? new Native(text, code) : new Coded(cell, code);
}
