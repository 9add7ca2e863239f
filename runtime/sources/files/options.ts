import { isAbsolute } from "node:path";
import { TextDecoder } from "node:util";
import type { Json, ObserveContext } from "../../define/body.js";
import {
  expectOneOf,
  expectOptions,
  expectTexts,
  expectType,
  expectWhole,
  isRecord,
  refuse,
} from "../../define/validation.js";
import { isInStore } from "../../delta/storage/address.js";
import { orderOf } from "./date-format.js";

export const FORMATS = ["csv", "tsv", "json", "jsonl", "parquet", "xlsx"] as const;

export type Location = string | ((context: Pick<ObserveContext, "partition" | "params">) => string);

type ForColumns<T> = T | Readonly<Record<string, T>>;

/** None is needed unless a file leaves something open, and then the error names it. */
export interface FilesOptions {
  /** By default it is told from the content and the name. */
  readonly format?: (typeof FORMATS)[number];
  /** A name such as `"windows-1251"` or `"shift_jis"`. A byte-order mark overrules it. */
  readonly encoding?: string;
  /** What stands between values, as `";"`. By default it is told from the content. */
  readonly delimiter?: string;
  /** The character around a value that holds a delimiter. By default `"`, and `""` for none. */
  readonly quote?: string;
  /** The character before a quote inside a quoted value, such as a backslash. By default the quote is doubled. */
  readonly escape?: string;
  /** The header's line, from 1. For a file with none: the names of its columns, or `false` for the declared ones. */
  readonly header?: number | boolean | readonly string[];
  /** How many rows at the end are not data, such as totals. */
  readonly footer?: number;
  /** A workbook's sheet, by name or from 1. */
  readonly sheet?: string | number;
  /** The key, or dotted path, under which a JSON file has its array of records. `"."` if its outer objects are the records. */
  readonly records?: string;
  /** As `"DD/MM/YYYY"`; a `strptime` format; or `"excel"` for serial numbers. For the file, or by column. */
  readonly dateFormat?: ForColumns<string>;
  /** The decimal mark. For the file, or by column. */
  readonly decimal?: ForColumns<"." | ",">;
  /** Texts that stand for null, such as `"N/A"`. For the file, or by column. */
  readonly nulls?: ForColumns<readonly string[]>;
  /** From a header to the column that it fills. */
  readonly rename?: Readonly<Record<string, string>>;
  /** A declared column to fill with each row's file. */
  readonly pathColumn?: string;
  /** Declared columns to fill from SQL over the others, as `{ loaded_at: "now()" }`. */
  readonly computed?: Readonly<Record<string, string>>;
  /** A glob for the files to take from a zip. By default, all its data files. */
  readonly member?: string;
  /** The most that one archive or workbook may unpack to. By default 8 GiB. */
  readonly maxUnpackedBytes?: number;
  /** Sent with a URL, to its origin alone. */
  readonly requestHeaders?: Readonly<Record<string, string | undefined>>;
  /** In place of `https://www.kaggle.com`. A function is asked at each request. */
  readonly kaggleUrl?: string | (() => string);
}

const TEXT_OPTIONS = ["encoding", "delimiter", "quote", "escape", "records", "pathColumn", "member"] as const;
const OPTIONS = [
  ...TEXT_OPTIONS,
  ...["format", "header", "footer", "sheet", "dateFormat", "decimal", "nulls", "rename", "computed"],
  ...["maxUnpackedBytes", "requestHeaders", "kaggleUrl"],
];

export const isUrl = (location: string): boolean => /^https?:\/\//i.test(location);

export function forColumn<T extends string>(option: ForColumns<T> | undefined, name: string): T | undefined {
  if (typeof option !== "object") return option;
  return Object.hasOwn(option, name) ? option[name] : undefined;
}

export function nullsFor({ nulls = [] }: FilesOptions, name: string): readonly string[] {
  if (Array.isArray(nulls)) return nulls;
  return Object.hasOwn(nulls, name) ? ((nulls as Record<string, readonly string[]>)[name] ?? []) : [];
}

const valuesOf = (option: unknown): unknown[] =>
  option === undefined ? [] : isRecord(option) ? Object.values(option) : [option];

function expectEncoding(encoding: string | undefined): void {
  try {
    new TextDecoder(encoding);
  } catch {
    refuse(`files() does not know the encoding "${encoding}". Give a name such as "windows-1252" or "shift_jis".`);
  }
}

export function expectFilesCall(location: Location, options: FilesOptions): void {
  if (typeof location !== "function" && (typeof location !== "string" || location === "")) {
    refuse("files() needs a path, a glob or a URL, or a function that gives one.");
  }
  expectOptions(options, OPTIONS, "files()");
  const { header, footer, sheet, delimiter, nulls, maxUnpackedBytes } = options;
  for (const name of TEXT_OPTIONS) expectType(options[name], "string", `files()'s ${name}`);
  expectOneOf(options.format, FORMATS, "files()'s format");
  expectEncoding(options.encoding);
  if (delimiter !== undefined && !/^[^"\r\n]+$/.test(delimiter)) {
    refuse("files()'s delimiter cannot be empty, or hold a quote or a line break.");
  }
  for (const name of ["quote", "escape"] as const) {
    const mark = options[name];
    if (mark === undefined || (name === "quote" && mark === "")) continue;
    if (!/^[!-~]$/.test(mark) || /[a-z\d,;|]/i.test(mark) || delimiter?.includes(mark))
      refuse(`files()'s ${name} has to be one ASCII punctuation mark that is no delimiter.`);
  }
  if (Array.isArray(header)) expectTexts(header, "files()'s header");
  else if (header !== undefined && typeof header !== "boolean") expectWhole(header, 1, "files()'s header line");
  if (footer !== undefined) expectWhole(footer, 0, "files()'s footer");
  if (sheet !== undefined && typeof sheet !== "string") expectWhole(sheet, 1, "files()'s sheet number");
  for (const texts of valuesOf(nulls))
    expectTexts(Array.isArray(texts) ? texts.filter((text) => text !== "") : texts, "files()'s nulls");
  if (maxUnpackedBytes !== undefined) expectWhole(maxUnpackedBytes, 1, "files()'s maxUnpackedBytes");
  for (const mark of valuesOf(options.decimal)) expectOneOf(mark, [".", ","], "files()'s decimal");
  for (const format of valuesOf(options.dateFormat)) {
    if (typeof format === "string" && orderOf(format)) continue;
    refuse(`files()'s dateFormat cannot be ${JSON.stringify(format)}. Give one such as "DD/MM/YYYY" or "MM/DD/YYYY".`);
  }
  for (const name of ["rename", "computed", "requestHeaders"] as const) {
    if (!isRecord(options[name] ?? {})) refuse(`files()'s ${name} has to be an object.`);
    for (const value of valuesOf(options[name])) expectType(value, "string", `Each of files()'s ${name}`);
  }
}

/** Where a server or a folder happens to be is left out. If it holds other files, observing them shows that. */
export function versionOf(location: Location, options: FilesOptions): Json {
  const { requestHeaders: _headers, kaggleUrl: _url, maxUnpackedBytes: _limit, ...reading } = options;
  if (typeof location === "function") return { files: null, ...reading };
  const path = isUrl(location) ? location.replace(/[?#].*/s, "") : location;
  const isPlaced = isUrl(location) || isAbsolute(location) || location.startsWith("file:") || isInStore(location);
  return { files: isPlaced ? path.replace(/^\w+:\/\/[^/]*/, "").replace(/.*[\\/]/s, "") : path, ...reading };
}
