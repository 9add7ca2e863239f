import type { ValueFormat } from "../../api/index.js";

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

/** Shows the values of a report. `short` suits an axis. What is no number stays as it is. */
export function formatter(format: ValueFormat | undefined, { short = false } = {}): (value: unknown) => string {
  const brief = { notation: "compact", minimumFractionDigits: 0, maximumFractionDigits: 2 } as const;
  const numbers = new Intl.NumberFormat("en-US", { ...optionsOf(format), ...(short && brief) });
  return (value) => {
    if (value === null || value === undefined) return "–";
    const text = cellText(value);
    // Given as text, a bigint or a decimal keeps all its digits.
    return format !== "text" && /^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(text) ? numbers.format(text as `${number}`) : text;
  };
}
