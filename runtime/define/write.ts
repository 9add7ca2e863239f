import type { KeyedWrite, Write } from "./asset.js";
import type { WriteOption } from "./asset-options.js";
import { type Field, typeName } from "./data-type.js";
import type { Partitions } from "./partitions.js";
import { isTime } from "./since.js";
import { expectColumnNames, expectOneOf, expectOptions, expectType, isRecord, refuse } from "./validation.js";

const KEYED_OPTIONS = { merge: ["deleteMissing"], history: ["at", "deleteMissing"], replace: [] } as const;

function keyedMode(write: Exclude<WriteOption<string>, string>): [keyof typeof KEYED_OPTIONS, readonly string[]] {
  if ("history" in write) return ["history", write.history];
  return "replace" in write ? ["replace", write.replace] : ["merge", write.merge];
}

function expectDatingColumn(at: string, keys: readonly string[], declared: readonly Field[] | undefined): void {
  if (typeof at !== "string") refuse('at has to name a column, as { history: ["id"], at: "updated_at" }.');
  expectColumnNames(
    [at],
    declared?.map(({ name }) => name),
    "at",
  );
  const field = declared?.find(({ name }) => name === at);
  if (field && !isTime(field)) refuse(`at needs a time or a date, and "${at}" is ${typeName(field.type)}.`);
  if (field?.volatile) refuse(`"${at}" dates the history, so it cannot be volatile.`);
  if (keys.includes(at)) refuse(`"${at}" tells the versions of a key apart, so take it out of the history's key.`);
}

export function defineWrite(
  write: WriteOption<string>,
  declared: readonly Field[] | undefined,
  partitions: Partitions | undefined,
): Write {
  if (!isRecord(write)) {
    expectOneOf(write, ["overwrite", "append", "append-new", "ignore", "error"], "write");
    return { mode: write };
  }
  const [mode, named] = keyedMode(write);
  expectOptions(write, [mode, ...KEYED_OPTIONS[mode]], "write");
  const { at, deleteMissing } = write as { at?: string; deleteMissing?: boolean };
  expectType(deleteMissing, "boolean", "deleteMissing");
  expectColumnNames(
    named,
    declared?.map(({ name }) => name),
    mode,
  );
  const volatile = declared?.find((field) => field.volatile && named.includes(field.name));
  if (volatile) refuse(`the ${mode} key "${volatile.name}" cannot be volatile.`);
  // Rows only ever meet those of their own partition, so its column adds nothing to a key.
  const keys = named.filter((name) => name !== partitions?.column);
  if (keys.length === 0) refuse(`${mode} needs a key besides the partition column.`);
  if (at !== undefined) expectDatingColumn(at, keys, declared);
  return { mode, keys, deleteMissing: deleteMissing ?? false, ...(at !== undefined && { at }) };
}

export type DatedWrite = KeyedWrite & { readonly at: string };

/** Whether it is a history whose versions are dated by a column, and not by their loads. */
export const isDated = (write: Write): write is DatedWrite => "at" in write;

/** The key that no two present rows share, if the mode has one. */
export function uniqueKeyOf(write: Write): readonly string[] | undefined {
  return "keys" in write && write.mode !== "replace" ? write.keys : undefined;
}
