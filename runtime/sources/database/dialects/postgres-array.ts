const PIECE = /[{}]|"((?:[^"\\]|\\.)*)"|[^{},"]+/gs;

/** The elements in an array's text, nested as they are there. One that does not count from 1 stays text. */
export function splitArray(text: string): unknown {
  if (!text.startsWith("{")) return text;
  const open: unknown[][] = [[]];
  for (const [piece, quoted] of text.matchAll(PIECE)) {
    if (piece === "{") {
      open.push([]);
      continue;
    }
    const bare = piece === "NULL" ? null : piece;
    const item = piece === "}" ? open.pop() : (quoted?.replace(/\\(.)/gs, "$1") ?? bare);
    open.at(-1)?.push(item);
  }
  return open[0]?.[0];
}
