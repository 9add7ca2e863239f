import { isDeepStrictEqual } from "node:util";
import type { AssetDefinition } from "../../define/asset.js";
import { partitionColumnsOf } from "../../define/asset.js";
import type { Field, Slot } from "../../define/data-type.js";
import { innerSlots, isNested, typeName } from "../../define/data-type.js";
import { stableJson } from "../../define/digest.js";
import { infersColumns } from "../../define/inferred.js";
import { takesColumnsFromRows } from "../../define/python-file.js";
import { storedSources, widens } from "../../define/widening.js";
import { isDated } from "../../define/write.js";
import { schemeOf } from "../../ledger/rules.js";
import type { StoredShape } from "../facts.js";

/** How a stored table differs from its declaration. */
export interface ShapeChange {
  /** What loses no value, and needs the files written again. */
  readonly rewrites: string[];
  /** What the stored rows may not survive. */
  readonly losses: string[];
  /** The declared columns in which a float, at any depth, becomes a double. */
  readonly widenedFloats: string[];
  /** No stored row can be given a place in the declared table. */
  keepsNothing: boolean;
  /** The stored columns that went while others came, which may be renames that were not declared. */
  perhapsRenamed?: string[];
}

function compareSlots(name: string, stored: Slot, declared: Slot, change: ShapeChange): void {
  const from = stored.type;
  const to = declared.type;
  if (stored.nullable && !declared.nullable) change.losses.push(`column "${name}" was nullable and is now required`);
  if (typeName(from) === typeName(to)) return;
  const message = `column "${name}" was ${typeName(from)} and is now ${typeName(to)}`;
  if (!isNested(from) || from.kind !== to.kind) {
    (widens(from, to) ? change.rewrites : change.losses).push(message);
    if (from.kind === "float" && to.kind === "double") change.widenedFloats.push(name);
    return;
  }
  const inner: ShapeChange = { rewrites: [], losses: [], widenedFloats: [], keepsNothing: false };
  if (from.kind === "struct" && to.kind === "struct") compareFields(from.fields, to.fields, inner);
  else
    for (const [index, slot] of innerSlots(from).entries())
      compareSlots(name, slot, innerSlots(to)[index] as Slot, inner);
  (inner.losses.length > 0 ? change.losses : change.rewrites).push(message);
  if (inner.widenedFloats.length > 0) change.widenedFloats.push(name);
}

function compareFields(
  stored: readonly Field[],
  declared: readonly Field[],
  change: ShapeChange,
  supplied = "declared",
): void {
  const sources = storedSources(stored, declared);
  for (const [index, field] of declared.entries()) {
    const source = sources[index];
    if (source) {
      if (source.name !== field.name) change.rewrites.push(`column "${source.name}" is now named "${field.name}"`);
      compareSlots(field.name, source, field, change);
    } else if (!field.nullable) {
      change.losses.push(`the new column "${field.name}" is required`);
      // A migration to a history dates the stored rows by their load.
      if (field.name !== "valid_from") change.keepsNothing = true;
    } else if (stored.some(({ name }) => name === field.name)) {
      change.rewrites.push(`column "${field.name}" is new, under a name that another had`);
    }
  }
  const dropped = stored.filter((field) => !sources.includes(field)).map(({ name }) => name);
  for (const name of dropped) change.losses.push(`column "${name}" is no longer ${supplied}`);
  if (sources.includes(undefined)) change.perhapsRenamed = dropped;
}

/** A new nullable column, or one that is now nullable, is no difference: Delta takes those with the files as they are. */
export function compareShapes(asset: AssetDefinition, stored: StoredShape): ShapeChange {
  const change: ShapeChange = { rewrites: [], losses: [], widenedFloats: [], keepsNothing: false };
  const scheme = schemeOf(asset);
  const isKeyColumn = ({ name }: Field): boolean => name === scheme?.column;
  const declared = asset.tableColumns ?? [];
  const wasKeyColumn = ({ name }: Field): boolean =>
    name === stored.scheme?.column && !declared.some((field) => field.name === name);
  // The rows themselves give a dated history its `valid_from`, so nothing has to be made up for it.
  const gainsDates = isDated(asset.write) && !stored.columns.some(({ name }) => name === "valid_from");
  if (gainsDates) change.rewrites.push("its rows get valid_from and valid_to");
  compareFields(
    stored.columns.filter((field) => !isKeyColumn(field) && !wasKeyColumn(field)),
    declared.filter((field) => !isKeyColumn(field) && !(gainsDates && field.name === "valid_from")),
    change,
    infersColumns(asset) && !takesColumnsFromRows(asset) ? "given by the query" : "declared",
  );
  if (stored.hasForeignTypes) change.losses.push("it has a column of a type that only another writer has");
  const hasSameLayout = isDeepStrictEqual(stored.partitionColumns, partitionColumnsOf(asset));
  const hasSameScheme = stored.scheme === null ? hasSameLayout : stableJson(stored.scheme) === stableJson(scheme);
  const isKeyStored = !scheme || stored.partitionColumns.includes(scheme.column);
  if (!hasSameScheme || !isKeyStored) {
    change.losses.push("it is partitioned in another way");
    if (scheme && scheme.kind !== stored.scheme?.kind) change.keepsNothing = true;
  } else if (!hasSameLayout) {
    change.rewrites.push("its files are laid out in another way");
  }
  return change;
}
