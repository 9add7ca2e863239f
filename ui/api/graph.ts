import type { Static } from "@sinclair/typebox";
import { boolean, integer, list, number, object, oneOf, optional, orNull, text, texts, time } from "./json-schema.js";
import { Problem, problemMembers } from "./problems.js";
import { scheduleView } from "./schedules.js";
import { AssetState, crossChecks, freshness, partitionCounts, statusMembers, undeclaredTables } from "./status.js";

export const GraphNode = object({
  ...statusMembers,
  layer: oneOf("bronze", "silver", "gold", "output"),
  group: orNull(text),
  kind: oneOf("sql", "run", "from", "external"),
  /** The keys of what has to be built before it: the graph's edges. */
  deps: texts,
  /** Null for an unpartitioned asset. */
  partitions: orNull(partitionCounts),
  /** The first reason for which it is not current. */
  reason: orNull(text),
  /** Whether "Materialize stale" has work for it. What is late has none if it is external, or on a branch. */
  planned: boolean,
  /** The checks that warned or quarantined in the stored rows, that failed its last step, or that fail across tables. */
  failedChecks: texts,
  /** Its steps in the runs that are going. */
  activity: orNull(oneOf("running", "queued")),
  /** Its last step failed, and it has not been built since. */
  failure: orNull(object({ ...problemMembers, run: text })),
});
export type GraphNode = Static<typeof GraphNode>;

export const GraphView = object({
  revision: integer,
  /** Changes only when the definitions do, so a layout can be kept until then. */
  shape: text,
  /** Each after its `deps`. */
  nodes: list(GraphNode),
  /** How many assets "Materialize stale" would build. */
  toBuild: integer,
  /** When the sources were last asked about changes, and how often that is done. */
  observedAt: orNull(time),
  /** 0 where they are asked only on request, as on a branch. */
  observeEveryMs: number,
  /** A watched file is broken. The nodes are those of the last good definitions. */
  definitionError: orNull(Problem),
  /** The lake could not be read just now. The nodes are as last seen. */
  lakeError: orNull(Problem),
  /** The checks across tables. Absent if there are none. */
  checks: optional(crossChecks),
  /** Tables in the lake that no asset declares. Absent if there are none. */
  undeclared: optional(undeclaredTables),
});
export type GraphView = Static<typeof GraphView>;

export const SelectionView = object({ keys: texts });
export type SelectionView = Static<typeof SelectionView>;

export const FreshnessView = object({
  /** The late ones first, then by when they are due; those with no rule last. */
  assets: list(
    object({
      key: text,
      group: orNull(text),
      state: AssetState,
      freshness,
      builtAt: orNull(time),
      dueAt: orNull(time),
      rule: orNull(text),
      /** The names of the schedules that build it. */
      schedules: texts,
    }),
  ),
  schedules: list(scheduleView),
});
export type FreshnessView = Static<typeof FreshnessView>;
