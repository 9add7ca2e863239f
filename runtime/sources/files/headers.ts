import type { Field } from "../../define/data-type.js";
import { MedallionError } from "../../errors.js";
import { ambiguousFile, quotedList, type Reading } from "./reading.js";

export interface Match {
  readonly column: Field;
  readonly header: string;
  readonly index: number;
  /** The name that tells a repeated header from the first, as `name_2`. */
  readonly numbered?: string | undefined;
}

/** Accents go, but not the marks that are letters in other scripts. */
const wordsOf = (text: string): string[] =>
  text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
    .toLowerCase()
    .normalize("NFC")
    .match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];

export const snakeCase = (text: string): string => wordsOf(text).join("_");

export const squashed = (text: string): string => wordsOf(text).join("") || text.trim();

/** A text column for each header that is not blank. */
function columnsFor(headers: readonly string[]): Match[] {
  const taken = new Set<string>();
  const own = new Set(headers.map(snakeCase));
  return headers.flatMap((header, index) => {
    if (header.trim() === "") return [];
    const stem = snakeCase(header) || "column";
    let name = stem;
    for (let number = 2; taken.has(name) || (name !== stem && own.has(name)); number++) name = `${stem}_${number}`;
    taken.add(name);
    return { column: { name, type: { kind: "string" as const }, nullable: true }, header, index };
  });
}

/** By position, the names of the headers that repeat an earlier one: the second "Name" is `name_2`. */
function repeatsIn(headers: readonly string[]): Map<number, string> {
  const repeats = columnsFor(headers).filter(({ column, header }) => column.name !== snakeCase(header));
  return new Map(repeats.map(({ column, index }) => [index, column.name]));
}

/** Once one repeat of a header is asked for by its number, all its repeats go by theirs. */
function numbered(headers: readonly string[], repeats: ReadonlyMap<number, string>, asked: string[]): string[] {
  if (repeats.size === 0) return [...headers];
  const [exact, loose] = [new Set(asked), new Set(asked.map(squashed))];
  const stems = headers.map(snakeCase);
  const isAsked = (index: number): boolean => repeats.has(index) && loose.has(squashed(repeats.get(index) as string));
  const split = new Set(stems.filter((stem, index) => stem !== "" && isAsked(index)));
  return headers.map((header, index) => {
    const hasOwnName = exact.has(header.trim()) && headers.indexOf(header) === index;
    const isNumbered = isAsked(index) || (split.has(stems[index] as string) && !hasOwnName);
    return (isNumbered && repeats.get(index)) || header;
  });
}

/** Closer spellings first. A column that several headers fit equally has a match for each. */
export function matchHeaders(headers: readonly string[], { columns, options }: Reading): Match[] {
  if (!columns) return columnsFor(headers);
  const matches: Match[] = [];
  const renames = Object.entries(options.rename ?? {});
  const declared = new Map(columns.map((column) => [column.name, column]));
  const repeats = repeatsIn(headers);
  const written = numbered(headers, repeats, [...declared.keys(), ...renames.map(([header]) => header)]);
  const [filled, used] = [new Set<string>(), new Set<number>()];
  type Wanted = readonly (readonly [header: string, name: string])[];
  const pair = (wanted: Wanted, key: (text: string) => string, most?: number): void => {
    const open = wanted.filter(([, name]) => !filled.has(name));
    if (open.length === 0) return;
    const positions = new Map<string, number[]>();
    for (const [index, text] of written.map(key).entries())
      positions.set(text, [...(positions.get(text) ?? []), index]);
    for (const [spelling, name] of open) {
      const column = declared.get(name);
      if (!column) continue;
      const free = positions.get(key(spelling))?.filter((index) => !used.has(index)) ?? [];
      for (const index of free.slice(0, most)) {
        matches.push({ column, header: headers[index] as string, index, numbered: repeats.get(index) });
        filled.add(name);
        used.add(index);
      }
    }
  };
  const renamed = new Set(renames.map(([, name]) => name));
  const own = columns.filter(({ name }) => !renamed.has(name)).map(({ name }) => [name, name] as const);
  const spellings = [(text: string) => text.trim(), (text: string) => snakeCase(text) || text, squashed];
  // Of headers that are written alike, a rename means the first.
  pair(renames, (text) => text.trim(), 1);
  for (const key of spellings) pair(own, key);
  pair(renames, squashed);
  return matches;
}

export function expectOneHeaderEach(label: string, matches: readonly Match[]): void {
  const firsts = new Map<Field, Match>();
  for (const match of matches) {
    const { column, header, numbered } = match;
    const first = firsts.get(column);
    firsts.set(column, match);
    if (!first) continue;
    const rivals = matches.filter((other) => other.column === column).map((other) => other.header);
    const rename = (from: string): string => `{ ${JSON.stringify(from)}: ${JSON.stringify(column.name)} }`;
    const choice = `Say which with rename: ${rename(first.header)} for the first, ${rename(numbered ?? header)} for the second.`;
    const advice = numbered ? `${choice} Or declare the second as ${numbered}.` : choice;
    throw ambiguousFile(label, `has several headers for "${column.name}": ${quotedList(rivals)}. ${advice}`);
  }
}

export function missingColumns(
  matches: readonly { column: Field }[],
  { columns = [], inFolders = [] }: Reading,
): Field[] {
  const matched = new Set([...inFolders, ...matches.map(({ column }) => column)]);
  return columns.filter((column) => !matched.has(column));
}

export const fillsRequired = (matches: readonly { column: Field }[], reading: Reading): boolean =>
  matches.length > 0 && missingColumns(matches, reading).every(({ nullable }) => nullable);

export function expectColumns(
  label: string,
  headers: readonly string[],
  matches: readonly { column: Field }[],
  reading: Reading,
  hint = "",
): void {
  const missing = missingColumns(matches, reading);
  const names = (fields: readonly Field[]): string => quotedList(fields.map(({ name }) => name));
  if (!fillsRequired(matches, reading)) {
    const required = missing.filter(({ nullable }) => !nullable);
    const found = quotedList(headers.filter((header) => header.trim() !== "")) || "none";
    throw new MedallionError(
      "COLUMN_MISMATCH",
      `${label} has no header for ${names(required.length > 0 ? required : missing) || "any column"}. The headers found are: ${found}. ` +
        `Map a header with rename, or declare the column .nullable().${hint}`,
    );
  }
  if (missing.length > 0)
    reading.log.warn(`${label} has no header for ${names(missing)}, so its rows have null there.`);
}
