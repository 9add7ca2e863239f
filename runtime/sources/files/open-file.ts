import { bytesAt } from "./bytes.js";
import { asUtf8, HEAD_BYTES } from "./encoding.js";
import { folderColumns, withFolderColumns } from "./folder-columns.js";
import { parquetTables } from "./parquet.js";
import { cutShort, emptyFile, invalidFile, type Reading, type Table, type Tables } from "./reading.js";
import type { DataFile } from "./unpack.js";

const only = (table: Table): Tables => ({ quick: [], careful: async () => table });

/** Finds a file's format and layout, and its columns. Each format's libraries load only when one is met. */
async function openByFormat(file: DataFile, reading: Reading): Promise<Tables> {
  if (file.kind === "parquet") return parquetTables(file, reading);
  if (file.kind === "xlsx") return only(await (await import("./xlsx.js")).xlsxTable(file, reading));

  const format = reading.options.format ?? /\.(\w+)$/.exec(file.name ?? file.label)?.[1]?.toLowerCase() ?? "";
  if (format === "parquet" || format === "xlsx") throw cutShort(file.label, `it does not start as ${format} files do`);
  const text = await asUtf8(file, reading, true);
  const start = (await bytesAt(text.path, 0, HEAD_BYTES)).toString().replace(/^\uFEFF/, "");
  if (start.trim() === "") throw emptyFile(file.label);
  if (/^\s*<(!doctype|html|\?xml)/i.test(start)) {
    throw invalidFile(
      file.label,
      "is a web page or XML, and no table. A sign-in page may have been saved in its place.",
    );
  }
  if (/^\s*```/.test(start)) throw invalidFile(file.label, "starts with a Markdown code fence. Remove the ``` lines.");

  const looksLikeJson = /^\s*(\[\s*[{\]]|\{\s*["}])/.test(start);
  if (/^(nd)?jsonl?$/.test(format) || (looksLikeJson && !reading.options.format)) {
    return (await import("./json.js")).jsonTables(file, text, start, reading);
  }
  return (await import("./csv.js")).csvTables(file, text, reading);
}

/** A file's columns, and those that its folders fill. */
export async function openFile(file: DataFile, reading: Reading): Promise<Tables> {
  const inFolders = folderColumns(file.label, reading);
  const tables = await openByFormat(file, { ...reading, inFolders: inFolders.map(({ column }) => column) });
  return withFolderColumns(tables, inFolders);
}
