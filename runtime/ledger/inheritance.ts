import { dataVersionOf, type Inherited, type Ledger, loadedVersionOf } from "./ledger.js";

/** What a branch's table took of this partition from main's, if anything. */
export function inheritedOf(ledger: Ledger | undefined, key: string): Inherited | undefined {
  const partitions = ledger?.base?.partitions;
  return partitions && Object.hasOwn(partitions, key) ? partitions[key] : undefined;
}

/** Whether the partition's rows are still those that the branch took from main. */
export function hasMainRows(ledger: Ledger | undefined, key: string): boolean {
  return dataVersionOf(ledger?.partitions.get(key)) === inheritedOf(ledger, key)?.rowsAt;
}

/** Whether its entry is main's too. A rebuild that gave the same rows leaves them main's, under an entry of its own. */
export function isUntouched(ledger: Ledger | undefined, key: string): boolean {
  return hasMainRows(ledger, key) && ledger?.partitions.get(key)?.entryVersion === inheritedOf(ledger, key)?.entryAt;
}

/** The partitions of a branch's table that were built on the branch. */
export function builtOnBranch(ledger: Ledger): string[] {
  return [...ledger.partitions.keys()].filter((key) => !isUntouched(ledger, key)).sort();
}

/** The partitions whose rows in main, or whose quarantined rows, are no longer those that the branch started from. */
export function movedInMain(ledger: Ledger, main: Ledger | undefined): string[] {
  const keys = new Set([...Object.keys(ledger.base?.partitions ?? {}), ...(main?.partitions.keys() ?? [])]);
  return [...keys].filter((key) => {
    const [then, now] = [inheritedOf(ledger, key), main?.partitions.get(key)];
    return (
      main?.table !== ledger.base?.table ||
      then?.dataVersion !== dataVersionOf(now) ||
      then?.quarantined !== now?.entry?.quarantined
    );
  });
}

/** Whether main's rows of the partition are the ones that a promotion brought from this very entry. */
export function isPromoted(ledger: Ledger, main: Ledger | undefined, key: string): boolean {
  const [own, now] = [ledger, main].map((each) => each?.partitions.get(key));
  const mark = now?.entry?.promoted;
  return mark?.table === ledger.table && mark.version === own?.entryVersion && mark.dataVersion === dataVersionOf(now);
}

/** A table's data versions as an entry cites them. */
export interface Citation {
  readonly table: string | null;
  readonly version: number;
  dataVersion(key: string): number | undefined;
}

/** Partitions that a branch left alone go by main's versions, so what main built from them is current on the branch. */
export function citationOf(ledger: Ledger | undefined, keys: readonly string[]): Citation {
  if (ledger?.base && keys.every((key) => hasMainRows(ledger, key))) {
    const { table, version } = ledger.base;
    const dataVersion = (key: string): number | undefined =>
      ledger.partitions.has(key) ? inheritedOf(ledger, key)?.dataVersion : undefined;
    return { table, version, dataVersion };
  }
  return {
    table: ledger?.table ?? null,
    version: ledger?.version ?? -1,
    dataVersion: (key) => dataVersionOf(ledger?.partitions.get(key)),
  };
}

/** Whether the partition's rows are those that the branch took from main, migrated or not. */
export function hasMainLoads(ledger: Ledger | undefined, key: string): boolean {
  return loadedVersionOf(ledger?.partitions.get(key)) === inheritedOf(ledger, key)?.rowsAt;
}

/** As `citationOf`, but with the data versions that the rows had before any migration. */
export function loadCitationOf(ledger: Ledger | undefined, keys: readonly string[]): Citation {
  if (ledger?.base && keys.every((key) => hasMainLoads(ledger, key))) {
    const dataVersion = (key: string): number | undefined => {
      const inherited = ledger.partitions.has(key) ? inheritedOf(ledger, key) : undefined;
      return inherited?.loadedIn ?? inherited?.dataVersion;
    };
    return { table: ledger.base.table, version: ledger.base.version, dataVersion };
  }
  return {
    table: ledger?.table ?? null,
    version: ledger?.version ?? -1,
    dataVersion: (key) => loadedVersionOf(ledger?.partitions.get(key)),
  };
}
