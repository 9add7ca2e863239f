import type { Field } from "../../define/data-type.js";
import type { DataFile } from "../../delta/actions.js";
import { partitionValueOf, storedColumnsOf } from "../../delta/stored-columns.js";
import type { TableState } from "../../delta/table-state.js";
import type { FileStatistics } from "./statistics.js";

/** A time in milliseconds, a whole number, or text in UTF-8. A large number is rounded, which never reverses two. */
export type Point = number | Buffer;

export type Scale = "time" | "number" | "text";

export const compare = (a: Point, b: Point): number =>
  typeof a === "number" ? a - (b as number) : Buffer.compare(a, b as Buffer);

/** Undefined for a type whose statistics are not used. */
export function scaleOf({ type: { kind } }: Field): Scale | undefined {
  if (/^(date|timestamp)/.test(kind)) return "time";
  return /^(tiny|small|big)?int$/.test(kind) ? "number" : kind === "string" ? "text" : undefined;
}

/** Writers disagree on the calendar and the zones of earlier years. */
const MODERN_TIME = /^(19|[2-9]\d)\d\d-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d+)?(?<zone>Z|[+-]\d\d:\d\d)?)?$/;

function pointOf(value: unknown, scale: Scale): Point | undefined {
  if (scale === "number") return typeof value === "number" ? value : undefined;
  if (typeof value !== "string") return undefined;
  if (scale === "text") return Buffer.from(value);
  const match = MODERN_TIME.exec(value);
  const time = match && Date.parse(match[2] && !match.groups?.zone ? `${value.replace(" ", "T")}Z` : value);
  return time === null || Number.isNaN(time) ? undefined : time;
}

/** Some writers cut a maximum short: a time to the millisecond, and text to its first characters. */
function raised(max: Point, scale: Scale): Point {
  if (typeof max !== "number") return Buffer.concat([max, Buffer.of(0xff)]);
  return scale === "time" ? max + 1 : max;
}

export interface Bounds {
  /** Undefined if the file may hold any value. */
  readonly range: readonly [min: Point, max: Point] | undefined;
  readonly mayHoldNull: boolean;
}

const UNKNOWN: Bounds = { range: undefined, mayHoldNull: true };

/** What a file can hold in one column, by the log. */
export function boundsOf(state: TableState, file: DataFile, statistics: FileStatistics, column: Field): Bounds {
  const stored = storedColumnsOf(state);
  const held = stored.get(column.name.toLowerCase());
  const scale = scaleOf(column);
  if (!held || !scale || held.typeInEveryFile?.kind !== column.type.kind) return UNKNOWN;
  let [least, most] = [statistics.minValues?.[held.name], statistics.maxValues?.[held.name]];
  let mayHoldNull = statistics.nullCount?.[held.name] !== 0;
  if (state.metaData.partitionColumns.some((name) => name.toLowerCase() === column.name.toLowerCase())) {
    const text = partitionValueOf(file.partitionValues, column.name, stored);
    // A partition's instant may be spelt in its writer's zone.
    if (text === null || column.type.kind === "timestamp") return UNKNOWN;
    least = scale === "number" && /^-?\d+$/.test(text) ? Number(text) : text;
    most = least;
    mayHoldNull = false;
  }
  const [min, max] = [pointOf(least, scale), pointOf(most, scale)];
  return { range: min === undefined || max === undefined ? undefined : [min, raised(max, scale)], mayHoldNull };
}
