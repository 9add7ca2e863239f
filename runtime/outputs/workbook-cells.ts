import type { DataType } from "../define/data-type.js";
import { isNumber, shortestFloat } from "./values.js";

/** A value, and how it is shown: one of `FORMATS`. */
export interface Cell {
  readonly value: string | number | boolean;
  readonly format?: string;
}

const MOST_DECIMALS = 30;
const TEXT = "@";
const DAY = "yyyy-mm-dd";
const SECOND = `${DAY} hh:mm:ss`;
const MILLISECOND = `${SECOND}.000`;

const withDecimals = (count: number): string => (count === 0 ? "0" : `0.${"0".repeat(count)}`);

const NUMBER_FORMATS = Array.from({ length: MOST_DECIMALS + 1 }, (_, count) => withDecimals(count));

export const FORMATS: readonly string[] = [TEXT, DAY, SECOND, MILLISECOND, ...NUMBER_FORMATS];

/** Excel rounds a number to this many digits. */
const MOST_DIGITS = 15;
/** Excel takes a smaller number for zero. */
const SMALLEST_NUMBER = 2.2250738585072014e-308;

const DAY_MS = 86_400_000;
const DAY_ZERO = Date.parse("1899-12-30");
/** Excel has no days before 1900, and counts a 29 February in that year, so programs disagree about the days up to it. */
const FIRST_DAY = "1900-03-01";
/** A later time is shown rounded, in a year that Excel does not have. */
const LAST_SECOND = "9999-12-31T23:59:59";

/**
 * What XML cannot hold or would change: a workbook spells each as `_xHHHH_`. So it does the underscore of text that
 * already looks like that.
 */
const NEEDS_ESCAPE = /(?![\t\n])[\p{Cc}\p{Noncharacter_Code_Point}]|_(?=x[\dA-Fa-f]{4})/gu;

const escapeCharacter = (character: string): string =>
  character.replace(/[\s\S]/g, (unit) => `_x${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`);

/** Text is never a formula. The format `@` keeps it so when someone edits the cell. */
export function textCell(text: string): Cell {
  const value = text.replace(NEEDS_ESCAPE, escapeCharacter);
  return /^\s*[=+\-@]/.test(text) ? { value, format: TEXT } : { value };
}

function numberCell(value: number | bigint | string, type: DataType): Cell | undefined {
  if (typeof value === "number") {
    const isHeld = value === 0 || (Number.isFinite(value) && Math.abs(value) >= SMALLEST_NUMBER);
    return isHeld ? { value: type.kind === "float" ? shortestFloat(value) : value } : undefined;
  }
  const [whole = "", fraction = ""] = String(value).split(".");
  const digits = (whole + fraction.replace(/0+$/, "")).replace(/^-?0*/, "");
  if (digits.length > MOST_DIGITS) return undefined;
  // Without a format Excel shows a long whole number as 1.23E+11, and drops a decimal's last zeros.
  if (fraction === "" && digits.length < 12) return { value: Number(value) };
  return { value: Number(value), format: NUMBER_FORMATS[Math.min(fraction.length, MOST_DECIMALS)] as string };
}

/** A date is a number of days, with a format. An instant is given in UTC. */
function dateCell(text: string): Cell | undefined {
  const [, day, time = "00:00:00", fraction = ""] = /^(\d{4}-\d\d-\d\d)(?:T([\d:]{8})(\.\d+)Z?)?$/.exec(text) ?? [];
  const part = Number(fraction);
  if (!day || day < FIRST_DAY || (`${day}T${time}` === LAST_SECOND && part > 0.999)) return undefined;
  const value = (Date.parse(`${day}T${time}Z`) - DAY_ZERO + part * 1000) / DAY_MS;
  if (text === day) return { value, format: DAY };
  return { value, format: part === 0 ? SECOND : MILLISECOND };
}

const isDate = ({ kind }: DataType): boolean => kind === "date" || kind === "timestamp" || kind === "timestampNtz";

/** Whether a workbook has cells of this type. The values of any other are text. */
export const hasTypedCells = (type: DataType): boolean => type.kind === "boolean" || isNumber(type) || isDate(type);

/** A real number, date or truth value. Undefined for a value that Excel would change. */
export function typedCell(value: unknown, type: DataType): Cell | undefined {
  if (typeof value === "boolean") return { value };
  return isDate(type) ? dateCell(value as string) : numberCell(value as number | bigint | string, type);
}
