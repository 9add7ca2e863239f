import type { ConnectorReadContext } from "../../define/body.js";
import type { Field } from "../../define/data-type.js";
import { MedallionError } from "../../errors.js";
import type { FilesOptions } from "./options.js";

/** A file on this machine. */
export interface LocalFile {
  readonly path: string;
  /** As users know it, in messages and in the path column. */
  readonly label: string;
  /** What tells its format, if that is not the label. */
  readonly name?: string;
}

/** What it takes to read a file. */
export interface Reading extends Pick<ConnectorReadContext, "log" | "signal" | "scratchPath" | "sql"> {
  readonly options: FilesOptions;
  /** The columns that the file has to fill. Undefined to take all that it has, as text. */
  readonly columns: readonly Field[] | undefined;
  /** Those of them that its folders fill, if the file does not. */
  readonly inFolders?: readonly Field[];
}

/** Where a table has one column's values. */
export interface TableColumn {
  readonly column: Field;
  readonly header: string;
  /** SQL over the table's rows. */
  readonly sql: string;
  /** `text` has to be parsed; `typed` is the file's own value; `checked` is known to fit the column's type. */
  readonly holds: "text" | "typed" | "checked";
  /** For a nested column: JSON in the declared shape, or null if the text has another. */
  readonly shaped?: string;
}

/** One file, as DuckDB can read it. */
export interface Table {
  readonly label: string;
  readonly path: string;
  /** The call that reads a list of files of this layout, with each row's file as `__file`. */
  scan(paths: string): string;
  readonly columns: readonly TableColumn[];
  /** SQL for "line 7". A table without it is read for speed, and its query fails on anything that is not clean. */
  readonly place?: string;
  /** SQL for what is wrong with a row as a whole, or null. */
  readonly fault?: string;
  /** Whether "1.234" can be taken for a fraction when nothing says otherwise. */
  readonly favoursPoint: boolean;
  /** Whether the format tells text from numbers and booleans, as JSON does with quotes. */
  readonly marksText?: boolean;
  /** Options that a declaration needs to read the file as it was read with no columns. */
  readonly needs?: FilesOptions;
}

/** The ways to read one file. Each after the first is slower, and takes more. */
export interface Tables {
  readonly quick: readonly Table[];
  careful(): Promise<Table>;
}

export const invalidFile = (label: string, problem: string): MedallionError =>
  new MedallionError("FILE_INVALID", `${label} ${problem}`);

export const ambiguousFile = (label: string, problem: string): MedallionError =>
  new MedallionError("FILE_AMBIGUOUS", `${label} ${problem}`);

export const emptyFile = (label: string): MedallionError =>
  invalidFile(label, "is empty, as a failed export leaves it. Export it again, or remove it.");

export const cutShort = (label: string, sign: string): MedallionError =>
  invalidFile(label, `is cut short or damaged: ${sign}. Fetch or export it again.`);

export function quotedList(texts: readonly string[], most = 60): string {
  const shown = texts.slice(0, most).map((text) => JSON.stringify(text.slice(0, 80)));
  return shown.join(", ") + (texts.length > most ? ` and ${texts.length - most} more` : "");
}
