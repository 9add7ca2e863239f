import { createHash, randomBytes } from "node:crypto";
import type { Delivery } from "../../../define/destination.js";

/** Says that an output may write a table. It is kept with the table, so it is gone once the table is dropped. */
export interface Mark {
  readonly output: string;
  /** Someone else created the table, so its columns are never dropped or retyped. */
  readonly isTaken: boolean;
  /** How the rows are divided into partitions. */
  readonly layout: string;
  /** Changes whenever the table loses the rows of earlier writes that the current one does not replace. */
  readonly id: string;
}

const MARK = /Medallion (created|took over) this table for (\S+) \((\S+), (\w+)\)\./;

export const randomId = (): string => randomBytes(6).toString("hex");

/** Sixty bits in hex, to name a table's lock by. Some servers take names that differ in case for one. */
export const tableHash = (schema: string, name: string): string =>
  createHash("sha256").update(`${schema}.${name}`.toLowerCase()).digest("hex").slice(0, 15);

export function markIn(comment: string): Mark | undefined {
  const [, verb, output = "", layout = "", id = ""] = MARK.exec(comment) ?? [];
  return verb === undefined ? undefined : { output, isTaken: verb !== "created", layout, id };
}

/** Keeps the rest of the comment. */
export function withMark(comment: string, { output, isTaken, layout, id }: Mark): string {
  const text = `Medallion ${isTaken ? "took over" : "created"} this table for ${output} (${layout}, ${id}).`;
  return MARK.test(comment) ? comment.replace(MARK, () => text) : `${comment} ${text}`.trimStart();
}

function periodOf({ key, start, end }: NonNullable<Delivery["partition"]>): string {
  if (start === undefined || end === undefined) return "keyed";
  const days = (Date.parse(end) - Date.parse(start)) / 86_400_000;
  if (days < 0.5) return "hourly";
  if (days < 3) return "daily";
  if (days < 10) return `weekly-${new Date(key).getUTCDay()}`;
  return days < 40 ? "monthly" : "yearly";
}

/** Rows that were written under another layout would not be replaced by this one's partitions, and so be doubled. */
export function layoutOf({ partition, partitionColumn = "" }: Delivery, isMerge: boolean): string {
  if (isMerge) return "merged";
  return partition ? `${periodOf(partition)}:${encodeURIComponent(partitionColumn)}` : "whole";
}
