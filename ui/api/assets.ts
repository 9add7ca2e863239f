import { type Static, Type } from "@sinclair/typebox";
import { GraphNode } from "./graph.js";
import {
  anything,
  boolean,
  integer,
  list,
  number,
  object,
  oneOf,
  optional,
  orNull,
  text,
  texts,
  time,
} from "./json-schema.js";
import { AssetState, assetStatus, reasons, severity } from "./status.js";

const columnMembers = {
  name: text,
  /** As `decimal(10,2)`. */
  type: text,
  nullable: boolean,
  description: orNull(text),
};

export const ColumnView = object(columnMembers);
export type ColumnView = Static<typeof ColumnView>;

export const ParamView = object({
  ...columnMembers,
  /** What a run would use now, as the text that overrides it. */
  value: orNull(text),
});
export type ParamView = Static<typeof ParamView>;

export const CheckView = object({
  name: text,
  /** As `total_amount >= 0` or `unique (id)`. */
  rule: text,
  otherwise: severity,
});
export type CheckView = Static<typeof CheckView>;

/** One asset on the way from a stale one to what made it so. */
export const TraceStep = object({
  asset: text,
  state: AssetState,
  /** How many edges upstream it is. The asset itself is 0. */
  depth: integer,
  /** The asset that it makes stale. Null for the first. */
  parent: orNull(text),
  reasons,
  /** It has a reason of its own, and not only a stale input. */
  root: boolean,
});
export type TraceStep = Static<typeof TraceStep>;

const partitionKind = oneOf("hourly", "daily", "weekly", "monthly", "values", "fromTable", "none");

export const AssetView = object({
  node: GraphNode,
  status: assetStatus,
  description: orNull(text),
  owner: orNull(text),
  tags: texts,
  /** The file that declares it, relative to the config. */
  file: orNull(text),
  sql: orNull(text),
  /** As `overwrite` or `merge on id`. */
  write: text,
  /** Where an output writes its rows. */
  destination: optional(text),
  /** As `at most 35d old`. */
  freshnessRule: orNull(text),
  partitioning: orNull(object({ kind: partitionKind, column: text })),
  columns: list(ColumnView),
  params: list(ParamView),
  checks: list(CheckView),
  dependants: texts,
  /** Depth first, each asset once. Empty when it is current. */
  trace: list(TraceStep),
});
export type AssetView = Static<typeof AssetView>;

export const CodeView = object({
  /** Its declaration, and then the functions of that file which it names. Empty if it was not found. */
  parts: list(object({ file: text, line: integer, lines: texts, truncated: boolean })),
});
export type CodeView = Static<typeof CodeView>;

const stretch = Type.Unsafe<readonly [first: string, count: number]>(list(anything));

export const PartitionsView = object({
  kind: partitionKind,
  total: integer,
  /**
   * The keys in order, as stretches. Of periods: `count` keys from `first`, each one period after the last by plain
   * calendar arithmetic (as in UTC); an hour that a clock change skips ends a stretch. Listed keys have a stretch each.
   */
  keys: { ...list(stretch), description: "Stretches of consecutive keys, each as [first, count]." },
  /** Each letter is the first of its state. */
  states: { ...text, description: "A letter for each key: current, stale, missing, failed, queued or running." },
});
export type PartitionsView = Static<typeof PartitionsView>;

export const PartitionView = object({
  key: text,
  state: AssetState,
  reasons,
  rows: orNull(integer),
  quarantined: orNull(integer),
  builtAt: orNull(time),
  run: orNull(text),
});
export type PartitionView = Static<typeof PartitionView>;

const stepMembers = { run: text, partition: orNull(text), at: time };

export const ChecksView = object({
  /** The latest 1,000, newest first. */
  results: list(
    object({
      ...stepMembers,
      name: text,
      otherwise: severity,
      passed: boolean,
      failedRows: integer,
      message: orNull(text),
    }),
  ),
});
export type ChecksView = Static<typeof ChecksView>;

export const VersionsView = object({
  /** The latest 200 that steps committed, newest first. */
  versions: list(
    object({
      ...stepMembers,
      version: integer,
      outcome: oneOf("written", "unchanged", "skipped"),
      /** How many partitions shared the commit. `partition` is the first of them. */
      partitions: integer,
      /** In those partitions. */
      rows: integer,
      quarantined: integer,
      durationMs: number,
    }),
  ),
});
export type VersionsView = Static<typeof VersionsView>;
