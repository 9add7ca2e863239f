import { isUtf8 } from "node:buffer";
import { redact } from "../../../runtime/api/internal.js";

/** A file is redacted in pieces of whole lines, so that a large one neither fills the memory nor holds the server. */
const PIECE_BYTES = 1 << 20;
const LONGEST_LINE_BYTES = 16 << 20;

function redactBytes(bytes: Buffer): Buffer {
  // Latin-1 gives back every byte as it was, whatever the encoding really is.
  const encoding = isUtf8(bytes) ? "utf8" : "latin1";
  return Buffer.from(redact(bytes.toString(encoding)), encoding);
}

/** The file without its secrets. Unless it is known to be text, one with a zero byte near its start is left as it is. */
export async function* withoutSecrets(file: AsyncIterable<Buffer>, isKnownText: boolean): AsyncGenerator<Buffer> {
  let isText: boolean | undefined;
  let held: Buffer[] = [];
  let size = 0;
  for await (const chunk of file) {
    isText ??= isKnownText || !chunk.includes(0);
    if (!isText) {
      yield chunk;
      continue;
    }
    size += chunk.length;
    const lineEnd = size < PIECE_BYTES ? 0 : chunk.lastIndexOf("\n") + 1;
    const cut = lineEnd === 0 && size >= LONGEST_LINE_BYTES ? chunk.length : lineEnd;
    if (cut === 0) {
      held.push(chunk);
      continue;
    }
    yield redactBytes(Buffer.concat([...held, chunk.subarray(0, cut)]));
    held = [chunk.subarray(cut)];
    size = chunk.length - cut;
  }
  if (size > 0) yield redactBytes(Buffer.concat(held));
}
