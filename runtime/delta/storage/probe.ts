import { MedallionError, messageOf } from "../../errors.js";
import type { NativeBucket } from "../binding.js";
import { statusIn, storageFailure } from "./faults.js";

interface Probed {
  readonly native: NativeBucket;
  locationOf(key: string): string;
}

const isUnknownRequest = (error: unknown): boolean =>
  /status code: 501|NotImplemented|not (yet )?(implemented|supported)/i.test(messageOf(error));

/**
 * Refuses a store that lacks what a writer needs. `key` has to be new: an object that was there before may have come
 * from a backup, and says nothing of what the store does.
 */
export async function probeStore(bucket: Probed, root: string, key: string): Promise<void> {
  const unsafe = (finding: string): MedallionError =>
    new MedallionError(
      "STORE_UNSUPPORTED",
      `${root} ${finding}, so two writers could lose each other's commits. No table was touched. Use a store with conditional writes, or only read this one.`,
    );
  const undeletable = (finding: string): MedallionError =>
    new MedallionError(
      "STORE_UNSUPPORTED",
      `${root} ${finding}, so nothing could ever be removed from the lake. No table was touched. Use a store that can delete in bulk, or only read this one.`,
    );
  const failure = (verb: string, error: unknown): MedallionError =>
    storageFailure(`${verb} ${bucket.locationOf(key)}`, error);

  const create = (): Promise<boolean> =>
    bucket.native
      .create(key, "Medallion tests here that a conditional write is turned down.\n", "probe")
      .catch((error) => {
        throw isUnknownRequest(error) ? unsafe("does not take conditional writes") : failure("write", error);
      });
  const head = () => bucket.native.head(key).catch((error) => Promise.reject(failure("read", error)));
  const remove = (): Promise<void> =>
    bucket.native.remove([key]).catch((error) => {
      const isUnknown = isUnknownRequest(error) || [400, 404, 405].includes(statusIn(messageOf(error)) ?? 0);
      throw isUnknown ? undeletable("does not take a request to delete in bulk") : failure("remove", error);
    });

  await create();
  try {
    // Some stores ignore the condition and say nothing, so only a write that is turned down shows that it holds.
    if (await create()) throw unsafe("ignores the condition of a conditional write");
    const found = await head();
    if (found && !found.writer) throw unsafe("drops the metadata by which a writer knows its own commit");
  } catch (error) {
    await remove().catch(() => {});
    throw error;
  }
  await remove();
  if (await head()) throw undeletable("ignores a request to delete in bulk");
}
