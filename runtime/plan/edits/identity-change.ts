/* Edits after which a row that the source sends again would not be matched with its stored copy. */
import type { AssetDefinition } from "../../define/asset.js";
import type { RepeatedKey } from "../facts.js";
import { writeText } from "./rules-change.js";
import type { ShapeChange } from "./shape-change.js";

export function keyRisk({ write }: AssetDefinition, { lacks, example }: RepeatedKey): string {
  const mode = writeText(write);
  if (lacks === "time") return `the stored rows lack the time of its ${mode}: ${example}`;
  if (lacks === undefined) return `the stored rows repeat the key of its ${mode}: ${example}`;
  return `the stored rows lack a part of the key of its ${mode}: ${example}, so the next load would add them again (a load under the old key may fill it first)`;
}

/** A stored float 0.1 becomes the double 0.10000000149, while the source goes on sending 0.1. */
export function precisionRisks({ write, columns }: AssetDefinition, { widenedFloats }: ShapeChange): string[] {
  const isMatchedOn = (name: string): boolean =>
    "keys" in write
      ? write.keys.includes(name)
      : write.mode === "append-new" && !columns.find((column) => column.name === name)?.volatile;
  return widenedFloats
    .filter(isMatchedOn)
    .map(
      (name) => `the floats of column "${name}" would no longer match the same values when they come again as doubles`,
    );
}
