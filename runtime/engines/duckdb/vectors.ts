// Reads a column straight from DuckDB's memory. The client makes an object, or a native call, for each value.
import type * as DuckDB from "@duckdb/node-api";
import type * as Native from "@duckdb/node-bindings";
import { duckdbNative } from "./library.js";

/** A column of one chunk. What it gives for a null row means nothing. */
export type Decode = (vector: Native.Vector, count: number, validity: Validity) => ArrayLike<unknown>;

/** A bit for each row that is not null. Undefined if none is. */
export type Validity = Uint8Array | undefined;

export const isValid = (validity: Validity, row: number): boolean =>
  !validity || ((validity[row >> 3] as number) & (1 << (row & 7))) !== 0;

export function vectorAt(chunk: DuckDB.DuckDBDataChunk, index: number): [Native.Vector, Validity] {
  const vector = duckdbNative().data_chunk_get_vector(chunk.chunk, index);
  return [vector, duckdbNative().vector_get_validity(vector, Math.ceil(chunk.rowCount / 64) * 8) ?? undefined];
}

interface NumberArray<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBufferLike, offset: number, length: number): T;
}

export function numbers<T>(kind: NumberArray<T>, vector: Native.Vector, count: number): T {
  const { buffer, byteOffset } = duckdbNative().vector_get_data(vector, count * kind.BYTES_PER_ELEMENT);
  return new kind(buffer, byteOffset, count);
}

/** A string takes four words: its length, then either its bytes, or its first four and the address of them all. */
const WORDS = 4;
const LONGEST_INLINE = 12;
/** Less than a page of memory, so that every byte between two strings shares a page with one of them. */
const WIDEST_GAP = 64;
/** A substring keeps the text that it was cut from alive, so that is kept short. */
const LONGEST_RUN = 8192;

/** Cuts strings out of bytes. Decoding them all at once is far quicker, and right for those that are ASCII. */
function cutter({ buffer, byteOffset, length }: Uint8Array): (start: number, end: number) => string {
  const bytes = Buffer.from(buffer, byteOffset, length);
  let latin: string | undefined;
  return (start, end) => {
    if (end - start > LONGEST_RUN) return bytes.toString("utf8", start, end);
    for (let at = start; at < end; at++) if ((bytes[at] as number) > 127) return bytes.toString("utf8", start, end);
    latin ??= bytes.toString("latin1");
    return latin.slice(start, end);
  };
}

export const strings: Decode = (vector, count, validity) => {
  const words = numbers(Uint32Array, vector, count * WORDS);
  const lengthOf = (row: number): number => (isValid(validity, row) ? (words[row * WORDS] as number) : 0);
  // The top two bytes of an address may be a tag, and would not fit a number.
  const addressOf = (row: number): number =>
    ((words[row * WORDS + 3] as number) & 0xffff) * 2 ** 32 + (words[row * WORDS + 2] as number);
  const inline = cutter(new Uint8Array(words.buffer, words.byteOffset, words.byteLength));
  const values = new Array<string>(count);
  let cut = inline;
  let start = 0;
  let end = 0;
  for (let row = 0; row < count; row++) {
    const length = lengthOf(row);
    if (length <= LONGEST_INLINE) {
      values[row] = inline(row * WORDS * 4 + 4, row * WORDS * 4 + 4 + length);
      continue;
    }
    const address = addressOf(row);
    if (address < start || address + length > end) {
      // Strings mostly lie one after another, so one call fetches a run of them.
      start = address;
      end = address + length;
      for (let next = row + 1; next < count; next++) {
        if (lengthOf(next) <= LONGEST_INLINE) continue;
        const [from, to] = [addressOf(next), addressOf(next) + lengthOf(next)];
        if (from < start || from > end + WIDEST_GAP || to - start > LONGEST_RUN) break;
        end = Math.max(end, to);
      }
      const pointer = words.byteOffset + row * WORDS * 4 + 8;
      cut = cutter(duckdbNative().get_data_from_pointer(words.buffer as ArrayBuffer, pointer, end - start));
    }
    values[row] = cut(address - start, address - start + length);
  }
  return values;
};
