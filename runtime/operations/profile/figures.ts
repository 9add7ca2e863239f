import type { Field } from "../../define/data-type.js";
import { type FileAction, toDataFile } from "../../delta/actions.js";

/** What the statistics of some files say of one column. Bounds are text, so that long numbers keep their digits. */
export interface ColumnFigures {
  /** The rows whose nulls were counted. */
  readonly counted: number;
  readonly nulls: number;
  /** Null if there are only nulls. Undefined if some file does not say. */
  readonly min: string | null | undefined;
  readonly max: string | null | undefined;
}

/** What the statistics of some files say of their rows. */
export interface Figures {
  /** NaN if some file does not say. */
  readonly rows: number;
  readonly columns: ReadonlyMap<string, ColumnFigures>;
}

/** A column, with the name that the log knows it by. */
export interface ProfiledColumn extends Field {
  readonly storedName: string;
}

type Statistics = Partial<Record<"minValues" | "maxValues" | "nullCount", Record<string, unknown> | null>>;

const UNKNOWN: ColumnFigures = { counted: 0, nulls: 0, min: undefined, max: undefined };
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const NUMBERS = new Set(["tinyint", "smallint", "int", "bigint", "decimal", "float", "double"]);

export const isNumeric = ({ type }: Field): boolean => NUMBERS.has(type.kind);

export const allNull = (rows: number): ColumnFigures => ({ counted: rows, nulls: rows, min: null, max: null });

export function nullShare(column: ColumnFigures | undefined): number | undefined {
  return column?.counted ? column.nulls / column.counted : undefined;
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" || typeof value === "boolean" ? String(value) : undefined;
}

export function figuresOfFile(file: FileAction, columns: readonly ProfiledColumn[]): Figures {
  const rows = toDataFile(file).rows ?? Number.NaN;
  const quoted = file.stats?.replace(STRING_OR_NUMBER, (token) => (token.startsWith('"') ? token : `"${token}"`));
  const { minValues, maxValues, nullCount } = (JSON.parse(quoted || "null") ?? {}) as Statistics;
  // Statistics also count the rows that a deletion vector has taken out.
  const counted = rows + (file.deletionVector?.cardinality ?? 0);
  const figuresOf = (name: string): ColumnFigures => {
    if (Number.isNaN(rows)) return UNKNOWN;
    if (file.partitionValues && Object.hasOwn(file.partitionValues, name)) {
      const value = file.partitionValues[name];
      return value ? { counted, nulls: 0, min: value, max: value } : allNull(counted);
    }
    const nulls = Number(textOf(nullCount?.[name]));
    if (nulls === counted) return allNull(counted);
    const bounds = { min: textOf(minValues?.[name]), max: textOf(maxValues?.[name]) };
    return Number.isNaN(nulls) ? { ...UNKNOWN, ...bounds } : { counted, nulls, ...bounds };
  };
  return { rows, columns: new Map(columns.map(({ name, storedName }) => [name, figuresOf(storedName)])) };
}

function isBelow(column: Field, a: string, b: string): boolean {
  if (!isNumeric(column)) return a < b;
  if (Number(a) !== Number(b)) return Number(a) < Number(b);
  // Numbers that round to the same float are told apart by their digits.
  return a.startsWith("-") ? a > b : a < b;
}

function outer(column: Field, side: "min" | "max", a: ColumnFigures, b: ColumnFigures): string | null | undefined {
  const [first, second] = [a[side], b[side]];
  if (first === undefined || second === undefined) return undefined;
  if (first === null || second === null) return first ?? second;
  return isBelow(column, first, second) === (side === "min") ? first : second;
}

/** The figures of several files or partitions as one. */
export function combine(parts: readonly Figures[], columns: readonly Field[]): Figures {
  const [only] = parts;
  if (only && parts.length === 1) return only;
  const combined = (column: Field): ColumnFigures =>
    parts.reduce((sum, part) => {
      const next = part.columns.get(column.name) ?? UNKNOWN;
      return {
        counted: sum.counted + next.counted,
        nulls: sum.nulls + next.nulls,
        min: outer(column, "min", sum, next),
        max: outer(column, "max", sum, next),
      };
    }, allNull(0));
  return {
    rows: parts.reduce((sum, { rows }) => sum + rows, 0),
    columns: new Map(columns.map((column) => [column.name, combined(column)])),
  };
}
