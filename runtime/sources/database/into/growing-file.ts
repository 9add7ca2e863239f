import { existsSync } from "node:fs";
import { open } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";

const CHUNK_BYTES = 1 << 20;
const PAUSE_MS = 5;

/** The bytes of a new file, as `writing` appends them. It fails if that does. */
export async function* growingFile(path: string, writing: Promise<unknown>): AsyncGenerator<Buffer> {
  let isOver = false;
  const end = (): void => {
    isOver = true;
  };
  writing.then(end, end);
  while (!isOver && !existsSync(path)) await sleep(PAUSE_MS);
  if (isOver) await writing;
  const file = await open(path);
  try {
    for (;;) {
      // Only a read that starts after the last write can tell that nothing is left.
      const isLast = isOver;
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, null);
      if (bytesRead > 0) yield buffer.subarray(0, bytesRead);
      else if (isLast) break;
      else await sleep(PAUSE_MS);
    }
    await writing;
  } finally {
    await file.close();
  }
}
