import { containsKind, type Field } from "../define/data-type.js";
import type { MetaData, Protocol } from "./actions.js";
import { mapsColumns } from "./writer-features.js";

/** Reader features that leave the data files as plain Parquet with the table's own column names. */
const PLAIN_READER_FEATURES = ["timestampNtz", "v2Checkpoint", "vacuumProtocolCheck"];

/** What each writer version from 2 to 6 adds to the one before. Version 7 lists its features instead. */
const FEATURES_BY_VERSION = [
  ["appendOnly", "invariants"],
  ["checkConstraints"],
  ["changeDataFeed", "generatedColumns"],
  ["columnMapping"],
  ["identityColumns"],
];

export function hasPlainFiles({ minReaderVersion, readerFeatures }: Protocol): boolean {
  if (minReaderVersion === 1) return true;
  return minReaderVersion === 3 && (readerFeatures ?? []).every((feature) => PLAIN_READER_FEATURES.includes(feature));
}

/** Whether a file that was added with no deletion vector is plain Parquet, though the table's other files may not be. */
export function hasPlainAdditions({ readerFeatures }: Protocol, metaData: MetaData): boolean {
  const plain = [...PLAIN_READER_FEATURES, "deletionVectors", "columnMapping"];
  return (readerFeatures ?? []).every((feature) => plain.includes(feature)) && !mapsColumns(metaData);
}

/** The protocol with one more feature that readers have to know, and with all that its versions implied. */
export function withReaderFeature(present: Protocol | undefined, feature: string): Protocol {
  const implied = FEATURES_BY_VERSION.slice(0, (present?.minWriterVersion ?? 1) - 1).flat();
  const writerFeatures = present?.writerFeatures ?? implied;
  const readerFeatures = present?.readerFeatures ?? (present?.minReaderVersion === 2 ? ["columnMapping"] : []);
  return {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: [...new Set([...readerFeatures, feature])],
    // Spark counts a required column as an invariant, and will not even read a table that leaves that feature out.
    writerFeatures: [...new Set([...writerFeatures, "invariants", feature])],
  };
}

/** The least protocol that holds these columns, or undefined if the present one does. It is never lowered. */
export function protocolFor(columns: readonly Field[], present: Protocol | undefined): Protocol | undefined {
  const needsNtz = columns.some(({ type }) => containsKind(type, "timestampNtz"));
  if (!needsNtz) return present ? undefined : { minReaderVersion: 1, minWriterVersion: 2 };
  const isListed = ["invariants", "timestampNtz"].every((feature) => present?.writerFeatures?.includes(feature));
  return isListed ? undefined : withReaderFeature(present, "timestampNtz");
}
