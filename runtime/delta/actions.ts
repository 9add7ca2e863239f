/** The parts of Delta's log that Medallion reads and writes. */

export interface Protocol {
  readonly minReaderVersion: number;
  readonly minWriterVersion: number;
  readonly readerFeatures?: readonly string[] | null | undefined;
  readonly writerFeatures?: readonly string[] | null | undefined;
}

export interface MetaData {
  readonly id: string;
  readonly name?: string | null | undefined;
  readonly description?: string | null | undefined;
  readonly format: { readonly provider: string; readonly options: Readonly<Record<string, string>> };
  readonly schemaString: string;
  readonly partitionColumns: readonly string[];
  readonly configuration: Readonly<Record<string, string>>;
  readonly createdTime?: number | null | undefined;
}

/** A null value may also be absent. */
export type PartitionValues = Readonly<Record<string, string | null>>;

/** Says which rows of a file are no longer in the table. */
export interface DeletionVector {
  /** In a file of the table that is named by a UUID; inline; or in a file at an absolute path. */
  readonly storageType: "u" | "i" | "p";
  readonly pathOrInlineDv: string;
  readonly offset?: number | null | undefined;
  readonly sizeInBytes: number;
  /** How many rows it takes out. */
  readonly cardinality: number;
}

export interface DataFile {
  /** A URI, as the log has it: relative to the table, or absolute. */
  readonly path: string;
  readonly size: number;
  readonly partitionValues: PartitionValues;
  /** Those that its deletion vector leaves. Null where its writer left no statistics. */
  readonly rows: number | null;
  readonly deletionVector?: DeletionVector | null | undefined;
}

export interface NewFile extends DataFile {
  readonly rows: number;
  readonly stats: string;
}

export interface FileAction {
  readonly path: string;
  readonly dataChange?: boolean;
  readonly size?: number;
  readonly partitionValues?: PartitionValues | null;
  readonly stats?: string | null;
  readonly deletionVector?: DeletionVector | null | undefined;
}

export interface Commit {
  readonly version: number;
  readonly info: {
    readonly timestamp?: number;
    readonly inCommitTimestamp?: number;
    readonly operation?: string;
    readonly medallion?: unknown;
  };
  readonly protocol?: Protocol;
  readonly metaData?: MetaData;
  readonly adds: readonly FileAction[];
  readonly removes: readonly FileAction[];
  /** The files of its change data feed. */
  readonly changeData: readonly FileAction[];
}

export function parseCommit(version: number, text: string): Commit {
  const commit = {
    version,
    info: {},
    adds: [] as FileAction[],
    removes: [] as FileAction[],
    changeData: [] as FileAction[],
  };
  for (const line of text.split("\n")) {
    if (line.trim() === "") continue;
    const { add, remove, cdc, commitInfo, protocol, metaData } = JSON.parse(line) as Record<string, object | undefined>;
    if (add) commit.adds.push(add as FileAction);
    else if (remove) commit.removes.push(remove as FileAction);
    else if (cdc) commit.changeData.push(cdc as FileAction);
    else Object.assign(commit, commitInfo && { info: commitInfo }, protocol && { protocol }, metaData && { metaData });
  }
  return commit;
}

/** Compaction rewrites files and leaves the rows as they are. */
export function changedFiles({ adds, removes }: Commit): FileAction[] {
  return [...adds, ...removes].filter((file) => file.dataChange !== false);
}

export function toDataFile({ path, size, partitionValues, stats, deletionVector }: FileAction): DataFile {
  const rows = stats ? (JSON.parse(stats) as { numRecords?: number } | null)?.numRecords : undefined;
  const left = typeof rows === "number" ? rows - (deletionVector?.cardinality ?? 0) : null;
  return {
    path,
    size: size ?? 0,
    partitionValues: partitionValues ?? {},
    rows: left,
    ...(deletionVector && { deletionVector }),
  };
}

/** The same text for files of one folder of the layout, however their writers spelt null. */
export function layoutOf({ partitionValues }: Pick<FileAction, "partitionValues">): string {
  const values = Object.entries(partitionValues ?? {}).filter(([, value]) => value);
  return JSON.stringify(values.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Rows that a deletion vector takes out of a file make it another file. */
export function idOf({ path, deletionVector: vector }: Pick<FileAction, "path" | "deletionVector">): string {
  return vector ? `${path} ${vector.pathOrInlineDv} ${vector.offset ?? ""}` : path;
}

/** Those of `files` that are not among `others`. */
export function filesNotIn<File extends DataFile>(files: readonly File[], others: readonly DataFile[]): File[] {
  const ids = new Set(others.map(idOf));
  return files.filter((file) => !ids.has(idOf(file)));
}

export interface Change {
  readonly operation: string;
  /** False where the files that come hold the very rows of those that go. */
  readonly dataChange?: boolean;
  readonly mode?: "Append" | "Overwrite";
  /** Medallion's own record of the commit. */
  readonly note: object;
  readonly protocol?: Protocol | undefined;
  readonly metaData?: MetaData | undefined;
  readonly add: readonly NewFile[];
  readonly remove: readonly DataFile[];
  /** The rows that it changes, for the change data feed. */
  readonly changeData?: readonly DataFile[];
  /** Set if the table has in-commit timestamps: the earliest that this commit's may be. */
  readonly notBefore?: number | undefined;
}

export function commitText(
  { operation, dataChange = true, mode, note, protocol, metaData, add, remove, changeData = [], notBefore }: Change,
  partitionColumns: readonly string[],
): string {
  const timestamp = Date.now();
  const inCommitTimestamp = notBefore === undefined ? undefined : Math.max(timestamp, notBefore);
  const operationParameters = mode ? { mode } : {};
  const valuesOf = (file: DataFile): PartitionValues =>
    metaData
      ? file.partitionValues
      : Object.fromEntries(partitionColumns.map((name) => [name, file.partitionValues[name] ?? null]));
  const actions = [
    {
      commitInfo: {
        inCommitTimestamp,
        timestamp,
        operation,
        operationParameters,
        engineInfo: "Medallion",
        medallion: note,
      },
    },
    ...(protocol ? [{ protocol }] : []),
    ...(metaData ? [{ metaData }] : []),
    ...remove.map((file) => ({
      remove: {
        path: file.path,
        deletionTimestamp: timestamp,
        dataChange,
        extendedFileMetadata: true,
        partitionValues: valuesOf(file),
        size: file.size,
        deletionVector: file.deletionVector ?? undefined,
      },
    })),
    ...add.map(({ path, partitionValues, size, stats, deletionVector }) => ({
      add: {
        path,
        partitionValues,
        size,
        modificationTime: timestamp,
        dataChange,
        stats,
        deletionVector: deletionVector ?? undefined,
      },
    })),
    ...changeData.map(({ path, partitionValues, size }) => ({
      cdc: { path, partitionValues, size, dataChange: false },
    })),
  ];
  return `${actions.map((action) => JSON.stringify(action)).join("\n")}\n`;
}
