import type { Body, Write } from "./asset.js";
import { type Field, isNested, typeName } from "./data-type.js";
import { type Duration, parseDuration } from "./duration.js";
import { expectColumnNames, expectOptions, refuse } from "./validation.js";

export interface SinceOption<Column extends string> {
  /** Grows as rows are added or changed at the source. */
  readonly column: Column;
  /** How far to go back, for rows that come late: a duration for a date or time, and a whole number for a number. */
  readonly lookback?: Duration;
}

export interface Since {
  readonly column: string;
  /** Milliseconds for a date or time, and otherwise the column's own units. */
  readonly lookback: number;
}

export const isTime = ({ type }: Field): boolean => ["date", "timestamp", "timestampNtz"].includes(type.kind);

function defineLookback(lookback: Duration, field: Field): number {
  if (lookback === 0) return 0;
  if (isTime(field)) return parseDuration(lookback, "since's lookback");
  if (field.type.kind === "string")
    refuse(
      `since cannot look back along "${field.name}", which is text. Declare it as a time or a number, or take lookback out.`,
    );
  if (typeof lookback !== "number" || !Number.isSafeInteger(lookback) || lookback < 0)
    refuse(`"${field.name}" is a number, so since's lookback has to be a whole number in its units, such as 3600.`);
  return lookback;
}

export function defineSince(option: SinceOption<string>, body: Body, write: Write, columns: readonly Field[]): Since {
  expectOptions(option, ["column", "lookback"], "since");
  if (body.kind !== "run") refuse(`since is given to a run body, and this one is ${body.kind}. Take since out.`);
  if (!("keys" in write) && write.mode !== "append-new") {
    refuse(
      `since fetches only the newest rows, and some of them twice, so write cannot be "${write.mode}". Use a keyed mode, as { merge: ["id"] }, or "append-new".`,
    );
  }
  if ("deleteMissing" in write && write.deleteMissing)
    refuse("since fetches only the newest rows, so deleteMissing would delete all the others. Take one of them out.");
  if (typeof option.column !== "string") refuse('since needs a column, as { column: "updated_at" }.');
  expectColumnNames(
    [option.column],
    columns.map(({ name }) => name),
    "since",
  );
  const field = columns.find(({ name }) => name === option.column) as Field;
  if (isNested(field.type) || ["boolean", "binary", "json"].includes(field.type.kind))
    refuse(`since needs a time, a date, a number or text, and "${field.name}" is ${typeName(field.type)}.`);
  return { column: field.name, lookback: defineLookback(option.lookback ?? 0, field) };
}
