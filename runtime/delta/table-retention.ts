import { MedallionError } from "../errors.js";
import type { MetaData } from "./actions.js";

/*
 * Delta's two properties of retention. Beside one that Medallion wrote stands a copy under `medallion.`, by which a
 * value that follows our config is told from one that someone else set.
 */

const HOUR = 3_600_000;
const UNITS: Readonly<Record<string, number>> = {
  nanosecond: 1e-6,
  microsecond: 1e-3,
  millisecond: 1,
  second: 1000,
  minute: 60_000,
  hour: HOUR,
  day: 24 * HOUR,
  week: 168 * HOUR,
};
/** Delta has no word for "forever". */
const LONGEST = 100 * 365 * 24 * HOUR;

export const FILE_RETENTION = "delta.deletedFileRetentionDuration";
export const LOG_RETENTION = "delta.logRetentionDuration";
type Property = typeof FILE_RETENTION | typeof LOG_RETENTION;

/** What other engines assume of a table that does not say. */
const ASSUMED = { [FILE_RETENTION]: 7 * 24 * HOUR, [LOG_RETENTION]: 30 * 24 * HOUR };

const copyOf = (property: Property): string => property.replace("delta.", "medallion.");

/** As Spark spells them: "interval 1 week 2 days", or "30 days". NaN for anything else. */
function intervalMs(text: string): number {
  const terms = text
    .toLowerCase()
    .replace(/^\s*interval\s/, "")
    .trim()
    .split(/(?<=[a-z])\s+/);
  return terms.reduce((total, term) => {
    const [, count, unit = ""] = /^'?\+?(\d+(?:\.\d+)?)'?\s+([a-z]+?)s?$/.exec(term) ?? [];
    return total + Number(count) * (UNITS[unit] ?? Number.NaN);
  }, 0);
}

function setByOthers({ configuration }: MetaData, property: Property): string | undefined {
  const text = configuration[property];
  return text === configuration[copyOf(property)] ? undefined : text;
}

/** How long others have asked to keep a table's old files or its log, in milliseconds. 0 if they have not. */
export function retentionAsked(metaData: MetaData, property: Property): number {
  const text = setByOthers(metaData, property);
  const asked = text === undefined ? 0 : intervalMs(text);
  if (!Number.isNaN(asked)) return asked;
  const message = `its ${property} is ${JSON.stringify(text)}, which is no interval of fixed length. Set one such as "interval 30 days"`;
  throw new MedallionError("TABLE_UNSUPPORTED", message);
}

/**
 * The metadata with our retention in it. Undefined if other engines keep that long already, and follow no other value
 * of ours. `isNew` has it written even where it is what they would assume.
 */
export function withRetention(metaData: MetaData, versionsMs: number, isNew = false): MetaData | undefined {
  const changes: Record<string, string> = {};
  for (const property of [FILE_RETENTION, LOG_RETENTION] as const) {
    const least = property === LOG_RETENTION ? ASSUMED[property] : 0;
    const hours = Math.ceil(Math.min(Math.max(versionsMs, least), LONGEST) / HOUR);
    const text = metaData.configuration[property];
    const present = text === undefined ? ASSUMED[property] : intervalMs(text);
    const isDue = setByOthers(metaData, property) === undefined ? present !== hours * HOUR : present < versionsMs;
    if (!isDue && !(isNew && text === undefined)) continue;
    changes[property] = `interval ${hours} hours`;
    changes[copyOf(property)] = changes[property];
  }
  if (Object.keys(changes).length === 0) return undefined;
  return { ...metaData, configuration: { ...metaData.configuration, ...changes } };
}
