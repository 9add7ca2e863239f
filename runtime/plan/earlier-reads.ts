import { digest } from "../define/digest.js";
import type { Ledger, LedgerEntry } from "../ledger/ledger.js";
import type { Cause } from "./causes.js";
import type { AssetFacts } from "./facts.js";
import type { PartitionSet } from "./partition-set.js";

/** Names an entry's rows in a way that holds on a branch, after its promotion and after a restore, as no version does. */
export const rowsRunOf = (entry: LedgerEntry): string => entry.rowsRun ?? entry.run;

const links = new WeakMap<LedgerEntry, { readonly text: string; readonly digest: string }>();

/** Every step of a backfill goes over all the entries before its own, so each one's digest is kept. */
function extended(last: string, key: string, entry: LedgerEntry, foreignVersion: number | undefined): string {
  const text = `${last} ${rowsRunOf(entry)} ${foreignVersion ?? ""} ${key}`;
  const kept = links.get(entry);
  const link = kept?.text === text ? kept : { text, digest: digest(text) };
  links.set(entry, link);
  return link.digest;
}

/** What each of an asset's partitions sees as `earlier`. */
export class EarlierReads {
  readonly #set: PartitionSet;
  readonly #ledger: Ledger | undefined;
  /** For each key, a digest of the rows before it. Each is made from the last, so all of them take one pass. */
  readonly #digests: string[] = [""];

  constructor({ partitions, ledger }: Pick<AssetFacts, "partitions" | "ledger">) {
    // Periods from before a start that was moved still count, so that a running total keeps its beginning.
    this.#set = partitions.isPeriods ? partitions.withRetired(ledger) : partitions;
    this.#ledger = ledger;
  }

  keysBefore(key: string): string[] {
    return this.#set.keys.slice(0, Math.max(0, this.#set.indexOf(key)));
  }

  digestBefore(key: string): string {
    const index = Math.max(0, this.#set.indexOf(key));
    while (this.#digests.length <= index) {
      const [last, next] = [this.#digests.at(-1) as string, this.#set.keys[this.#digests.length - 1] as string];
      const { entry, foreignVersion } = this.#ledger?.partitions.get(next) ?? {};
      this.#digests.push(entry ? extended(last, next, entry, foreignVersion) : last);
    }
    return this.#digests[index] as string;
  }

  causes(key: string, entry: LedgerEntry): Cause[] {
    // An entry without it was built by other code, and is reported as that.
    if (entry.earlier === undefined || entry.earlier === this.digestBefore(key)) return [];
    return [{ kind: "data", text: "an earlier partition changed" }];
  }
}
