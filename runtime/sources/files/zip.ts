import zlib from "node:zlib";
import crc32 from "crc-32";
import yauzl, { type Entry } from "yauzl";
import { isMedallionError, MedallionError, messageOf } from "../../errors.js";
import type { FilesOptions } from "./options.js";
import { cutShort, invalidFile, type LocalFile } from "./reading.js";

const MOST_ENTRIES = 100_000;

/** Node's own is quicker, and came with 20.15. */
const checksumOf: (bytes: Buffer, before: number) => number = zlib.crc32 ?? crc32.buf;

/** How much more one archive may unpack to, with all that is nested in it. */
export class UnpackLimit {
  readonly #label: string;
  readonly #limit: number;
  #spent = 0;

  constructor(label: string, { maxUnpackedBytes = 8 * 2 ** 30 }: FilesOptions) {
    this.#label = label;
    this.#limit = maxUnpackedBytes;
  }

  spend(bytes: number): void {
    this.#spent += bytes;
    if (this.#spent <= this.#limit) return;
    throw new MedallionError(
      "LIMIT_EXCEEDED",
      `${this.#label} unpacks to more than ${this.#limit} bytes. If it is meant to, raise maxUnpackedBytes.`,
    );
  }
}

export interface ZipMember {
  readonly name: string;
  /** As the archive states it. Reading more than this is an error. */
  readonly size: number;
  bytes(): AsyncGenerator<Buffer>;
}

/** Gives `use` the files of a zip, by name. */
export async function withZip<T>({ path, label }: LocalFile, use: (members: ZipMember[]) => Promise<T>): Promise<T> {
  function damaged(error: unknown): never {
    if (isMedallionError(error)) throw error;
    const escaping = /^(?:invalid relative|absolute) path: (.*)/s.exec(messageOf(error))?.[1];
    if (escaping)
      throw invalidFile(label, `holds ${JSON.stringify(escaping)}, which leads outside its folder. Zip it again.`);
    throw cutShort(label, messageOf(error).replace(/\.( .*)?$/s, ""));
  }
  const zip = await yauzl.openPromise(path, { autoClose: false }).catch(damaged);

  async function* bytesOf(entry: Entry): AsyncGenerator<Buffer> {
    if (entry.isEncrypted()) throw invalidFile(label, "is protected by a password. Unpack it first.");
    if (!entry.canDecodeFileData()) throw invalidFile(label, "is not compressed with Deflate. Unpack it first.");
    let checksum = 0;
    try {
      for await (const chunk of await zip.openReadStreamPromise(entry)) {
        checksum = checksumOf(chunk, checksum);
        yield chunk;
      }
    } catch (error) {
      damaged(error);
    }
    if (checksum >>> 0 !== entry.crc32) throw cutShort(label, `${entry.fileName} does not match its checksum`);
  }

  try {
    if (zip.entryCount > MOST_ENTRIES) {
      throw new MedallionError("LIMIT_EXCEEDED", `${label} holds more than ${MOST_ENTRIES} files. Split it.`);
    }
    const members: ZipMember[] = [];
    try {
      for await (const entry of zip.eachEntry()) {
        if (entry.fileName.endsWith("/")) continue;
        members.push({ name: entry.fileName, size: entry.uncompressedSize, bytes: () => bytesOf(entry) });
      }
    } catch (error) {
      damaged(error);
    }
    return await use(members.sort((a, b) => (a.name < b.name ? -1 : 1)));
  } finally {
    zip.close();
  }
}
