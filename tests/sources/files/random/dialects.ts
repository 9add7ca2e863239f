// Random ways to write a table. Each gives the file, its columns' names, and the flags that describe it truly.
import fc from "fast-check";
import { STYLE, workbook } from "../support.js";
import { rowsIn } from "./tables.js";

const oneOf = fc.constantFrom;
const sometimes = oneOf(false, false, true);

const dateFormat = oneOf("YYYY-MM-DD", "DD/MM/YYYY", "MM/DD/YYYY", "DD.MM.YYYY");
const encoding = oneOf("utf-8", "utf-8 with a mark", "utf-16le", "windows-1252");
const layout = {
  titles: oneOf([], [], [["Sales by region"]], [["Monthly report"], ["Source: the sales office"], []]),
  blankHeader: fc.option(fc.nat(5), { freq: 2 }),
  hasTotals: sometimes,
};

export const dialects = {
  csv: fc.record({
    ...layout,
    dateFormat,
    encoding,
    delimiter: oneOf(",", ";", "\t", "|"),
    quoted: oneOf("where needed", "texts", "all"),
    escape: oneOf('"', '"', "\\"),
    decimal: oneOf(".", ","),
    hasThousands: sometimes,
    missingNumber: oneOf("", "", "NA"),
    newline: oneOf("\n", "\r\n"),
    endsInNewline: fc.boolean(),
  }),
  json: fc.record({
    dateFormat,
    encoding,
    shape: oneOf("lines", "array", "wrapped"),
    omitsNulls: fc.boolean(),
    turnsKeys: fc.boolean(),
  }),
  xlsx: fc.record({ ...layout, dateFormat, datesAsText: sometimes, date1904: sometimes }),
};

const isTemporal = (kind) => kind === "date" || kind === "timestamp";
const isNumeric = (kind) => kind === "number" || kind === "long";

function dateText(value, format) {
  const [year, month, day] = value.split(/[- ]/);
  return format.replace("YYYY", year).replace("MM", month).replace("DD", day) + value.slice(10);
}

function numberText(value, { decimal, hasThousands, delimiter }) {
  // Between commas, 1.234 is a fraction by the manual, so such a file groups with spaces.
  const separator = decimal === "." ? "," : delimiter === "," ? " " : ".";
  const [whole, ...fraction] = value.split(".");
  return [hasThousands ? whole.replace(/\B(?=(\d{3})+$)/g, separator) : whole, ...fraction].join(decimal);
}

function encoded(text, name) {
  const isMarked = name === "utf-8 with a mark" || name === "utf-16le";
  return Buffer.from(isMarked ? `\uFEFF${text}` : text, { "utf-16le": "utf16le", "windows-1252": "latin1" }[name]);
}

/** The rows around the data. Totals need a column of numbers to the right of their label. */
function laidOut(columns, { titles, blankHeader, hasTotals }, cellOf) {
  const headers = columns.map(({ header }, at) => (at === blankHeader ? null : header));
  const totals = columns.map((column, at) => {
    if (at === 0) return "Total";
    return column.kind === "number" ? cellOf(column.values[0], column) : null;
  });
  const footer = hasTotals && totals.slice(1).some((cell) => cell !== null) ? [totals] : [];
  return {
    rows: [...titles, headers, ...rowsIn(columns, cellOf), ...footer],
    names: columns.map(({ name }, at) => (at === blankHeader ? `column_${at + 1}` : name)),
    flags: { header: String(titles.length + 1), footer: String(footer.length) },
  };
}

function csv(columns, dialect) {
  const { delimiter, quoted, newline, decimal, dateFormat } = dialect;
  const { rows, names, flags } = laidOut(columns, dialect, (value, { kind }) => {
    if (value === null) return kind === "number" ? dialect.missingNumber : null;
    if (isNumeric(kind)) return numberText(value, dialect);
    return isTemporal(kind) ? dateText(value, dateFormat) : value;
  });
  const field = (text) => {
    if (!text) return "";
    const isWanted = quoted === "all" || (quoted === "texts" && /\p{L}/u.test(text));
    if (!isWanted && !text.includes(delimiter) && !/["\n]/.test(text)) return text;
    return `"${text.replace(dialect.escape === "\\" ? /["\\]/g : /"/g, `${dialect.escape}$&`)}"`;
  };
  const text = rows.map((row) => row.map(field).join(delimiter)).join(newline);
  // Without an escaped quote, nothing shows that a doubled backslash stands for one.
  if (dialect.escape === "\\" && !text.includes('\\"')) return csv(columns, { ...dialect, escape: '"' });
  return {
    content: encoded(dialect.endsInNewline ? text + newline : text, dialect.encoding),
    names,
    flags: { ...flags, delimiter, decimal: [decimal], dateFormat, escape: dialect.escape },
  };
}

function json(columns, { dateFormat, encoding, shape, omitsNulls, turnsKeys }) {
  const records = rowsIn(columns, (value, { kind, header }) => {
    if (value === null) return omitsNulls ? [] : `"${header}": null`;
    if (isNumeric(kind) || kind === "boolean") return `"${header}": ${value}`;
    return `"${header}": ${JSON.stringify(isTemporal(kind) ? dateText(value, dateFormat) : value)}`;
  }).map((pairs, row) => `{${(turnsKeys && row % 2 ? pairs.reverse() : pairs).flat().join(", ")}}`);
  const array = `[\n${records.join(",\n")}\n]`;
  const text = { lines: records.join("\n"), array, wrapped: `{"page": 1, "items": ${array}}` }[shape];
  return {
    content: encoded(text, encoding),
    names: columns.map(({ name }) => name),
    flags: { dateFormat, ...(shape === "wrapped" && { records: "items" }) },
  };
}

function xlsx(columns, dialect) {
  const { dateFormat, datesAsText, date1904 } = dialect;
  const { rows, names, flags } = laidOut(columns, dialect, (value, { kind }) => {
    if (value === null) return null;
    if (kind === "number" || kind === "boolean") return JSON.parse(value);
    if (!isTemporal(kind)) return value;
    if (datesAsText) return dateText(value, dateFormat);
    const days = Date.parse(`${value} UTC`) / 86_400_000 + (date1904 ? 24_107 : 25_569);
    return [days, kind === "date" ? STYLE.date : STYLE.dateTime];
  });
  return { content: workbook({ Data: rows }, { date1904 }), names, flags: { ...flags, dateFormat } };
}

export const writers = { csv, json, xlsx };
