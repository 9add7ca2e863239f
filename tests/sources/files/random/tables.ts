// Random typed tables. A value is the text that DuckDB shows for it, or null.
import fc from "fast-check";

const WORDS = ["plain", "São Paulo", "Müller", "two words", "O'Neil", "north"];
const AWKWARD = [
  ...["a,b", "x; y", "left|right", "tab\there", "two\nlines", " padded ", "#3 bolt"],
  ...['say "hi" now', '"quoted"', '5" nail, long', "C:\\temp\\new", "salt & oil"],
];
const HEADERS = {
  id: "id",
  "Unit Price": "unit_price",
  Região: "regiao",
  "Sub-Category": "sub_category",
  QTY: "qty",
  "Weight, net": "weight_net",
  shipped_on: "shipped_on",
  Note: "note",
};

const whole = fc.oneof(...[30, 99_999, 2_000_000_000].map((max) => fc.integer({ min: -max, max })));
const withDecimals = (places: number) =>
  fc.oneof(...[9_999, 999_999_999].map((max) => fc.integer({ min: -max, max }))).map((digits) => {
    return (digits / 10 ** places).toFixed(places);
  });
const moment = fc
  .integer({ min: Date.UTC(1971, 0) / 1000, max: Date.UTC(2037, 0) / 1000 })
  .map((seconds) => new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " "));
const day = moment.map((text) => text.slice(0, 10));

/** `first` is for the first row, where one value has to show what the column holds. */
const KINDS = [
  { kind: "number", any: whole.map(String) },
  { kind: "number", any: fc.integer({ min: 1, max: 999 }).map((count) => `${count}000`) },
  { kind: "number", any: withDecimals(2) },
  { kind: "number", any: withDecimals(3) },
  { kind: "number", any: withDecimals(5) },
  { kind: "long", any: fc.bigInt({ min: 2n ** 53n, max: 2n ** 62n }).map(String) },
  { kind: "long", any: fc.bigInt({ min: 10n ** 18n, max: 10n ** 20n }).map((n) => `${n}`.replace(/\d{4}$/, ".$&")) },
  { kind: "date", any: day },
  { kind: "date", any: day.map((text) => text.replace(/-[1-3](\d)$/, (_, digit) => `-0${Number(digit) || 1}`)) },
  { kind: "timestamp", any: moment },
  { kind: "boolean", any: fc.boolean().map(String) },
  { kind: "text", any: fc.constantFrom(...WORDS) },
  { kind: "text", any: fc.constantFrom(...WORDS, ...AWKWARD) },
  { kind: "text", any: fc.constantFrom(...AWKWARD, "12", "2024-01-31"), first: fc.constantFrom(...AWKWARD) },
  { kind: "text", any: fc.nat(99_999).map((code) => `${code}`.padStart(5, "0")), first: fc.constant("00420") },
];

const column = (height: number, mayHaveNulls: boolean) =>
  fc.tuple(fc.constantFrom(...KINDS), fc.boolean()).chain(([{ kind, any, first = any }, hasNulls]) => {
    const later = mayHaveNulls && hasNulls ? fc.option(any, { freq: 3 }) : any;
    return fc.tuple(first, ...Array(height - 1).fill(later)).map((values) => ({ kind, values }));
  });

/** The first column has no nulls, since a row of nothing but nulls is a blank row. */
export const tables = fc
  .tuple(fc.shuffledSubarray(Object.keys(HEADERS), { minLength: 2, maxLength: 6 }), fc.integer({ min: 2, max: 9 }))
  .chain(([headers, height]) =>
    fc.tuple(
      ...headers.map((header, at) =>
        column(height, at > 0).map((made) => ({ header, name: HEADERS[header], ...made })),
      ),
    ),
  );

export const rowsIn = (columns, cellOf = (value, _column) => value) =>
  columns[0].values.map((_, row) => columns.map((column) => cellOf(column.values[row], column)));
