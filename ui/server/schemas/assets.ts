import type * as Api from "../../api/index.js";
import {
  anything,
  boolean,
  integer,
  list,
  type Members,
  number,
  object,
  oneOf,
  orNull,
  problem,
  problemMembers,
  text,
  texts,
  time,
} from "./json-schema.js";

export const state = oneOf("current", "stale", "missing");
export const freshness = oneOf("ok", "late", "none");
export const severity = oneOf("fail", "warn", "quarantine");
export const reasons = list(
  object<Api.Reason>({
    kind: text,
    asset: [text],
    message: text,
    rebuild: [object<NonNullable<Api.Reason["rebuild"]>>({ select: text, fromScratch: boolean, partitions: [texts] })],
  }),
);

const counts = object<Api.AssetStatus["partitions"]>({
  total: integer,
  current: integer,
  stale: integer,
  missing: integer,
});
const condition = {
  key: text,
  state,
  freshness,
  rows: integer,
  quarantined: integer,
  builtAt: orNull(time),
  olderCode: integer,
  observed: [boolean],
} as const;

const assetStatus = object<Api.AssetStatus>({
  ...condition,
  version: orNull(integer),
  partitions: counts,
  reasons,
  retired: texts,
  dueAt: orNull(time),
});
export const status = object<Api.Status>({ branch: [text], assets: list(assetStatus) });

const node = object<Api.GraphNode>({
  ...condition,
  layer: oneOf("bronze", "silver", "gold"),
  group: orNull(text),
  kind: text,
  deps: texts,
  partitions: orNull(counts),
  reason: orNull(text),
  failedChecks: texts,
  activity: orNull(oneOf("running", "queued")),
  failure: orNull(object<NonNullable<Api.GraphNode["failure"]>>({ ...problemMembers, run: text })),
});

export const graph = object<Api.GraphView>({
  revision: integer,
  shape: text,
  nodes: list(node),
  toBuild: integer,
  observedAt: orNull(time),
  observeEveryMs: number,
  definitionError: orNull(problem),
  lakeError: orNull(problem),
});

const columnMembers: Members<Api.ColumnView> = { name: text, type: text, nullable: boolean, description: orNull(text) };
export const columns = list(object<Api.ColumnView>(columnMembers));
export const params = list(object<Api.ParamView>({ ...columnMembers, value: orNull(text) }));

export const asset = object<Api.AssetView>({
  node,
  status: assetStatus,
  description: orNull(text),
  owner: orNull(text),
  tags: texts,
  file: orNull(text),
  sql: orNull(text),
  write: text,
  freshnessRule: orNull(text),
  partitioning: orNull(object<NonNullable<Api.AssetView["partitioning"]>>({ kind: text, column: text })),
  columns,
  params,
  checks: list(object<Api.CheckView>({ name: text, rule: text, otherwise: severity })),
  dependants: texts,
  trace: list(
    object<Api.TraceStep>({ asset: text, state, depth: integer, parent: orNull(text), reasons, root: boolean }),
  ),
});

export const partitions = object<Api.PartitionsView>({
  kind: text,
  total: integer,
  keys: { ...list(list(anything)), description: "Stretches of consecutive keys, each as [first, count]." },
  states: { ...text, description: "A letter for each key: current, stale, missing, failed, queued or running." },
});

export const partition = object<Api.PartitionView>({
  key: text,
  state,
  reasons,
  rows: orNull(integer),
  quarantined: orNull(integer),
  builtAt: orNull(time),
  run: orNull(text),
});

const ofStep = { run: text, partition: orNull(text), at: time };

export const checks = object<Api.ChecksView>({
  results: list(
    object<Api.ChecksView["results"][number]>({
      ...ofStep,
      name: text,
      otherwise: severity,
      passed: boolean,
      failedRows: integer,
      message: orNull(text),
    }),
  ),
});

export const versions = object<Api.VersionsView>({
  versions: list(
    object<Api.VersionsView["versions"][number]>({
      ...ofStep,
      version: integer,
      outcome: text,
      partitions: integer,
      rows: integer,
      quarantined: integer,
      durationMs: number,
    }),
  ),
});
