import { tmpdir } from "node:os";
import type { Log } from "../../define/body.js";
import type { Field } from "../../define/data-type.js";
import { Engine, type Session } from "../../engines/duckdb/engine.js";
import { pathList } from "../../engines/duckdb/sql-text.js";
import { MedallionError } from "../../errors.js";
import { Scratch } from "../../project/scratch.js";
import { inferNulls } from "./infer-nulls.js";
import { alwaysFilled, dataTypeOf, inferFields } from "./infer-types.js";
import { openFile } from "./open-file.js";
import { expectFilesCall, type FilesOptions } from "./options.js";
import { originOf } from "./origin.js";
import { invalidFile, type Reading, type Table, type Tables } from "./reading.js";
import { cellOf } from "./table-query.js";
import { unpack } from "./unpack.js";

export interface Inferred {
  readonly columns: readonly Field[];
  /** Those given, and what this file settles that the next one might not. */
  readonly options: FilesOptions;
}

/** The first row that is faulty as a whole, as `files` would report it. */
async function firstFault(table: Table, { sql }: Reading): Promise<string | undefined> {
  const query = `SELECT ${table.place ?? "''"} || ': ' || ${table.fault} AS fault FROM ${table.scan(pathList([table.path]))}`;
  const [row] = await sql(`${query} WHERE ${table.fault} IS NOT NULL LIMIT 1`);
  return row && String(row.fault);
}

async function regularTable({ quick: [quick], careful }: Tables, reading: Reading): Promise<Table> {
  if (quick && (await firstFault(quick, reading).catch(() => "unreadable")) === undefined) return quick;
  const table = await careful();
  const fault = await firstFault(table, reading);
  if (fault) reading.log.warn(`${table.label}, ${fault}`);
  return table;
}

async function parquetFields(table: Table, reading: Reading, session: Session): Promise<Field[]> {
  const selected = table.columns.map(({ sql }) => sql).join(", ");
  const stored = await session.describe(`SELECT ${selected} FROM ${table.scan(pathList([table.path]))}`);
  const filled = await alwaysFilled(table, reading);
  return stored.map(({ type }, index) => ({
    name: table.columns[index]?.column.name as string,
    type: dataTypeOf(type),
    nullable: !filled[index],
  }));
}

/** The columns of a file, from all its values. Of several files, the first. */
export async function inferColumns(location: string, options: FilesOptions, log: Log): Promise<Inferred> {
  expectFilesCall(location, options);
  const [root, scratch, { signal }] = [process.cwd(), Scratch.under(tmpdir()), new AbortController()];
  const engine = new Engine({ memoryLimit: "2GB", spillFolder: scratch.path(), root });
  try {
    const session = await engine.acquire();
    const scratchPath = (extension: string): string => scratch.path(extension);
    const reading: Reading = { options, columns: undefined, log, signal, scratchPath, sql: (sql) => session.all(sql) };
    const cache = { read: async () => undefined, write: async () => {} };
    const origin = originOf(location, options, { partition: undefined, params: {}, root, signal, cache });
    const fetched = await origin.fetch(reading);
    if (!fetched[0])
      throw new MedallionError("FILE_NOT_FOUND", `no file matches ${origin.description}. Check the path.`);
    const [file, ...others] = await unpack(fetched[0], reading);
    if (!file) throw invalidFile(location, "holds no data file.");
    if (fetched.length + others.length > 1) log.warn(`There are several files. The types are those of ${file.label}.`);

    const tables = await openFile(file, reading);
    if (file.kind === "parquet")
      return { columns: await parquetFields(await tables.careful(), reading, session), options };
    const written = await regularTable(tables, reading);
    const nulls = options.nulls ?? (await inferNulls(written, reading));
    const settled = { ...options, ...(nulls && { nulls }) };
    if (nulls && !options.nulls)
      log(`${file.label}: taken for null: ${JSON.stringify(nulls)}. Choose others with --nulls.`);
    const table = {
      ...written,
      columns: written.columns.map((column) => ({ ...column, sql: cellOf(column, settled) })),
    };
    if (table.columns.length === 0) throw invalidFile(file.label, "has no records to take the columns from.");
    const { fields, styles } = await inferFields(table, reading);
    for (const note of styles.notes) log(`${file.label}: ${note}.`);
    if (fields.some(({ description = "" }) => /^[\d.,/-]+$/.test(description.trim())) && options.header === undefined) {
      log.warn("Some headers are numbers. If the file has no header, add --header none.");
    }
    const [order, ...otherOrders] = new Set([...styles.dates.values()].flatMap((style) => style.order ?? []));
    const dateFormat =
      order && otherOrders.length === 0 ? { dateFormat: order === "dmy" ? "DD/MM/YYYY" : "MM/DD/YYYY" } : {};
    return {
      columns: fields.map(({ description: _, ...field }) => field),
      options: { ...dateFormat, ...table.needs, ...settled },
    };
  } finally {
    await engine.close();
    await scratch.remove();
  }
}
