// What a column's values look like, and whether they only look like it, as codes and versions look like numbers.
import type { DataType } from "../../define/data-type.js";
import { snakeCase } from "./headers.js";
import { isNative, matches } from "./value-sql.js";

const all = (pattern: string, unless?: string): string =>
  `bool_and(${matches("x", pattern)}${unless ? ` AND NOT ${matches("x", unless)}` : ""})`;

/** The numbers before the point, of the values with these digits after it. */
const majorsWith = (minor: string): string =>
  `list(DISTINCT split_part(x, '.', 1)) FILTER (${matches("x", String.raw`\d\d?\.${minor}`)})`;

const AGGREGATES = {
  booleans: all("(?i)true|false"),
  // A leading zero or plus marks a code or a phone number, and so does a row of digits that no number type holds.
  integers: all(String.raw`-?(0|[1-9]\d*)`),
  dates: all(
    String.raw`(?i)([a-z]{3,9}\.?,? )?(\d{1,4}[/.-] ?\d\d?[/.-] ?\d{1,4}|\d{1,4}(st|nd|rd|th)?[ .-]+[a-z]{3,9}[ ,.-]+\d{2,4}|[a-z]{3,9}\.? \d\d?(st|nd|rd|th)?,? \d{4})([t, ].*)?`,
    String.raw`\d{1,3}(\.\d{3})+(,\d+)?|\d\d?\.\d\d?\.\d|\d\.\d+\.\d\d?`,
  ),
  numbers: all(
    String.raw`[(−-]?(R?\p{Sc}\s?)?[.,]?\d[\d.,'’ \x{A0}\x{202F}]*([eE][+-]?\d+)?\p{Sc}?[)-]?`,
    String.raw`[(−-]?0\d.*|-?\d{18,}|.*\d( \d\d|( \d{4})+)`,
  ),
  // IP addresses, phone numbers in threes, and codes such as 12E3.
  codes: [
    String.raw`((25[0-5]|2[0-4]\d|1?\d?\d)\.){3}(25[0-5]|2[0-4]\d|1?\d?\d)`,
    String.raw`\d{3} \d{3} \d{3}`,
    String.raw`\d+|\d\d+E\d+`,
  ]
    .map((pattern) => `(${all(pattern)} AND NOT ${all(String.raw`\d+`)})`)
    .join(" OR "),
  // Nobody writes amounts as 3.9 and 3.10.
  versions: `${all(String.raw`\d\d?(\.\d\d?)?`)} AND list_has_any(${majorsWith("[1-9]")}, ${majorsWith("[12]0")})`,
  written: `bool_or(NOT ${isNative("cell")}) FILTER (x IS NOT NULL)`,
  shortest: "min(length(x))",
  places: String.raw`max(length(regexp_extract(x, '[.,](\d+)\D*$', 1)))`,
};

/** Aggregates over a column's `cell`, and its trimmed text `x`. */
export const EVIDENCE = Object.entries(AGGREGATES).map(([name, sql]) => `(${sql}) AS ${name}`);

type Evidence = Partial<Record<keyof typeof AGGREGATES, unknown>>;

const CODE_HEADER =
  /(^|_)(zip|zipcode|postal|postcode|post_code|cep|plz|phone|telephone|tel|fax|isbn|ean|upc|gtin|barcode|iban|imei|ssn|cpf|cnpj)(_(code|number|no))?_?\d*$/;
const VERSION_HEADER = /(^|_)(version|ver)$/;

/** The types to try, narrowest first. None if the column is text. */
export function candidateTypes(header: string, evidence: Evidence, marksText: boolean): DataType[] {
  const name = snakeCase(header);
  const { written } = evidence;
  if (written && CODE_HEADER.test(name) && Number(evidence.shortest) >= 4) return [];
  if (written && VERSION_HEADER.test(name) && !evidence.integers) return [];
  if (evidence.dates) return [{ kind: "date" }, { kind: "timestampNtz" }, { kind: "timestamp" }];
  // JSON has numbers and booleans of its own, so what it puts in quotes is text.
  if (written && (marksText || evidence.codes || evidence.versions)) return [];
  if (evidence.booleans) return [{ kind: "boolean" }];
  if (evidence.integers) return [{ kind: "int" }, { kind: "bigint" }];
  if (!evidence.numbers) return [];
  const scale = Math.min(Number(evidence.places), 37);
  return [{ kind: "decimal", precision: 18, scale: 2 }, { kind: "double" }, { kind: "decimal", precision: 38, scale }];
}
