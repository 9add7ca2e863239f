/* What other tools have noted on a table and its columns, and how it is kept when we write the schema again. */
import { isDeepStrictEqual } from "node:util";
import { type DataType, type Field, innerSlots } from "../define/data-type.js";
import { storedSources } from "../define/widening.js";
import type { MetaData } from "./actions.js";
import { type DeltaStruct, type DeltaType, fromSchemaString, JSON_TEXT, REQUIRED } from "./schema.js";

export interface StoredField {
  readonly path: readonly string[];
  /** The schema's own object, so that editing it edits the schema. */
  readonly metadata: Record<string, unknown>;
}

interface Noted {
  readonly metaData: MetaData;
  readonly foreignComments?: readonly string[] | undefined;
}

function innerTypes(type: Exclude<DeltaType, string | DeltaStruct>): DeltaType[] {
  return type.type === "array" ? [type.elementType] : [type.keyType, type.valueType];
}

/** The fields of a parsed schema, at every depth. */
export function storedFields(type: DeltaType, parent: readonly string[] = []): StoredField[] {
  if (typeof type === "string") return [];
  if (type.type !== "struct") return innerTypes(type).flatMap((inner) => storedFields(inner, parent));
  return type.fields.flatMap(({ name, type: inner, metadata = {} }) => {
    const path = [...parent, name];
    return [{ path, metadata }, ...storedFields(inner, path)];
  });
}

/** By the place where each stands. */
function commentsOf(metaData: MetaData | undefined): Map<string, string> {
  const comments = new Map<string, string>();
  if (metaData?.description) comments.set("", metaData.description);
  if (!metaData?.schemaString.includes('"comment"')) return comments;
  for (const { path, metadata } of storedFields(JSON.parse(metaData.schemaString)))
    if (typeof metadata.comment === "string") comments.set(JSON.stringify(path), metadata.comment);
  return comments;
}

/** The descriptions and comments in `after` that are other writers'. Undefined if there are none. */
export function foreignCommentsAfter(
  known: readonly string[] | undefined,
  before: MetaData | undefined,
  after: MetaData,
  isForeign: boolean,
): string[] | undefined {
  if (!known && !isForeign) return undefined;
  const earlier = commentsOf(before);
  const texts = [...commentsOf(after)]
    .filter(([place, text]) => known?.includes(text) || (isForeign && earlier.get(place) !== text))
    .map(([, text]) => text);
  return texts.length > 0 ? texts : undefined;
}

/** These say something about a column's type, and would be wrong for another. */
const OF_THE_TYPE = ["__CHAR_VARCHAR_TYPE_STRING", "delta.typeChanges", "CURRENT_DEFAULT", "EXISTS_DEFAULT"];

/** These are part of a declared type, so they are never carried from another schema. */
const OWN = [REQUIRED, JSON_TEXT];

/** The stored type with its nullability and its fields' metadata left out. */
const bare = (type: DeltaType): string =>
  JSON.stringify(type, ["type", "fields", "name", "elementType", "keyType", "valueType"]);

function carry(target: DeltaType, declared: DataType, stored: DeltaType, foreign: readonly string[]): void {
  if (typeof target === "string" || typeof stored === "string") return;
  if (target.type !== "struct" && stored.type === target.type) {
    for (const [index, { type }] of innerSlots(declared).entries())
      carry(innerTypes(target)[index] as DeltaType, type, innerTypes(stored)[index] as DeltaType, foreign);
  }
  if (target.type !== "struct" || stored.type !== "struct" || declared.kind !== "struct") return;
  const sources = storedSources(stored.fields, declared.fields);
  for (const [index, field] of target.fields.entries()) {
    const source = sources[index];
    if (!source) continue;
    const isKept = ([key, value]: [string, unknown]): boolean => {
      if (key === "comment") return foreign.includes(value as string);
      return !OWN.includes(key) && (!OF_THE_TYPE.includes(key) || bare(source.type) === bare(field.type));
    };
    field.metadata = { ...Object.fromEntries(Object.entries(source.metadata ?? {}).filter(isKept)), ...field.metadata };
    carry(field.type, (declared.fields[index] as Field).type, source.type, foreign);
  }
}

/** A schema of these columns, with what other writers have noted on them in the present one. Its own comments win. */
export function withForeignMetadata(schemaString: string, columns: readonly Field[], present: Noted): string {
  const stored = present.metaData.schemaString;
  if (schemaString === stored) return stored;
  const schema = JSON.parse(schemaString) as DeltaStruct;
  const storedSchema = JSON.parse(stored) as DeltaStruct;
  carry(schema, { kind: "struct", fields: columns }, storedSchema, present.foreignComments ?? []);
  return isDeepStrictEqual(schema, storedSchema) ? stored : JSON.stringify(schema);
}

/** The columns of an earlier version, with what other writers have noted on them now, and none of the rules of that time. */
export function restoredSchema(then: Noted, now: Noted): string {
  const schema = JSON.parse(then.metaData.schemaString) as DeltaStruct;
  for (const { metadata } of storedFields(schema))
    for (const key of Object.keys(metadata)) if (key !== "comment" && !OWN.includes(key)) delete metadata[key];
  return withForeignMetadata(JSON.stringify(schema), fromSchemaString(then.metaData.schemaString), now);
}
