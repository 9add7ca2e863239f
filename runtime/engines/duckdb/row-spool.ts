import { appendFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { type Field, jsonAsText } from "../../define/data-type.js";
import { stableJson } from "../../define/digest.js";
import { isRecord } from "../../define/validation.js";
import {
  type Encoder,
  encoderFor,
  memberOf,
  showValue,
  unknownColumnMessage,
  within,
} from "../../define/value-encoding.js";
import { storageFailure } from "../../delta/storage/faults.js";
import { MedallionError } from "../../errors.js";
import { MISFIT_COLUMNS, misfitLabel, misfitMessage } from "./conform.js";
import { JsonBytes } from "./json-bytes.js";
import { emptyScan } from "./parquet-scan.js";
import { identifier, literal, pathList, sqlType } from "./sql-text.js";

const MOST_NAMED = 10;
const FLUSH_AT_BYTES = 1 << 20;
/** DuckDB's own default. */
const USUAL_ROW_BYTES = 1 << 24;

export interface SpoolOptions {
  /** A member that rows may have though it is not a column. */
  readonly spare?: string | undefined;
  readonly keepMisfits?: boolean;
  /** Given the path of each undeclared member, which is then left out rather than refused. */
  readonly leaveOut?: ((path: string) => void) | undefined;
}

/** A finished spool: all that is needed to read it back. */
export interface SpoolFile {
  readonly path: string;
  readonly longestRow: number;
}

function rawJson(row: unknown): string {
  try {
    return stableJson(row);
  } catch {
    return JSON.stringify(showValue(row));
  }
}

interface SpoolColumn {
  readonly field: Field;
  readonly name: string;
  readonly kind: Field["type"]["kind"];
  /** What goes before its value in a line. */
  readonly label: string;
  readonly encode: Encoder;
}

/**
 * Carries rows from TypeScript to DuckDB as a file of JSON lines. Each value is checked as it is written, memory stays
 * flat, and no value crosses into native code by itself.
 */
export class RowSpool {
  readonly #path: string;
  readonly #columns: readonly SpoolColumn[];
  readonly #names: ReadonlySet<string>;
  readonly #options: SpoolOptions;
  readonly #pending = new JsonBytes();
  #longestRow = 0;
  #count = 0;
  #finished = 0;

  constructor(path: string, columns: readonly Field[], options: SpoolOptions = {}) {
    this.#path = path;
    this.#columns = columns.map((field, index) => ({
      field,
      name: field.name,
      kind: field.type.kind,
      label: `${index === 0 ? "{" : ","}"c${index}":`,
      encode: encoderFor(field, within(options.leaveOut, field.name)),
    }));
    this.#names = new Set(columns.map(({ name }) => name));
    this.#options = options;
  }

  /** True once it is time to `flush`. */
  add(row: unknown): boolean {
    this.#count++;
    if (!isRecord(row) || row instanceof Promise || row instanceof Map) {
      throw new MedallionError(
        "COLUMN_MISMATCH",
        `the body gave ${showValue(row)} where a row was expected. A row is an object with a member for each column.`,
      );
    }
    const [columns, out] = [this.#columns, this.#pending];
    const start = out.length;
    let written = 0;
    let undeclared: string[] | undefined;
    // Most rows have plain values in the columns' order. Those are written as they are met, with no look-up by name.
    for (const name in row) {
      const column = columns[written];
      if (column !== undefined && name === column.name && out.plain(column.label, column.kind, row[name])) written++;
      else if (!this.#names.has(name) && name !== this.#options.spare) undeclared = this.#leaveOut(name, undeclared);
    }
    let invalid: string[] | undefined;
    for (; written < columns.length; written++) {
      const { field, name, kind, label, encode } = columns[written] as SpoolColumn;
      const value = memberOf(row, name);
      if (out.plain(label, kind, value)) continue;
      const text = encode(value);
      if (text === undefined) {
        if (!this.#options.keepMisfits) {
          // A required column that is absent beside an undeclared member is most likely misspelt.
          if (value === undefined && undeclared) throw this.#misspelt(name, undeclared);
          throw new MedallionError(
            "VALUE_INVALID",
            `row ${this.#count}: ${misfitMessage(field, showValue(value), value === null || value === undefined)}`,
          );
        }
        invalid = [...(invalid ?? []), misfitLabel(field.name)];
      }
      out.ascii(label);
      out.text(text ?? "null");
    }
    const next = this.#columns.length;
    if (invalid) out.text(`,"c${next}":${JSON.stringify(invalid)},"c${next + 1}":${JSON.stringify(rawJson(row))}`);
    out.ascii("}\n");
    this.#longestRow = Math.max(this.#longestRow, out.length - start);
    return out.length >= FLUSH_AT_BYTES;
  }

  #leaveOut(name: string, earlier: string[] = []): string[] {
    const { leaveOut } = this.#options;
    if (!leaveOut) {
      const fields = this.#columns.map(({ field }) => field);
      throw new MedallionError("COLUMN_MISMATCH", unknownColumnMessage(name, fields));
    }
    leaveOut(name);
    earlier.push(name);
    return earlier;
  }

  #misspelt(column: string, undeclared: readonly string[]): MedallionError {
    const given = undeclared
      .slice(0, MOST_NAMED)
      .map((name) => JSON.stringify(name))
      .join(", ");
    return new MedallionError(
      "COLUMN_MISMATCH",
      `row ${this.#count} lacks a required column, and has what is not declared: ${given}. Did you mean "${column}"?`,
    );
  }

  async flush(): Promise<void> {
    try {
      appendFileSync(this.#path, this.#pending.take());
    } catch (error) {
      throw storageFailure(`write ${this.#path}`, error);
    }
    // A body that never waits would otherwise keep timers, a cancellation and other steps from their turn.
    await setImmediate();
  }

  /** Undefined if no row was added since the last call. Once the file has been moved away, more rows may follow. */
  async finish(): Promise<SpoolFile | undefined> {
    if (this.#count === this.#finished) return undefined;
    this.#finished = this.#count;
    await this.flush();
    return { path: this.#path, longestRow: this.#longestRow };
  }
}

/** A query for the rows of spools that were written with these columns. */
export function spoolScan(files: readonly SpoolFile[], columns: readonly Field[], keepMisfits = false): string {
  const all = keepMisfits ? [...columns, ...MISFIT_COLUMNS] : columns;
  if (files.length === 0) return emptyScan(all);
  // The JSON reader would take a blob's escapes for its bytes, so blobs are read as text and then cast.
  const types = all.map(({ type }, index) => `c${index}: ${literal(sqlType(jsonAsText(type), "VARCHAR"))}`).join(", ");
  const selected = all.map(({ name, type }, index) => `CAST(c${index} AS ${sqlType(type)}) AS ${identifier(name)}`);
  // Some checkpoints count characters, each of up to three bytes.
  const longest = files.reduce((most, file) => Math.max(most, 3 * file.longestRow + 16), USUAL_ROW_BYTES);
  const paths = pathList(files.map((file) => file.path));
  const options = `format = 'newline_delimited', records = true, columns = {${types}}, maximum_object_size = ${longest}, hive_partitioning = false`;
  return `SELECT ${selected.join(", ")} FROM read_json(${paths}, ${options})`;
}
