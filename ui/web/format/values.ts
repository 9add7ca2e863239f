import type { RowsColumn, ValueFormat } from "../../api/index.js";

const WHOLE = new Intl.NumberFormat("en-US");
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 1 });

export const count = (value: number): string => WHOLE.format(value);

export const compact = (value: number): string => (Math.abs(value) < 10_000 ? count(value) : COMPACT.format(value));

export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** Capitalizes a first word, but not a name such as `silver.trips` or `as_of`. */
export const sentence = (text: string): string =>
  text.replace(/^[a-z](?=[a-z]*( |$))/, (letter) => letter.toUpperCase());

/** A column's name as a heading. */
export const heading = (name: string): string => sentence(name.replaceAll("_", " "));

export const cellText = (value: unknown): string => (typeof value === "object" ? JSON.stringify(value) : String(value));

function optionsOf(format: ValueFormat | undefined): Intl.NumberFormatOptions {
  if (typeof format === "object") return { style: "currency", currency: format.currency };
  if (format === "percent") return { style: "percent", maximumFractionDigits: 1 };
  return { maximumFractionDigits: format === "integer" ? 0 : 2 };
}

const DAY = new Intl.DateTimeFormat("en-US", { dateStyle: "medium", timeZone: "UTC" });

/** A date or a timestamp in ISO text, set for reading. A time keeps its clock, and says if that is UTC. */
export function timeText(text: string): string {
  const [, day, clock, zone] = /^(\d{4}-\d\d-\d\d)(?:T([\d:.]+)(Z?))?$/.exec(text) ?? [];
  if (day === undefined) return text;
  const date = DAY.format(new Date(day));
  if (clock === undefined) return date;
  const exact = clock.replace(/\.?0*$/, (tail) => (clock.includes(".") ? "" : tail)).replace(/^(\d\d:\d\d):00$/, "$1");
  return `${date}, ${exact}${zone ? " UTC" : ""}`;
}

/** Shows the values of a report. `short` suits an axis. What is no number stays as it is. */
export function formatter(format: ValueFormat | undefined, { short = false } = {}): (value: unknown) => string {
  const brief = { notation: "compact", minimumFractionDigits: 0, maximumFractionDigits: 2 } as const;
  const options = { ...optionsOf(format), ...(short && brief) };
  const usual = new Intl.NumberFormat("en-US", options);
  const small = new Intl.NumberFormat("en-US", { ...options, maximumSignificantDigits: 2 });
  // Rounding to two decimals would print 0.004 as 0, and 0.014 and 0.006 alike.
  const least = format === "percent" ? 0.01 : typeof format === "object" ? 0.005 : format === "integer" ? 0 : 0.1;
  return (value) => {
    if (value === null || value === undefined) return "–";
    const text = cellText(value);
    if (format === "text" || !/^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(text)) return text;
    const size = Math.abs(Number(text));
    // Given as text, a bigint or a decimal keeps all its digits.
    return (size > 0 && size < least ? small : usual).format(text as `${number}`);
  };
}

/** Shows a report's column by its kind, unless it is to stay text. */
export function columnFormatter(
  kind: RowsColumn["kind"] | undefined,
  format: ValueFormat | undefined,
): (value: unknown) => string {
  const show = formatter(format);
  if (format === "text") return show;
  if (kind === "boolean") return (value) => (typeof value === "boolean" ? (value ? "Yes" : "No") : show(value));
  return kind === "time" ? (value) => timeText(show(value)) : show;
}
