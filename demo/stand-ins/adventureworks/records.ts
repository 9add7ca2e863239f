// The Sales schema from a data folder, as its schema.json lays the files out.
import { readFile } from "node:fs/promises";
import { dataFile, unreadable } from "../data-files.js";
import type { Column, Table, TableShape } from "./tables.js";

interface Listed extends Omit<TableShape, "name"> {
  readonly file: {
    readonly name: string;
    readonly encoding: string;
    readonly header: boolean;
    readonly fieldSeparator: string;
    readonly rowSeparator: string;
  };
}

/** A row's fields, by their names in lower case. */
type Fields = ReadonlyMap<string, string | undefined>;

const FOLDER = "adventureworks";

function tenThousandths(text = "0"): bigint {
  const [whole = "", fraction = ""] = text.split(".");
  return BigInt(whole + fraction.padEnd(4, "0"));
}

function lineTotal(row: Fields): string {
  const [price, discount] = [tenThousandths(row.get("unitprice")), tenThousandths(row.get("unitpricediscount"))];
  const millionths = (price * (10_000n - discount) * BigInt(row.get("orderqty") ?? 0) + 50n) / 100n;
  return `${millionths / 1_000_000n}.${String(millionths % 1_000_000n).padStart(6, "0")}`;
}

/** The columns that the real database computes. Any other that a file lacks is null. */
const COMPUTED: Readonly<Record<string, (row: Fields) => string>> = {
  LineTotal: lineTotal,
  SalesOrderNumber: (row) => `SO${row.get("salesorderid")}`,
};

function cellOf({ name, type }: Column, row: Fields): string | null {
  const text = row.has(name.toLowerCase()) ? row.get(name.toLowerCase()) : COMPUTED[name]?.(row);
  if (!text || text === "NULL") return null;
  if (type === "bit") return /^(1|t|true)$/i.test(text) ? "1" : "0";
  if (type === "uniqueidentifier") return text.replace(/[{}]/g, "").toLowerCase();
  if (type === "datetime") return text.slice(0, "2024-01-31 05:00:00.000".length);
  return type === "xml" ? text.replace(/^\uFEFF/, "") : text;
}

/** Only the files with commas quote their fields. */
function splitLine(line: string, separator: string): string[] {
  if (separator !== ",") return line.split(separator);
  const fields = [...line.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g)];
  return fields.map(([, quoted, bare = ""]) => quoted?.replaceAll('""', '"') ?? bare);
}

async function readTable(path: string, name: string, { primaryKey, columns, file }: Listed): Promise<Table> {
  const encoding = file.encoding.startsWith("utf-16") ? "utf-16le" : "utf-8";
  const text = new TextDecoder(encoding, { fatal: true }).decode(await readFile(path));
  const lines = text.split(file.rowSeparator).filter((line) => line !== "");
  const records = lines.map((line) => splitLine(line, file.fieldSeparator));
  const names = (file.header ? (records.shift() ?? []) : columns.map((column) => column.name)).map((each) =>
    each.toLowerCase(),
  );
  const rows = records.map((fields, index) => {
    if (fields.length !== names.length)
      throw new Error(`row ${index + 1} has ${fields.length} fields, not ${names.length}.`);
    const row = new Map(names.map((each, at) => [each, fields[at]]));
    return columns.map((column) => cellOf(column, row));
  });
  return { name, primaryKey, columns, rows };
}

export async function readSales(folder: string): Promise<Table[]> {
  const index = dataFile(folder, `${FOLDER}/schema.json`);
  const listed = await readFile(index, "utf8")
    .then((text) => Object.entries(JSON.parse(text).tables as Record<string, Listed>))
    .catch(unreadable(index));
  const tables = listed.map(([name, table]) => {
    const path = dataFile(folder, `${FOLDER}/${table.file.name}`);
    return readTable(path, name, table).catch(unreadable(path));
  });
  return Promise.all(tables);
}
