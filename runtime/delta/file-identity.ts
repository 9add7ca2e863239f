import { type DataFile, layoutOf } from "./actions.js";
import { linkedVector } from "./deletion-vector.js";
import type { Storage } from "./storage.js";

const UNIQUE_NAME = /[^/]*[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}[^/]*$/;

/** Names a file's rows. It stays the same when a branch links the file, a promotion copies it, or its lake is moved. */
export function fileIdentity(storage: Storage, file: DataFile): string {
  const name = UNIQUE_NAME.exec(file.path.slice(file.path.lastIndexOf("/") + 1))?.[0] ?? storage.urlOf(file.path);
  const vector = file.deletionVector && linkedVector(storage, file.deletionVector);
  return `${name} ${file.size} ${layoutOf(file)} ${vector?.pathOrInlineDv ?? ""} ${vector?.offset ?? ""}`;
}
