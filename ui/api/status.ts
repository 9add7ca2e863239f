import { type Static, Type } from "@sinclair/typebox";
import type { AssetStatus, ErrorCode, NodeLayer, Reason, Status, UndeclaredTable } from "../../runtime/api/internal.js";
import {
  boolean,
  integer,
  list,
  object,
  objectOf,
  oneOf,
  optional,
  orNull,
  text,
  textOf,
  texts,
  time,
} from "./json-schema.js";

export type { AssetStatus, NodeLayer, Reason, Status };

export type CrossCheckStatus = NonNullable<Status["checks"]>[number];

export const AssetState = oneOf("current", "stale", "missing");
export type AssetState = Static<typeof AssetState>;

export const freshness = oneOf("ok", "late", "none");
export const severity = oneOf("fail", "warn", "quarantine");
export const runStatus = oneOf("queued", "running", "succeeded", "failed", "cancelled");

export const reasons = list(
  objectOf<Reason>()({
    kind: textOf<Reason["kind"]>(),
    asset: optional(text),
    message: text,
    rebuild: optional(object({ select: text, fromScratch: Type.Literal(true), partitions: optional(texts) })),
  }),
);

export const partitionCounts = object({
  total: integer,
  current: integer,
  stale: integer,
  missing: integer,
  waiting: optional(integer),
});

/** What a status and a node of the graph both start with. */
export const statusMembers = {
  key: text,
  state: AssetState,
  freshness,
  rows: integer,
  quarantined: integer,
  builtAt: orNull(time),
  olderCode: integer,
  /** False for a source that cannot be asked about changes: `current` then means no more than built. */
  observed: optional(boolean),
};

const editMembers = { result: oneOf("keep", "run", "migrate", "refuse"), message: text, pending: optional(boolean) };

export const edits = list(object({ asset: text, ...editMembers }));

export const assetStatus = objectOf<AssetStatus>()({
  ...statusMembers,
  edit: optional(object(editMembers)),
  version: orNull(integer),
  partitions: partitionCounts,
  reasons,
  warnings: optional(texts),
  writeLimit: optional(text),
  retired: texts,
  dueAt: orNull(time),
});

export const undeclaredTables = list(objectOf<UndeclaredTable>()({ key: text, rows: orNull(integer), message: text }));

export const crossCheckMembers = {
  name: text,
  assets: texts,
  otherwise: oneOf("fail", "warn"),
  state: AssetState,
  passed: orNull(boolean),
  failedRows: integer,
  message: optional(text),
  error: optional(object({ code: textOf<ErrorCode>(), message: text })),
  run: orNull(text),
  checkedAt: orNull(time),
};

export const crossChecks = list(objectOf<CrossCheckStatus>()(crossCheckMembers));

export const status = objectOf<Status>()({
  branch: optional(text),
  assets: list(assetStatus),
  checks: optional(crossChecks),
  undeclared: optional(undeclaredTables),
});
