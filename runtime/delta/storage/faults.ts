import { redact } from "../../define/secrets.js";
import { isMedallionError, MedallionError, messageOf } from "../../errors.js";

/** As Node, DuckDB and Rust each spell them. */
const FULL = /^(ENOSPC|EDQUOT): |No space left on device|Disk quota exceeded|not enough space on the disk/i;
const READ_ONLY = /^EROFS: |Read-only file system/i;
const DENIED = /^(EACCES|EPERM): |Permission denied|Operation not permitted/i;

function diskCause(message: string): string | undefined {
  if (FULL.test(message)) return "the disk is full. Free some space, and run it again.";
  if (READ_ONLY.test(message)) return "its file system is read-only.";
  if (DENIED.test(message)) return "permission denied. It is read-only or closed to this user.";
  return undefined;
}

const isStoreMessage = (message: string): boolean =>
  /Error performing |Generic (S3|MicrosoftAzure|GCS) error: /.test(message);

/** Whether the binding's message is about the disk or the store, and not about what a table holds. */
export const isStorageMessage = (message: string): boolean =>
  isStoreMessage(message) || (/\(os error \d+\)/.test(message) && diskCause(message) !== undefined);

/** The status with which the store answered, if it did. */
export function statusIn(message: string): number | undefined {
  const status = /status code: (\d{3})/.exec(message)?.[1];
  return status === undefined ? undefined : Number(status);
}

/** Of a store's answer only the code and the first line are kept: the rest may repeat the request and its signature. */
function storeCause(message: string): string {
  const status = statusIn(message);
  if (/Error performing (token|CreateSession)|metadata|credential/i.test(message.split(/https?:|status code/)[0] ?? ""))
    return `no credentials could be had. Set those that docs/storage.md lists. (${message.slice(0, 400)})`;
  if (status === undefined) {
    if (/redirect without LOCATION/.test(message)) return "the bucket is in another region. Set AWS_REGION.";
    const origin = /Error performing \w+ (https?:\/\/[^/ ]+)/.exec(message)?.[1];
    const store = origin ? `the store at ${origin}` : "the store";
    if (/timed out/i.test(message))
      return `${store} did not answer in time. Try again, or raise MEDALLION_STORE_TIMEOUT.`;
    return /HTTP error: /.test(message)
      ? `the connection to ${store} failed: ${message.replace(/.*: /s, "")}.`
      : message;
  }
  const [code, text] = ["Code", "Message"].map((tag) => new RegExp(`<${tag}>([^<\n]*)`).exec(message)?.[1]);
  const answer = `the store answered ${[status, code].filter(Boolean).join(" ")}${text ? ` (${text.trim()})` : ""}.`;
  if (status === 401 || status === 403) return `${answer} Check the credentials, and what they are allowed to do.`;
  if (status === 404) return `${answer} Check that the bucket exists: Medallion does not create it.`;
  if (status === 412) return "it changed while it was being read. Run it again.";
  return status === 507 ? `${answer} It is full.` : answer;
}

/** A failure of a disk or a store. `what` is such as `write /lake/gold/sales`. */
export function storageFailure(what: string, error: unknown): MedallionError {
  if (isMedallionError(error)) return error;
  const message = messageOf(error).replace(/^DELTA_\w+: /, "");
  const cause = isStoreMessage(message) ? redact(storeCause(message)) : (diskCause(message) ?? message);
  return new MedallionError("STORAGE_FAILED", `Could not ${what}: ${cause}`, { cause: error });
}

/** A full or read-only disk, wherever it struck: in Node, DuckDB or the binding. Undefined for any other error. */
export function asDiskFailure(error: unknown): MedallionError | undefined {
  const message = messageOf(error);
  const isFromDisk = /^(E[A-Z]+|IO Error): |\(os error \d+\)/.test(message) && !isMedallionError(error);
  if (!isFromDisk || !(FULL.test(message) || READ_ONLY.test(message))) return undefined;
  const path = (error as NodeJS.ErrnoException).path ?? /(?:file|directory) "([^"]+)"/.exec(message)?.[1];
  return storageFailure(`write ${path ?? "a working file"}`, error);
}
