/* Which of the things that Delta asks of a table's writers Medallion does, and what is left if the rest are switched off. */
import type { MetaData, Protocol } from "./actions.js";
import { constraintsOf, INVARIANT, TEXT_TYPE } from "./constraints/constraints.js";
import { storedFields } from "./field-metadata.js";

/** We do what these ask; or they ask nothing until a property or a column uses them. */
const HONOURED = [
  "allowColumnDefaults",
  "appendOnly",
  "changeDataFeed",
  "checkConstraints",
  "columnMapping",
  "deletionVectors",
  "domainMetadata",
  "generatedColumns",
  "identityColumns",
  "inCommitTimestamp",
  "invariants",
  "timestampNtz",
  "typeWidening",
  "typeWidening-preview",
  "v2Checkpoint",
  "vacuumProtocolCheck",
  "variantType",
  "variantType-preview",
];

/** The features that we can switch off, each with the start of the names of its properties and column metadata. */
const REMOVABLE = new Map([
  ["columnMapping", ["delta.columnMapping.", "parquet.field.nested.ids"]],
  ["generatedColumns", ["delta.generationExpression"]],
  ["identityColumns", ["delta.identity."]],
  ["rowTracking", ["delta.enableRowTracking", "delta.rowTracking"]],
  ["clustering", []],
  ["icebergCompatV1", ["delta.enableIcebergCompatV1", "delta.universalFormat."]],
  ["icebergCompatV2", ["delta.enableIcebergCompatV2", "delta.universalFormat."]],
]);

/** In lower case, since other writers store a value as the user typed it. */
export function propertyOf({ configuration }: MetaData, name: string): string | undefined {
  const wanted = name.toLowerCase();
  const key = Object.keys(configuration).find((each) => each.toLowerCase() === wanted);
  return key === undefined ? undefined : configuration[key]?.trim().toLowerCase();
}

export const isOn = (metaData: MetaData, name: string): boolean => propertyOf(metaData, name) === "true";

export const mapsColumns = (metaData: MetaData): boolean =>
  (propertyOf(metaData, "delta.columnMapping.mode") ?? "none") !== "none";

/** What a writer to this table has to do that Medallion does not. */
export function unhonouredFeatures(protocol: Protocol, metaData: MetaData): string[] {
  const { schemaString } = metaData;
  const features = new Set((protocol.writerFeatures ?? []).filter((feature) => !HONOURED.includes(feature)));
  if (protocol.minWriterVersion > 7) features.add(`writer version ${protocol.minWriterVersion}`);
  if (mapsColumns(metaData)) features.add("columnMapping");
  if (schemaString.includes('"delta.generationExpression"')) features.add("generatedColumns");
  if (schemaString.includes('"delta.identity.')) features.add("identityColumns");
  return [...features];
}

export const isRemovable = (feature: string): boolean => REMOVABLE.has(feature);

/**
 * The table without these removable features, and without the rules on its columns that we cannot evaluate once it
 * has the schema of `declared`.
 */
export function withoutFeatures(
  { protocol, metaData }: { readonly protocol: Protocol; readonly metaData: MetaData },
  features: readonly string[],
  declared: MetaData,
): { protocol: Protocol; metaData: MetaData } {
  const prefixes = features.flatMap((feature) => REMOVABLE.get(feature) ?? []);
  const goes = (key: string): boolean => prefixes.some((prefix) => key.toLowerCase().startsWith(prefix.toLowerCase()));
  const unevaluated = constraintsOf(declared).flatMap((each) => ("obstacle" in each && each.path?.join(".")) || []);
  const evaluated = constraintsOf(declared).flatMap((each) => ("sql" in each && each.path?.join(".")) || []);
  const schema = JSON.parse(metaData.schemaString);
  for (const { path, metadata } of storedFields(schema)) {
    // A rule whose column is being renamed stands under another path in `declared`.
    const losesRules =
      unevaluated.includes(path.join(".")) || (unevaluated.length > 0 && !evaluated.includes(path.join(".")));
    for (const key of Object.keys(metadata))
      if (goes(key) || (losesRules && [INVARIANT, TEXT_TYPE].includes(key))) delete metadata[key];
  }
  const configuration = Object.fromEntries(Object.entries(metaData.configuration).filter(([key]) => !goes(key)));
  const writerFeatures = protocol.writerFeatures?.filter((feature) => HONOURED.includes(feature));
  return {
    protocol: writerFeatures ? { ...protocol, writerFeatures } : protocol,
    metaData: { ...metaData, configuration, schemaString: JSON.stringify(schema) },
  };
}
