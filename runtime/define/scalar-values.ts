/** The exact spelling of each plain value. Each function gives undefined for a value that does not fit. */

const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6})0*)?)?(Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?$/;
const DECIMAL = /^([+-]?)(?=\.?\d)0*(\d*)(?:\.(\d*))?$/;
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** The number that some digits spell, or NaN. A date is read for each row, and a pattern would take ten times as long. */
function digitsAt(text: string, start: number, end: number): number {
  let number = 0;
  for (let at = start; at < end; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    number = digit >= 0 && digit <= 9 ? number * 10 + digit : Number.NaN;
  }
  return number;
}

export function exactDate(value: unknown): string | undefined {
  if (typeof value !== "string" || value.length !== 10 || value[4] !== "-" || value[7] !== "-") return undefined;
  const year = digitsAt(value, 0, 4);
  const month = digitsAt(value, 5, 7);
  const day = digitsAt(value, 8, 10);
  const leapDay = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  return year > 0 && day > 0 && day <= (DAYS_IN_MONTH[month - 1] ?? 0) + leapDay ? value : undefined;
}

function dateTime(value: unknown): { seconds: string; fraction: string; zone: string | undefined } | undefined {
  const match = typeof value === "string" ? DATE_TIME.exec(value) : null;
  if (!match || !exactDate(match[1])) return undefined;
  const [, date, hour, minute, second = "00", fraction = "", zone] = match;
  return { seconds: `${date}T${hour}:${minute}:${second}`, fraction: fraction.padEnd(6, "0"), zone };
}

export function exactTimestampNtz(value: unknown): string | undefined {
  const parts = dateTime(value);
  return parts && parts.zone === undefined ? `${parts.seconds}.${parts.fraction}` : undefined;
}

/** Text needs a zone, since nothing says which one was meant. */
export function exactTimestamp(value: unknown): string | undefined {
  const parts = dateTime(value instanceof Date && !Number.isNaN(value.getTime()) ? value.toISOString() : value);
  if (parts?.zone === undefined) return undefined;
  if (parts.zone === "Z") return `${parts.seconds}.${parts.fraction}Z`;
  const zone = `${parts.zone.slice(0, 3)}:${parts.zone.length > 3 ? parts.zone.slice(-2) : "00"}`;
  const utc = new Date(parts.seconds + zone).toISOString();
  return exactDate(utc.slice(0, 10)) && `${utc.slice(0, 19)}.${parts.fraction}Z`;
}

/** Rounds the digits that a number prints as, half away from zero, so 1.005 gives 1.01. */
function roundedText(value: number, scale: number): string {
  const [mantissa = "", exponent] = Math.abs(value).toExponential().split("e");
  const digits = mantissa.replace(".", "");
  const kept = Number(exponent) + 1 + scale;
  const truncated = kept > 0 ? BigInt(digits.padEnd(kept, "0").slice(0, kept)) : 0n;
  const scaled = (truncated + ((digits[kept] ?? "0") >= "5" ? 1n : 0n)).toString().padStart(scale + 1, "0");
  return `${value < 0 ? "-" : ""}${scaled.slice(0, scaled.length - scale)}.${scaled.slice(scaled.length - scale)}`;
}

export function exactDecimal(value: unknown, precision: number, scale: number): string | undefined {
  const text = typeof value === "number" && Number.isFinite(value) ? roundedText(value, scale) : value;
  const match = typeof text === "string" || typeof text === "bigint" ? DECIMAL.exec(String(text)) : null;
  if (!match) return undefined;
  const [, sign, whole = "", fraction = ""] = match;
  if (whole.length > precision - scale || /[1-9]/.test(fraction.slice(scale))) return undefined;
  const digits = (whole || "0") + (scale > 0 ? `.${fraction.slice(0, scale).padEnd(scale, "0")}` : "");
  return sign === "-" && /[1-9]/.test(digits) ? `-${digits}` : digits;
}

export function exactInt(value: unknown, bits = 32): number | undefined {
  const number = typeof value === "bigint" ? Number(value) : value;
  const spare = 32 - bits;
  return typeof number === "number" && (number << spare) >> spare === number ? number | 0 : undefined;
}

/** The nearest float, if it agrees with every digit of the number: it does for 0.1, and not for 0.123456789. */
export function exactFloat(value: number): number | undefined {
  const float = Math.fround(value);
  if (Object.is(float, value)) return float;
  const digits = value.toExponential().replace(/e.*|\D/g, "").length;
  return digits <= 9 && Number(float.toPrecision(digits)) === value ? float : undefined;
}

export function exactBigint(value: unknown): bigint | undefined {
  if (typeof value === "bigint") return BigInt.asIntN(64, value) === value ? value : undefined;
  return Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
}

/** Half of a surrogate pair has no UTF-8 form. */
export function exactString(value: unknown): string | undefined {
  return typeof value === "string" && (value as string & { isWellFormed(): boolean }).isWellFormed()
    ? value
    : undefined;
}
