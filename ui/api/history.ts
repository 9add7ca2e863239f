import type {
  AssetVersion,
  BranchDiff,
  Diff,
  History,
  RestoreOptions,
  RestoreResult,
} from "../../runtime/api/internal.js";
import {
  anyObject,
  boolean,
  integer,
  list,
  number,
  object,
  objectOf,
  oneOf,
  orNull,
  text,
  texts,
  time,
} from "./json-schema.js";

export type { AssetVersion, BranchDiff, Diff, History, RestoreResult };
export type RestoreRequest = RestoreOptions;

export const history = objectOf<History>()({
  asset: text,
  versions: list(
    objectOf<AssetVersion>()({
      version: integer,
      at: time,
      kind: oneOf("written", "unchanged", "restored", "compacted", "foreign"),
      run: orNull(text),
      reason: text,
      restored: orNull(integer),
      partitions: texts,
      rows: orNull(integer),
      quarantined: orNull(integer),
      durationMs: orNull(number),
      expired: boolean,
    }),
  ),
  more: boolean,
});

export const restoreRequest = objectOf<RestoreRequest>()({ version: { ...integer, minimum: 0 } });

export const restored = objectOf<RestoreResult>()({
  asset: text,
  restored: integer,
  version: integer,
  committed: boolean,
  rows: integer,
  quarantined: integer,
});

const side = object({ branch: orNull(text), version: orNull(integer), rows: integer });

export const diff = objectOf<Diff>()({
  asset: text,
  from: side,
  to: side,
  added: integer,
  removed: integer,
  changed: integer,
  columns: list(object({ name: text, from: orNull(text), to: orNull(text) })),
  key: orNull(texts),
  ignored: texts,
  changedColumns: list(object({ name: text, rows: integer })),
  repeatedKeys: integer,
  samples: object({
    added: list(anyObject),
    removed: list(anyObject),
    changed: list(object({ key: anyObject, from: anyObject, to: anyObject })),
  }),
});

export const branchDiff = objectOf<BranchDiff>()({
  branch: text,
  added: integer,
  removed: integer,
  changed: integer,
  assets: list(diff),
  moved: texts,
  unbuilt: texts,
});
