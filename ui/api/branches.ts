import type {
  Branch,
  BranchList,
  Dropped,
  Moved,
  PromotedAsset,
  PromoteOptions,
  Promotion,
} from "../../runtime/api/internal.js";
import {
  anyObject,
  boolean,
  integer,
  list,
  objectOf,
  oneOf,
  optional,
  orNull,
  text,
  texts,
  time,
} from "./json-schema.js";

export type { Branch, BranchList, Dropped, Moved, PromotedAsset, Promotion };
export type PromoteRequest = PromoteOptions;

export const branches = objectOf<BranchList>()({
  branches: list(
    objectOf<Branch>()({
      name: text,
      createdAt: orNull(time),
      builtAt: orNull(time),
      built: texts,
      changed: texts,
      problem: optional(text),
    }),
  ),
});

export const promoteRequest = objectOf<PromoteRequest>()({ dryRun: optional(boolean), params: optional(anyObject) });

export const promotion = objectOf<Promotion>()({
  branch: text,
  run: orNull(text),
  assets: list(
    objectOf<PromotedAsset>()({
      key: text,
      partitions: integer,
      changed: integer,
      rows: integer,
      quarantined: integer,
      version: orNull(integer),
    }),
  ),
  moved: list(
    objectOf<Moved>()({
      asset: text,
      kind: oneOf("code", "params", "inputs", "main", "rows"),
      message: text,
      remedy: text,
    }),
  ),
});

export const dropped = objectOf<Dropped>()({ branch: text, assets: orNull(texts) });
