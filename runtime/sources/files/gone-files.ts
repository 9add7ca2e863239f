// Files that a partition has loaded and that are no longer there, as after they were archived.
import type { ConnectorContext } from "../../define/body.js";
import { SourceGone } from "../../define/source-gone.js";
import { isRecord } from "../../define/validation.js";
import { MedallionError } from "../../errors.js";
import { HttpError } from "../http/options.js";
import type { FilesOptions, Location } from "./options.js";
import { type ListedFile, originOf } from "./origin.js";

const MOST_NAMED = 3;

/** By id, the hash of each file whose rows the partition holds. */
type Loaded = ReadonlyMap<string, string>;

/** Empty unless the rows are worth keeping without the files: an unpartitioned overwrite only mirrors its files. */
export function loadedFiles(location: Location, { asset, partition, params, lastBuild }: ConnectorContext): Loaded {
  if (!isRecord(lastBuild?.memory) || (!partition && asset.write.mode === "overwrite")) return new Map();
  // A parameter that names other files asks for those, and they have to exist.
  const isSamePlace =
    typeof location === "string" ||
    location({ partition, params }) === location({ partition, params: { ...params, ...lastBuild.params } });
  if (!isSamePlace) return new Map();
  const { memory } = lastBuild;
  const isMember = (id: string): boolean =>
    [...id.matchAll(/\//g)].some(({ index }) => Object.hasOwn(memory, id.slice(0, index)));
  return new Map(Object.entries(memory as Record<string, string>).filter(([id]) => !isMember(id)));
}

function gonePhrase(ids: readonly string[]): string {
  const more = ids.length > MOST_NAMED ? ` and ${ids.length - MOST_NAMED} more` : "";
  return `${ids.slice(0, MOST_NAMED).join(", ")}${more} ${ids.length === 1 ? "is" : "are"} gone`;
}

const keptRows = (ids: readonly string[]): SourceGone =>
  new SourceGone(`${gonePhrase(ids)} from the source, so the rows that were loaded are kept`);

function goneIds(loaded: Loaded, present: readonly ListedFile[]): string[] {
  const ids = new Set(present.map(({ id }) => id));
  return [...loaded.keys()].filter((id) => !ids.has(id));
}

const hasNothingNew = (loaded: Loaded, present: readonly ListedFile[]): boolean =>
  present.every(({ id, hash }) => hash !== undefined && loaded.get(id) === hash);

/** Turns a download's 404 or 410 into `SourceGone`, if the file was loaded before. */
export function goneIfNotFound(loaded: Loaded): (error: unknown) => never {
  return (error) => {
    const isNotFound = error instanceof HttpError && (error.status === 404 || error.status === 410);
    throw isNotFound && loaded.size > 0 ? keptRows([...loaded.keys()]) : error;
  };
}

/** The source's token. Throws `SourceGone` if the only change is that loaded files have gone. */
export async function observeFiles(
  location: Location,
  options: FilesOptions,
  context: ConnectorContext,
): Promise<unknown> {
  const origin = originOf(location, options, context);
  const loaded = loadedFiles(location, context);
  const { token, files } = await origin.observe().catch(goneIfNotFound(loaded));
  if (!files || isDropFolder(context)) return token;
  const gone = goneIds(loaded, files);
  if (gone.length > 0 && hasNothingNew(loaded, files)) throw keptRows(gone);
  return token;
}

/** An unpartitioned append's folder is often emptied once its files are loaded, which calls for no warning. */
const isDropFolder = ({ asset, partition }: ConnectorContext): boolean => !partition && asset.write.mode === "append";

/**
 * Throws if loading only the files that are present would lose the rows of those that have gone. Otherwise gives the
 * gone files that the ledger should go on naming.
 */
export function expectNoLoss(loaded: Loaded, present: readonly ListedFile[], context: ConnectorContext): Loaded {
  const gone = goneIds(loaded, present);
  if (gone.length === 0 || isDropFolder(context)) return new Map();
  const { asset, partition } = context;
  const { write } = asset;
  const dropsMissingRows = write.mode === "overwrite" || ("keys" in write && write.deleteMissing);
  if (hasNothingNew(loaded, present)) {
    if (present.length === 0 || dropsMissingRows || write.mode === "append") throw keptRows(gone);
    // The other modes can take the remaining files again, as after an edit, and lose nothing.
    return new Map([...loaded].filter(([id]) => gone.includes(id)));
  }
  // A renamed file still gives its rows. Where every file has given way to others, the delivery was replaced.
  const hashes = new Set(present.map(({ hash }) => hash));
  const lost = gone.filter((id) => !hashes.has(loaded.get(id)));
  if (!dropsMissingRows || lost.length === 0 || lost.length === loaded.size) return new Map();
  const flags = partition ? `--from-scratch and --partitions ${partition.key}` : "--from-scratch";
  throw new MedallionError(
    "FILE_NOT_FOUND",
    `${gonePhrase(lost)} and other files have changed, so loading them would lose rows. ` +
      `Put back what is gone, or keep only the present files' rows: run ${asset.key} with ${flags}.`,
  );
}
