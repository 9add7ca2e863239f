import { containsKind, type Field } from "../define/data-type.js";
import type { MetaData, Protocol } from "./actions.js";

/** Reader features that leave the data files as plain Parquet with the table's own column names. */
const PLAIN_READER_FEATURES = ["timestampNtz", "v2Checkpoint", "vacuumProtocolCheck"];

/** Writer features that ask nothing of us, or nothing until `activeRules` finds them in use. */
const HONOURED_WRITER_FEATURES = [
  ...PLAIN_READER_FEATURES,
  "appendOnly",
  "invariants",
  "checkConstraints",
  "generatedColumns",
  "identityColumns",
  "changeDataFeed",
];

export function hasPlainFiles({ minReaderVersion, readerFeatures }: Protocol): boolean {
  if (minReaderVersion === 1) return true;
  return minReaderVersion === 3 && (readerFeatures ?? []).every((feature) => PLAIN_READER_FEATURES.includes(feature));
}

/** Whether a file that was added with no deletion vector is plain Parquet, though the table's other files may not be. */
export function hasPlainAdditions({ readerFeatures }: Protocol, metaData: MetaData): boolean {
  const plain = [...PLAIN_READER_FEATURES, "deletionVectors", "columnMapping"];
  return (
    (readerFeatures ?? []).every((feature) => plain.includes(feature)) &&
    !activeRules(metaData).includes("columnMapping")
  );
}

function activeRules({ configuration, schemaString }: MetaData): string[] {
  const uses = {
    appendOnly: configuration["delta.appendOnly"] === "true",
    changeDataFeed: configuration["delta.enableChangeDataFeed"] === "true",
    checkConstraints: Object.keys(configuration).some((name) => name.startsWith("delta.constraints.")),
    columnMapping: (configuration["delta.columnMapping.mode"] ?? "none") !== "none",
    invariants: schemaString.includes('"delta.invariants"'),
    generatedColumns: schemaString.includes('"delta.generationExpression"'),
    identityColumns: schemaString.includes('"delta.identity.'),
  };
  return Object.entries(uses).flatMap(([name, used]) => (used ? name : []));
}

/** What a writer to this table has to do that Medallion does not. */
export function unhonouredFeatures(protocol: Protocol, metaData: MetaData): string[] {
  const listed = (protocol.writerFeatures ?? []).filter((feature) => !HONOURED_WRITER_FEATURES.includes(feature));
  const version = protocol.minWriterVersion > 7 ? [`writer version ${protocol.minWriterVersion}`] : [];
  return [...new Set([...version, ...listed, ...activeRules(metaData)])];
}

/** The least protocol that holds these columns, or undefined if the present one does. It is never lowered. */
export function protocolFor(columns: readonly Field[], present: Protocol | undefined): Protocol | undefined {
  const needsNtz = columns.some(({ type }) => containsKind(type, "timestampNtz"));
  if (!needsNtz) return present ? undefined : { minReaderVersion: 1, minWriterVersion: 2 };
  // Spark counts a required column as an invariant, and will not even read a table that leaves that feature out.
  const needed = ["invariants", "timestampNtz"];
  if (needed.every((feature) => present?.writerFeatures?.includes(feature))) return undefined;
  const writerFeatures = present ? (present.writerFeatures ?? ["appendOnly"]) : [];
  return {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: [...new Set([...(present?.readerFeatures ?? []), "timestampNtz"])],
    writerFeatures: [...new Set([...writerFeatures, ...needed])],
  };
}
