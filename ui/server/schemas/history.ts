import type * as Api from "../../api/index.js";
import { anyObject, boolean, integer, list, number, object, oneOf, orNull, text, texts, time } from "./json-schema.js";

export const history = object<Api.History>({
  asset: text,
  versions: list(
    object<Api.AssetVersion>({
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

export const restoreRequest = object<Api.RestoreRequest>({ version: { ...integer, minimum: 0 } });

export const restored = object<Api.RestoreResult>({
  asset: text,
  restored: integer,
  version: integer,
  committed: boolean,
  rows: integer,
  quarantined: integer,
});

const side = object<Api.Diff["from"]>({ branch: orNull(text), version: orNull(integer), rows: integer });

export const diff = object<Api.Diff>({
  asset: text,
  from: side,
  to: side,
  added: integer,
  removed: integer,
  changed: integer,
  columns: list(object<Api.Diff["columns"][number]>({ name: text, from: orNull(text), to: orNull(text) })),
  key: orNull(texts),
  ignored: texts,
  changedColumns: list(object<Api.Diff["changedColumns"][number]>({ name: text, rows: integer })),
  repeatedKeys: integer,
  samples: object<Api.Diff["samples"]>({
    added: list(anyObject),
    removed: list(anyObject),
    changed: list(object<Api.Diff["samples"]["changed"][number]>({ key: anyObject, from: anyObject, to: anyObject })),
  }),
});

export const branchDiff = object<Api.BranchDiff>({
  branch: text,
  added: integer,
  removed: integer,
  changed: integer,
  assets: list(diff),
  moved: texts,
  unbuilt: texts,
});
