import { type Field, slotName } from "../define/data-type.js";
import { type CodeVersion, type Ledger, type PartitionRecord, WHOLE } from "../ledger/ledger.js";
import type { Scheme } from "../ledger/rules.js";
import { type Commit, changedFiles, type DataFile, type MetaData, type Protocol } from "./actions.js";
import { wholeEntry } from "./added-memory.js";
import { foreignCommentsAfter } from "./field-metadata.js";
import {
  type CommitNote,
  expectKnownFormat,
  FORMAT,
  type Mark,
  PARTIAL_MEMORY_FORMAT,
  type Summary,
} from "./ledger-format.js";
import { fromSchemaString, readableColumns } from "./schema.js";

/** A table as of one version: Delta's view of it, and the ledger. It never changes, so holding it pins the version. */
export interface TableState extends Ledger {
  /** A digest of this version's commit. Undefined where only a checkpoint of it is left. */
  readonly commit: string | undefined;
  readonly protocol: Protocol;
  readonly metaData: MetaData;
  readonly scheme: Scheme | undefined;
  readonly quarantine: Summary["quarantine"];
  readonly follows: Mark | undefined;
  /** A branch's table that has given way to main's again. */
  readonly released?: true | undefined;
  /** Its last rename. */
  readonly renamed?: Summary["renamed"];
  /** Set while the table has columns that another writer gave it: the schema that it had before. */
  readonly ownSchema?: string | undefined;
  /** The texts of its description and comments that other writers set. Unlike ours, they stay though we do not declare them. */
  readonly foreignComments?: readonly string[] | undefined;
}

export interface Head {
  readonly version: number;
  readonly protocol: Protocol;
  readonly metaData: MetaData;
}

const parsedColumns = new WeakMap<MetaData, readonly Field[]>();

/** Refuses a table with a column that we cannot read, since writing its rows again would lose that one. */
export function columnsOf({ metaData }: { readonly metaData: MetaData }): readonly Field[] {
  const columns = parsedColumns.get(metaData) ?? fromSchemaString(metaData.schemaString);
  parsedColumns.set(metaData, columns);
  return columns;
}

export function readableColumnsOf({ metaData }: { readonly metaData: MetaData }): readonly Field[] {
  return parsedColumns.get(metaData) ?? readableColumns(metaData.schemaString);
}

export function changesColumns(before: MetaData, after: MetaData): boolean {
  const spelt = (metaData: MetaData): string =>
    readableColumnsOf({ metaData })
      .map((field) => `${field.name}:${slotName(field)}`)
      .join();
  return spelt(before) !== spelt(after);
}

/** `ownSchema` after another writer has replaced a table's metadata. */
function ownSchemaAfter(own: string | undefined, before: MetaData | undefined, after: MetaData): string | undefined {
  return own ?? (before && changesColumns(before, after) ? before.schemaString : undefined);
}

/** The ledger partition that a file belongs to. */
export function partitionKeyOf(scheme: Scheme | undefined, file: Pick<DataFile, "partitionValues">): string {
  return (scheme && file.partitionValues[scheme.column]) ?? WHOLE;
}

function markForeign(partitions: Map<string, PartitionRecord>, keys: Iterable<string>, version: number): void {
  for (const key of [...keys]) partitions.set(key, { ...partitions.get(key), foreignVersion: version });
}

/** The partitions whose rows another writer's commit changed. Where it does not say, that is all of them. */
function foreignKeys(
  commit: Commit,
  before: MetaData | undefined,
  scheme: Scheme | undefined,
  all: () => Iterable<string>,
): Iterable<string> {
  const files = changedFiles(commit);
  const reshaped = commit.metaData !== undefined && (!before || changesColumns(before, commit.metaData));
  if (!scheme) return reshaped || files.length > 0 ? [WHOLE] : [];
  // Rows that are stored again without the keys' folders are in no partition that a ledger can vouch for.
  if (commit.metaData && !commit.metaData.partitionColumns.includes(scheme.column)) return [...all()];
  const keys = files.map((file) => file.partitionValues?.[scheme.column]);
  const named = keys.filter((key) => typeof key === "string");
  return new Set(reshaped || keys.includes(undefined) ? [...all(), ...named] : named);
}

/** Carries a state forward over consecutive commits, the last of which has the digest `commit`. */
export function foldCommits(
  start: TableState | undefined,
  commits: readonly Commit[],
  commit: string,
  location: string,
): TableState {
  const partitions = new Map(start?.partitions);
  const codes = new Map<string, CodeVersion>(start?.codes);
  let { protocol, metaData, scheme, quarantine, follows, version = -1 } = start ?? ({} as Partial<TableState>);
  let branch = { base: start?.base, released: start?.released };
  let renamed = start?.renamed;
  let ownSchema = start?.ownSchema;
  let foreignComments = start?.foreignComments;
  for (const next of commits) {
    version = next.version;
    const note = next.info.medallion as CommitNote | undefined;
    if (note) {
      expectKnownFormat(note.format, location);
      if (note.reset || note.branch) partitions.clear();
      if (note.branch) branch = { base: note.branch.base, released: note.branch.released };
      for (const [key, record] of note.branch?.records ?? []) partitions.set(key, record);
      if (note.entries) scheme = note.scheme;
      for (const [id, code] of Object.entries(note.codes ?? {})) codes.set(id, code);
      for (const [key, entry] of note.entries ?? [])
        partitions.set(key, { entry: wholeEntry(entry, partitions.get(key)), entryVersion: version });
      for (const [key, foreignVersion] of note.restore?.foreign ?? []) {
        const record = partitions.get(key);
        partitions.set(key, { ...(record?.entryVersion === version && record), foreignVersion });
      }
      if (note.quarantine) quarantine = { ...note.quarantine, version };
      follows = note.follows ?? follows;
      renamed = note.renamed ?? renamed;
      // Switching a feature off leaves the columns as the other writer made them.
      if (next.metaData && next.info.operation !== "DROP FEATURE") ownSchema = undefined;
    } else {
      if (next.metaData) ownSchema = ownSchemaAfter(ownSchema, metaData, next.metaData);
      markForeign(
        partitions,
        foreignKeys(next, metaData, scheme, () => partitions.keys()),
        version,
      );
    }
    if (next.metaData) foreignComments = foreignCommentsAfter(foreignComments, metaData, next.metaData, !note);
    protocol = next.protocol ?? protocol;
    metaData = next.metaData ?? metaData;
  }
  if (!protocol || !metaData) throw new Error("its first commit has no protocol or no metadata");
  return {
    table: metaData.id,
    version,
    commit,
    protocol,
    metaData,
    scheme,
    partitions,
    codes,
    quarantine,
    follows,
    renamed,
    ownSchema,
    foreignComments,
    ...branch,
  };
}

/** Jumps over commits that were cleaned up before they were read. Nothing says what they did, so all rows count as changed. */
export function skipTo(start: TableState | undefined, { version, protocol, metaData }: Head): TableState {
  const partitions = new Map(start?.partitions);
  markForeign(partitions, start?.scheme ? partitions.keys() : [WHOLE], version);
  const { scheme, quarantine, follows, codes = new Map() } = start ?? ({} as Partial<TableState>);
  return {
    table: metaData.id,
    version,
    commit: undefined,
    protocol,
    metaData,
    scheme,
    partitions,
    codes,
    quarantine,
    follows,
    base: start?.base,
    released: start?.released,
    renamed: start?.renamed,
    ownSchema: ownSchemaAfter(start?.ownSchema, start?.metaData, metaData),
    foreignComments: foreignCommentsAfter(start?.foreignComments, start?.metaData, metaData, true),
  };
}

export function toSummary({ table: _, partitions, codes, ...rest }: TableState): Summary {
  const ids = new Set([...partitions.values()].map(({ entry }) => entry?.code));
  const used = [...codes].filter(([id]) => ids.has(id));
  return {
    format: [...partitions.values()].some(({ entry }) => entry?.memoryLost) ? PARTIAL_MEMORY_FORMAT : FORMAT,
    ...rest,
    codes: Object.fromEntries(used.map(([id, { declared: _declared, ...code }]) => [id, code])),
    rules: Object.fromEntries(used.flatMap(([, { rules, declared }]) => (declared ? [[rules, declared]] : []))),
    partitions: [...partitions],
  };
}

export function fromSummary({ format: _, partitions, codes, rules, ...rest }: Summary): TableState {
  const whole = Object.entries(codes).map(([id, code]) => [id, { ...code, declared: rules?.[code.rules] }] as const);
  return { ...rest, table: rest.metaData.id, partitions: new Map(partitions), codes: new Map(whole) };
}
