import type { DataType } from "../../define/data-type.js";
import { exactDate } from "../../define/scalar-values.js";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const MILLION = 1_000_000;
/** Past this, a native copy beats a loop. */
const LONGEST_COPIED = 128;
/** More than any value that is copied by a loop, with its label. */
const ROOM_FOR_A_VALUE = 256;

/** JSON, written straight as bytes. Joining strings instead spends most of its time on garbage. */
export class JsonBytes {
  length = 0;
  #bytes = Buffer.allocUnsafe(1 << 12);

  #reserve(count: number): Buffer {
    if (this.length + count > this.#bytes.length)
      this.#bytes = Buffer.concat([this.#bytes.subarray(0, this.length)], 2 * (this.length + count));
    return this.#bytes;
  }

  /** What was written. It is good until the next write. */
  take(): Buffer {
    const written = this.#bytes.subarray(0, this.length);
    this.length = 0;
    return written;
  }

  /** Any JSON text. */
  text(text: string): void {
    this.length += this.#reserve(3 * text.length).write(text, this.length);
  }

  /** Short JSON text that is known to be ASCII. */
  ascii(text: string): void {
    const bytes = this.#reserve(ROOM_FOR_A_VALUE);
    let at = this.length;
    for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
    this.length = at;
  }

  /**
   * Writes the commonest values of the commonest types, after a label. False, with nothing written, for any other:
   * `encoderFor` has the last word on what fits.
   */
  plain(label: string, kind: DataType["kind"], value: unknown): boolean {
    const start = this.length;
    this.ascii(label);
    if (this.#value(kind, value)) return true;
    this.length = start;
    return false;
  }

  #value(kind: DataType["kind"], value: unknown): boolean {
    if (typeof value === "string")
      return (kind === "string" || (kind === "date" && exactDate(value) === value)) && this.#string(value);
    if (typeof value === "boolean") {
      if (kind === "boolean") this.ascii(value ? "true" : "false");
      return kind === "boolean";
    }
    if (typeof value !== "number" || (kind !== "int" && kind !== "double") || Object.is(value, -0)) return false;
    if ((value | 0) === value) this.#integer(value);
    else if (kind === "double" && Number.isFinite(value)) this.#fraction(value);
    else return false;
    return true;
  }

  /** Printing a double is slow, and most in data have six decimals at most. The division rounds as reading the text will. */
  #fraction(value: number): void {
    const millionths = Math.round(Math.abs(value) * MILLION);
    if (Math.abs(value) >= 2 ** 31 || millionths / MILLION !== Math.abs(value)) {
      this.ascii(String(value));
      return;
    }
    const whole = Math.floor(millionths / MILLION);
    if (value < 0) this.ascii("-");
    this.#integer(whole);
    // The leading 1 keeps the zeros after it, and then gives its place to the point.
    this.#integer(MILLION + millionths - whole * MILLION);
    this.#bytes[this.length - 7] = POINT;
  }

  #string(value: string): boolean {
    if (value.length > LONGEST_COPIED) return false;
    const bytes = this.#reserve(ROOM_FOR_A_VALUE);
    let at = this.length;
    bytes[at++] = QUOTE;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return false;
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.length = at;
    return true;
  }

  #integer(value: number): void {
    const bytes = this.#reserve(ROOM_FOR_A_VALUE);
    if (value < 0) bytes[this.length++] = MINUS;
    let rest = Math.abs(value) >>> 0;
    for (let power = 10; power <= rest; power *= 10) this.length++;
    let at = this.length++;
    do {
      bytes[at--] = ZERO + (rest % 10);
      rest = (rest / 10) >>> 0;
    } while (rest > 0);
  }
}
