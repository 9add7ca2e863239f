// JSON files beside the control table's log. Each can be made again, so a damaged one counts as absent.
import { FORMAT } from "../delta/ledger-format.js";
import type { Storage } from "../delta/storage.js";

const pathOf = (name: string): string => `_medallion/${name}.json`;

export async function readNote<T>(storage: Storage, name: string): Promise<T | undefined> {
  const text = await storage.read(pathOf(name));
  try {
    const { format, content } = JSON.parse(text ?? "{}") as { format?: number; content?: T };
    return format === FORMAT ? content : undefined;
  } catch {
    return undefined;
  }
}

export function writeNote(storage: Storage, name: string, content: object): Promise<void> {
  return storage.write(pathOf(name), JSON.stringify({ format: FORMAT, content }));
}
