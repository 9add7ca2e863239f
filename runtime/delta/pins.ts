import { MedallionError } from "../errors.js";
import { expectKnownFormat, FORMAT, type Mark } from "./ledger-format.js";
import type { Storage } from "./storage.js";

/*
 * Which of a table's old versions vacuum keeps: all from its horizon on, and those that are pinned.
 * Invariant: vacuum moves the horizon and then reads the pins; a holder writes its pin and then reads the horizon.
 * So whichever way they race, either the version is kept or the pin is refused.
 */

const PINS = "_medallion/pins";
const HORIZON = "_medallion/horizon.json";

export interface Pin extends Mark {
  readonly holder: string;
  /** When it lapses, for a holder that nobody would know to let go for if its process were killed. */
  readonly until?: number | undefined;
}

/** Safe as a folder's name, also where case does not count. */
const folderOf = (holder: string): string =>
  `${PINS}/${holder.replace(/[^a-z0-9_-]/gu, (character) => `~${character.codePointAt(0)?.toString(16)}~`)}`;

const tableIn = (lake: Storage, key: string): Storage => lake.child(key.replace(".", "/"));

async function readRecord<T>(storage: Storage, name: string): Promise<T | undefined> {
  const text = await storage.read(name);
  // A machine that lost power can leave an empty file.
  if (!text) return undefined;
  const { format, ...record } = JSON.parse(text) as { format: number };
  expectKnownFormat(format, storage.pathOf(name));
  return record as T;
}

async function pinNames(lake: Storage, folder: string, key: string): Promise<string[]> {
  return (await lake.list(folder)).filter((name) => name.startsWith(`${key}@`)).map((name) => `${folder}/${name}`);
}

/** Every pin on the table of this key. One whose `table` is another id was put on a table that has been deleted. */
export async function pinnedVersions(lake: Storage, key: string): Promise<Pin[]> {
  const names = await Promise.all((await lake.list(PINS)).map((holder) => pinNames(lake, `${PINS}/${holder}`, key)));
  return (await Promise.all(names.flat().map((name) => readRecord<Pin>(lake, name)))).filter(
    (pin): pin is Pin => pin !== undefined && (pin.until ?? Infinity) > Date.now(),
  );
}

/** The oldest version that vacuum has left whole, pins apart. `table` is the table's id. */
export async function horizonOf(storage: Storage, table: string): Promise<number> {
  const horizon = await readRecord<Mark>(storage, HORIZON);
  return horizon?.table === table ? horizon.version : 0;
}

/** For vacuum, before it reads the pins. */
export async function moveHorizon(storage: Storage, { table, version }: Mark): Promise<void> {
  if (version > (await horizonOf(storage, table)))
    await storage.write(HORIZON, JSON.stringify({ format: FORMAT, table, version }));
}

function expired(key: string, version: number, horizon: number): MedallionError {
  const message = `Version ${version} of ${key} is past its retention, and vacuum has removed it. The oldest that is kept is version ${horizon}.`;
  return new MedallionError("VERSION_EXPIRED", message);
}

const isOn = ({ table, version }: Mark, pin: Pin): boolean => pin.table === table && pin.version === version;

/** Refuses a version that vacuum has given up. Call it before reading an old one. */
export async function expectRetained(lake: Storage, key: string, mark: Mark): Promise<void> {
  const horizon = await horizonOf(tableIn(lake, key), mark.table);
  if (mark.version >= horizon || (await pinnedVersions(lake, key)).some((pin) => isOn(mark, pin))) return;
  throw expired(key, mark.version, horizon);
}

/** Keeps a version from vacuum until `holder` lets go. Pins add up, and nothing is written in the table's folder. */
export async function pinVersion(
  lake: Storage,
  holder: string,
  key: string,
  { table, version, until }: Omit<Pin, "holder">,
): Promise<void> {
  const wasPinned = (await pinnedVersions(lake, key)).some((pin) => isOn({ table, version }, pin));
  const name = `${folderOf(holder)}/${key}@${version}.json`;
  await lake.write(name, JSON.stringify({ format: FORMAT, holder, table, version, until }));
  const horizon = await horizonOf(tableIn(lake, key), table);
  if (wasPinned || version >= horizon) return;
  await lake.remove(name);
  throw expired(key, version, horizon);
}

/** Pins the same versions under a table's new key. The old pins stay, for the files that their holders link. */
export async function copyPins(lake: Storage, from: string, to: string): Promise<void> {
  for (const pin of await pinnedVersions(lake, from)) {
    await lake.write(`${folderOf(pin.holder)}/${to}@${pin.version}.json`, JSON.stringify({ format: FORMAT, ...pin }));
  }
}

/** Lets go of all that `holder` has pinned, or of its pins on one table. */
export async function unpin(lake: Storage, holder: string, key?: string): Promise<void> {
  const names = key === undefined ? [folderOf(holder)] : await pinNames(lake, folderOf(holder), key);
  await Promise.all(names.map((name) => lake.remove(name)));
}
