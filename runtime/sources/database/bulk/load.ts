import type { ConnectorReadContext, QueryRows } from "../../../define/body.js";
import { type Field, isWhole, typeName } from "../../../define/data-type.js";
import { identifier } from "../../../engines/duckdb/sql-text.js";
import type { Connection, SourceColumn } from "../dialect.js";
import { checksumOfSum, linesHash } from "../observing/checksum.js";
import type { Range, Selection } from "../select.js";
import { type LineFormat, unescaped } from "./format.js";
import { LineFiles } from "./line-files.js";

type Cell = readonly [cell: string, column: SourceColumn];

export interface Loaded {
  /** Undefined if there are none. `length` is their number. */
  readonly rows: (QueryRows & { readonly length: number }) | undefined;
  readonly checksum: string | undefined;
}

export interface Part {
  readonly range: Range | undefined;
  connection(): Promise<Connection>;
}

/** Lines are not converted, so a column that is declared with another type than the source's needs JavaScript. */
export function keepsTypes({ columns }: Selection, declared: readonly Field[]): boolean {
  return columns.every(([name, { type }]) => {
    const target = declared.find((column) => column.name === name)?.type;
    if (!target) return false;
    const isCastLater = (isWhole(target) && isWhole(type)) || (target.kind === "float" && type.kind === "double");
    return isCastLater || typeName(target) === typeName(type);
  });
}

function selected(format: LineFormat, name: string, [cell, column]: Cell): string {
  const { kind } = column.type;
  const value = `${kind === "string" ? unescaped(cell) : format.value(cell, column)} AS ${identifier(name)}`;
  const alwaysFits = ["string", "binary", "boolean"].includes(kind);
  return alwaysFits ? value : `${value}, ${cell} AS ${identifier(`__written:${name}`)}`;
}

/**
 * Brings the rows into files that DuckDB reads by itself. With `hashes`, it also gives the checksum that observing
 * these very rows would give. Undefined if some row cannot come this way.
 */
export async function loadLines(
  format: LineFormat,
  selection: Selection,
  parts: readonly Part[],
  { scratchPath, sql }: Pick<ConnectorReadContext, "scratchPath" | "sql">,
  hashes: boolean,
): Promise<Loaded | undefined> {
  const cells = selection.columns.map(([, column], at): Cell => [`c${at}`, column]);
  const inFileOrder = (format.cellOrder?.(selection) ?? [...cells.keys()]).map((at) => `c${at}`);
  const hashedText = hashes && format.hashedText?.(cells);
  const hash = hashes && !hashedText ? linesHash(selection) : undefined;
  let sum = Promise.resolve(0n);
  let isOver = false;
  const addToSum = (path: string): void => {
    const rowHash = `CAST('0x' || substr(sha256(${hashedText}), 1, 15) AS BIGINT)`;
    const query = `SELECT CAST(sum(${rowHash}) AS VARCHAR) AS part FROM ${files.scan([path], inFileOrder)}`;
    sum = sum.then(async (total) => (isOver ? total : total + BigInt((await sql(query))[0]?.part as string)));
    sum.catch(() => {});
  };
  const files: LineFiles = new LineFiles(() => scratchPath(".tsv"), {
    written: (bytes) => hash?.update(bytes),
    finished: (path) => hashedText && addToSum(path),
  });
  const take = (line: string | Buffer): void => {
    if (isOver) throw new Error("another range has ended the load.");
    files.add(line);
  };
  try {
    const sent = parts.map(async (part) => format.send(await part.connection(), selection, part.range, take));
    if ((await Promise.all(sent)).includes(false)) return undefined;
    files.finish();
    const list = selection.columns.map(([name], at) => selected(format, name, cells[at] as Cell)).join(", ");
    const length = files.rows;
    return {
      rows:
        length > 0 ? { "~query": `SELECT ${list} FROM ${files.scan(files.paths, inFileOrder)}`, length } : undefined,
      checksum: hashedText ? checksumOfSum(selection, length > 0 ? await sum : undefined) : hash?.digest("hex"),
    };
  } finally {
    // The step's connection runs one statement at a time.
    isOver = true;
    await sum.catch(() => {});
  }
}
