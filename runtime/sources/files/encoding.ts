import { isUtf8 } from "node:buffer";
import { createReadStream, createWriteStream } from "node:fs";
import { stat, truncate } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { TextDecoder } from "node:util";
import { bytesAt } from "./bytes.js";
import { ambiguousFile, cutShort, invalidFile, type LocalFile, type Reading } from "./reading.js";

export const HEAD_BYTES = 256 * 1024;
export const LINE_END = /\r\n|\r|\n/g;

export const lineEndsIn = (text: string): number => text.match(LINE_END)?.length ?? 0;

/** A file in UTF-8, perhaps with a byte-order mark. */
export interface TextFile extends LocalFile {
  /** What it was saved in. */
  readonly encoding: string;
}

const chunksOf = (path: string, signal: AbortSignal): AsyncIterable<Buffer> =>
  createReadStream(path, { highWaterMark: 2 ** 20, signal });

/** What the first bytes prove. UTF-16 shows even without a mark, as a zero in every other byte. */
function markedEncoding(head: Buffer, label: string): string | undefined {
  const start = head.toString("hex", 0, 4);
  if (start === "fffe0000" || start === "0000feff") throw invalidFile(label, "is in UTF-32. Save it as UTF-8.");
  if (start.startsWith("efbbbf")) return "utf-8";
  if (start.startsWith("fffe") || /^(?!00)..00(?!00)..00/.test(start)) return "utf-16le";
  return start.startsWith("feff") || /^00(?!00)..00(?!00)../.test(start) ? "utf-16be" : undefined;
}

/** Whether bytes are UTF-8, but for a character that their end may have split. */
const startsAsUtf8 = (bytes: Buffer): boolean =>
  [0, 1, 2, 3].some((cut) => isUtf8(bytes.subarray(0, bytes.length - cut)));

async function isAllUtf8(path: string, signal: AbortSignal): Promise<boolean> {
  let split: Buffer = Buffer.alloc(0);
  for await (const chunk of chunksOf(path, signal)) {
    const bytes = split.length > 0 ? Buffer.concat([split, chunk]) : chunk;
    const cut = [0, 1, 2, 3].find((length) => isUtf8(bytes.subarray(0, bytes.length - length)));
    if (cut === undefined) return false;
    split = bytes.subarray(bytes.length - cut);
  }
  return split.length === 0;
}

async function firstUndecodableLine({ path }: LocalFile, encoding: string, signal: AbortSignal): Promise<number> {
  const decoder = new TextDecoder(encoding);
  let line = 1;
  let before = "";
  for await (const chunk of chunksOf(path, signal)) {
    const text = decoder.decode(chunk, { stream: true });
    const at = text.indexOf("\uFFFD");
    line += lineEndsIn(before + (at < 0 ? text : text.slice(0, at))) - before.length;
    if (at >= 0) break;
    before = text.endsWith("\r") ? "\r" : "";
  }
  return line;
}

async function* decoded(file: LocalFile, encoding: string, signal: AbortSignal): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  for await (const chunk of chunksOf(file.path, signal)) {
    let text: string;
    try {
      // Always as a stream, since some versions of Node otherwise read Windows-1252 as Latin-1.
      text = decoder.decode(chunk, { stream: true });
    } catch {
      const line = await firstUndecodableLine(file, encoding, signal);
      throw invalidFile(file.label, `has bytes that are not ${encoding}, on line ${line}. Mend them, or set encoding.`);
    }
    yield text;
  }
  try {
    decoder.decode();
  } catch {
    throw cutShort(file.label, "it ends in the middle of a character");
  }
}

/** UTF-8 if all of it is; Windows-1252 if it looks like a Western language; otherwise the file cannot say. */
async function detectEncoding(file: LocalFile, signal: AbortSignal): Promise<string> {
  const asUtf8 = new TextDecoder();
  const count = (text: string, pattern: RegExp): number => text.match(pattern)?.join("").length ?? 0;
  const seen = { invalid: 0, valid: 0, high: 0, inRuns: 0, unassigned: 0 };
  for await (const chunk of chunksOf(file.path, signal)) {
    const text = asUtf8.decode(chunk, { stream: true });
    const [invalid, bytes] = [count(text, /\uFFFD+/g), chunk.toString("latin1")];
    // A replacement character that the file itself holds is valid.
    seen.invalid += invalid - count(bytes, /\xEF\xBF\xBD/g) / 3;
    seen.valid += count(text, /[\u0080-\uFFFC]+/g);
    seen.high += count(bytes, /[\x80-\xFF]+/g);
    seen.inRuns += count(bytes, /[\x80-\x9F\xA1-\xFF]{4,}/g);
    seen.unassigned += count(bytes, /[\x81\x8D\x8F\x90\x9D]/g);
  }
  const endsInPart = asUtf8.decode() !== "";
  // An accented letter that ends a Windows-1252 file looks like the start of a UTF-8 character.
  if (seen.invalid <= 0 && (!endsInPart || seen.high > 1)) return "utf-8";
  const isOtherScript = seen.unassigned > 0 || seen.inRuns > seen.high / 3;
  const isMixed = seen.valid * 20 > seen.invalid;
  if (!isOtherScript && !isMixed) return "windows-1252";
  const line = await firstUndecodableLine(file, "utf-8", signal);
  const problem =
    seen.valid > seen.invalid || !isOtherScript
      ? `mixes UTF-8 with another encoding, first on line ${line}. Mend that line, or set encoding.`
      : `is neither UTF-8 nor Windows-1252, as line ${line} shows. Set encoding, as "windows-1251" or "shift_jis".`;
  throw ambiguousFile(file.label, problem);
}

/** DOS programs end a text file with Ctrl-Z, which is no part of its text. */
async function endMarkLength(path: string): Promise<number> {
  const end = (await bytesAt(path, -512, 512)).toString("latin1");
  let length = 0;
  const text = end.trimEnd();
  while (text.at(-1 - length) === "\x1a") length++;
  return length && length + end.length - text.length;
}

async function withoutEndMark(file: TextFile, reading: Reading): Promise<TextFile> {
  const length = await endMarkLength(file.path);
  if (length === 0) return file;
  const path = reading.scratchPath("");
  await pipeline(createReadStream(file.path), createWriteStream(path), { signal: reading.signal });
  await truncate(path, (await stat(path)).size - length);
  return { ...file, path };
}

/** With `trustStart`, a file that starts as UTF-8 is not read to its end, and whoever parses it has to check. */
export async function asUtf8(file: LocalFile, reading: Reading, trustStart: boolean): Promise<TextFile> {
  const { options, signal } = reading;
  const head = await bytesAt(file.path, 0, HEAD_BYTES);
  const isTrusted =
    trustStart && head.length === HEAD_BYTES && startsAsUtf8(head) && (await endMarkLength(file.path)) === 0;
  const stated = markedEncoding(head, file.label) ?? (options.encoding && new TextDecoder(options.encoding).encoding);
  const isWhole = head.length < HEAD_BYTES ? isUtf8(head) : !isTrusted && (await isAllUtf8(file.path, signal));
  const encoding = stated || (isTrusted || isWhole ? "utf-8" : await detectEncoding(file, signal));
  if (encoding === "utf-8") {
    if (!isTrusted && !isWhole) for await (const _ of decoded(file, encoding, signal));
    return withoutEndMark({ ...file, encoding }, reading);
  }
  const path = reading.scratchPath("");
  await pipeline(decoded(file, encoding, signal), createWriteStream(path));
  return withoutEndMark({ ...file, path, encoding }, reading);
}

export const textOf = (file: TextFile, signal: AbortSignal): AsyncIterable<string> => decoded(file, "utf-8", signal);
