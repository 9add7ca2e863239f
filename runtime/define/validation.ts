import { MedallionError, messageOf } from "../errors.js";
import { suggest } from "./suggest.js";

/** Declarations are checked at load as well, for plain JavaScript and for code that was never compiled. */
export function refuse(message: string): never {
  throw new MedallionError("DEFINITION_INVALID", message);
}

/** Runs these checks on a call's arguments, where a refusal is the caller's fault and not a declaration's. */
export function asCall<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw new MedallionError("USAGE", messageOf(error));
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function expectOptions(value: unknown, known: readonly string[], what: string): void {
  if (!isRecord(value)) refuse(`${what} has to be an object.`);
  for (const name of Object.keys(value)) {
    if (!known.includes(name)) refuse(`${what} has no option "${name}". ${suggest(name, known)}`);
  }
}

export function expectOneOf(value: unknown, allowed: readonly string[], what: string): void {
  if (value !== undefined && !allowed.includes(value as string)) {
    refuse(`${what} cannot be ${JSON.stringify(value)}. ${suggest(String(value), allowed)}`);
  }
}

export function expectType(value: unknown, type: "string" | "boolean" | "function", what: string): void {
  if (value !== undefined && typeof value !== type) refuse(`${what} has to be a ${type}.`);
}

export function expectWhole(value: unknown, least: number, what: string): void {
  if (!Number.isSafeInteger(value) || (value as number) < least) {
    refuse(`${what} has to be a whole number, ${least} or more.`);
  }
}

export function expectTexts(value: unknown, what: string): void {
  if (!Array.isArray(value) || value.some((item) => typeof item !== "string" || item === "")) {
    refuse(`${what} has to be an array of non-empty strings.`);
  }
  const seen = new Set<string>();
  for (const item of value) {
    if (seen.has(item)) refuse(`${what} has "${item}" twice.`);
    seen.add(item);
  }
}

/** `known` is undefined while an asset's columns are still to be inferred. Any name passes then. */
export function expectColumnNames(names: unknown, known: readonly string[] | undefined, what: string): void {
  expectTexts(names, what);
  if ((names as string[]).length === 0) refuse(`${what} needs at least one column.`);
  for (const name of names as string[]) {
    if (known && !known.includes(name))
      refuse(`${what} names "${name}", which is not a column. ${suggest(name, known)}`);
  }
}

/** Asking Intl is slow, and most assets of a project name the same zone. */
const validTimezones = new Set<unknown>(["UTC"]);

export function expectTimezone(timezone: unknown, what: string): void {
  if (timezone === undefined || validTimezones.has(timezone)) return;
  try {
    new Intl.DateTimeFormat("en-US", { timeZone: timezone as string });
    validTimezones.add(timezone);
  } catch {
    refuse(`${what} has the unknown time zone ${JSON.stringify(timezone)}. Use a name such as "America/Sao_Paulo".`);
  }
}
