import type { Field } from "../../define/data-type.js";
import { MedallionError } from "../../errors.js";
import { ambiguousFile, quotedList, type Reading } from "./reading.js";

export interface Match {
  readonly column: Field;
  readonly header: string;
  readonly index: number;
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

/** The second "Name" is `name_2`, where a column is declared so. */
function numbered(headers: readonly string[], columns: readonly Field[]): string[] {
  const spellings = [...headers];
  for (const { column, header, index } of columnsFor(headers)) {
    if (column.name !== snakeCase(header) && columns.some(({ name }) => name === column.name))
      spellings[index] = column.name;
  }
  return spellings;
}

/** Closer spellings first. A column that several headers fit equally has a match for each. */
export function matchHeaders(headers: readonly string[], { columns, options }: Reading): Match[] {
  if (!columns) return columnsFor(headers);
  const matches: Match[] = [];
  const written = numbered(headers, columns);
  const [filled, used] = [new Set<string>(), new Set<number>()];
  const pair = (wanted: readonly (readonly [header: string, name: string])[], key: (text: string) => string): void => {
    const keys = written.map(key);
    for (const [spelling, name] of wanted.filter(([, name]) => !filled.has(name))) {
      const [column, sought] = [columns.find((each) => each.name === name), key(spelling)];
      for (const [index, header] of headers.entries()) {
        if (!column || used.has(index) || keys[index] !== sought) continue;
        matches.push({ column, header, index });
        filled.add(name);
        used.add(index);
      }
    }
  };
  const renames = Object.entries(options.rename ?? {});
  const own = columns
    .filter(({ name }) => !renames.some(([, to]) => to === name))
    .map(({ name }) => [name, name] as const);
  const spellings = [(text: string) => text.trim(), (text: string) => snakeCase(text) || text, squashed];
  pair(renames, (text) => text.trim());
  for (const key of spellings) pair(own, key);
  pair(renames, squashed);
  return matches;
}

export function expectOneHeaderEach(label: string, matches: readonly Match[]): void {
  for (const { column } of matches) {
    const rivals = matches.filter((match) => match.column === column).map(({ header }) => header);
    if (rivals.length === 1) continue;
    const advice = `Say which with rename, or declare the second as ${column.name}_2.`;
    throw ambiguousFile(label, `has several headers for "${column.name}": ${quotedList(rivals)}. ${advice}`);
  }
}

export function missingColumns(
  matches: readonly { column: Field }[],
  { columns = [], inFolders = [] }: Reading,
): Field[] {
  return columns.filter((column) => !inFolders.includes(column) && !matches.some((match) => match.column === column));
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
