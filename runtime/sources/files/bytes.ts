import { open } from "node:fs/promises";

/** Up to `length` bytes from `position`. A negative one counts from the end. */
export async function bytesAt(path: string, position: number, length: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const start = position < 0 ? Math.max(0, size + position) : position;
    const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - start)));
    return buffer.subarray(0, (await file.read(buffer, 0, buffer.length, start)).bytesRead);
  } finally {
    await file.close();
  }
}
