// DuckDB reads a Parquet decimal of over 38 digits as a double, and gets most sizes of them wrong. It reads them
// exactly from a copy of the file whose footer states 38 digits, and then fails on a value that needs more.
import { chmod, constants, copyFile, open } from "node:fs/promises";
import { type DataType, isFloating, isWhole } from "../../define/data-type.js";
import { identifier, pathList } from "../../engines/duckdb/sql-text.js";
import type { Match } from "./headers.js";
import { invalidFile, type LocalFile, type Reading } from "./reading.js";

const MOST_DIGITS = 38;
const DOUBLE_DIGITS = 15;
/** In Thrift's compact form: the next field, a 32-bit integer. */
const NEXT_INTEGER = 0x15;

/** One node of the file's schema. */
interface Element {
  readonly name: string;
  /** The index of the column that it is part of. */
  readonly column: number;
  readonly precision: number;
  readonly scale: number;
  readonly bytes: number;
}

const isWide = ({ precision }: Element): boolean => precision > MOST_DIGITS;

const scanOf = (path: string): string => `read_parquet(${pathList([path])}, hive_partitioning = false)`;

async function schemaOf(path: string, { sql }: Reading): Promise<Element[]> {
  const [, ...rows] = await sql(`FROM parquet_schema(${pathList([path])})`);
  let column = -1;
  let childrenLeft = 0;
  return rows.map((row) => {
    if (childrenLeft === 0) column++;
    else childrenLeft--;
    childrenLeft += Number(row.num_children ?? 0);
    const logical = /scale=(\d+), precision=(\d+)/.exec(String(row.logical_type));
    const [scale, precision] = [Number(logical?.[1] ?? row.scale), Number(logical?.[2] ?? row.precision)];
    return { name: String(row.name), column, precision, scale, bytes: Number(row.type_length) };
  });
}

/** Thrift's form of a positive integer, padded to `length` bytes. */
function integerBytes(number: number, length = 1): number[] {
  const bytes: number[] = [];
  for (let rest = number * 2; rest > 0 || bytes.length < length; rest >>= 7) bytes.push((rest & 0x7f) | 0x80);
  return bytes.map((byte, index) => (index === bytes.length - 1 ? byte & 0x7f : byte));
}

/** An element states its scale and precision after its name, up to twice. The footer keeps its length. */
function narrowIn(footer: Buffer, schema: readonly Element[], narrowed: readonly Element[]): void {
  let at = 0;
  for (const element of schema) {
    const name = Buffer.from(element.name);
    const written = name.length < 0x80 ? Buffer.concat([Buffer.of(name.length), name]) : name;
    at = footer.indexOf(written, at) + written.length;
    if (!narrowed.includes(element)) continue;
    const scale = [NEXT_INTEGER, ...integerBytes(element.scale), NEXT_INTEGER];
    const precision = integerBytes(element.precision);
    const stated = Buffer.from([...scale, ...precision]);
    // The next element's digits come after its own name, which follows the byte that ends this one.
    const ending = footer.subarray(at, at + 32);
    for (let count = 0, from = 0; count < 2; count++) {
      const found = ending.indexOf(stated, from);
      if (found < 0 || ending.subarray(from, found).includes(0x18)) break;
      ending.set(integerBytes(MOST_DIGITS, precision.length), found + scale.length);
      from = found + stated.length;
    }
  }
}

async function narrowedCopy(file: LocalFile, edit: (footer: Buffer) => void, reading: Reading): Promise<string> {
  const path = reading.scratchPath(".parquet");
  await copyFile(file.path, path, constants.COPYFILE_FICLONE);
  await chmod(path, 0o600);
  const copy = await open(path, "r+");
  try {
    const end = (await copy.stat()).size - 8;
    const length = (await copy.read(Buffer.alloc(4), 0, 4, end)).buffer.readUInt32LE();
    const footer = (await copy.read(Buffer.alloc(length), 0, length, end - length)).buffer;
    edit(footer);
    await copy.write(footer, 0, length, end - length);
  } finally {
    await copy.close();
  }
  return path;
}

function hasDouble(type: DataType): boolean {
  if (type.kind === "array") return hasDouble(type.element.type);
  if (type.kind === "map") return hasDouble(type.value.type);
  return type.kind === "struct" ? type.fields.some((field) => hasDouble(field.type)) : isFloating(type);
}

/** DuckDB's double is right for a multiple of 8 bytes, as BigQuery writes. It serves where no declared digit is lost. */
async function servesAsDouble(
  path: string,
  match: Match,
  wide: readonly Element[],
  { sql }: Reading,
): Promise<boolean> {
  const { type } = match.column;
  if (!wide.every(({ bytes }) => bytes > 0 && bytes % 8 === 0)) return false;
  if (hasDouble(type)) return true;
  if (type.kind !== "decimal" && !isWhole(type)) return false;
  const limit = 10 ** (DOUBLE_DIGITS - (type.kind === "decimal" ? type.scale : 0));
  const beyond = `FROM ${scanOf(path)} WHERE abs(TRY_CAST(${identifier(match.header)} AS DOUBLE)) >= ${limit}`;
  return (await sql(`SELECT 1 ${beyond} LIMIT 1`)).length === 0;
}

/** The path of a file from which DuckDB reads these columns rightly: the file's own, unless they have such decimals. */
export async function withExactDecimals(file: LocalFile, matches: readonly Match[], reading: Reading): Promise<string> {
  const schema = await schemaOf(file.path, reading);
  const wideIn = (elements: readonly Element[], { index }: Match): Element[] =>
    elements.filter((element) => element.column === index && isWide(element));
  const misread: Match[] = [];
  for (const match of matches) {
    const wide = wideIn(schema, match);
    if (wide.length > 0 && !(await servesAsDouble(file.path, match, wide, reading))) misread.push(match);
  }
  if (misread.length === 0) return file.path;

  const narrowed = misread.flatMap((match) => wideIn(schema, match));
  const path = await narrowedCopy(file, (footer) => narrowIn(footer, schema, narrowed), reading);
  for (const match of misread) {
    const readsExactly = async (): Promise<boolean> => {
      await reading.sql(`SELECT max(hash(${identifier(match.header)})) FROM ${scanOf(path)}`);
      return wideIn(await schemaOf(path, reading), match).length === 0;
    };
    if (await readsExactly().catch(() => false)) continue;
    reading.signal.throwIfAborted();
    const { precision, scale } = wideIn(schema, match)[0] as Element;
    throw invalidFile(
      file.label,
      `has decimal(${precision}, ${scale}) values in "${match.header}" that cannot be read in ${MOST_DIGITS} digits. Export that column as text, or leave it out of the columns.`,
    );
  }
  return path;
}
