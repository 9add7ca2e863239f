import type * as Api from "../../api/index.js";
import { anyObject, boolean, integer, list, object, oneOf, orNull, text, texts, time } from "./json-schema.js";

export const branches = object<Api.BranchList>({
  branches: list(
    object<Api.Branch>({
      name: text,
      createdAt: orNull(time),
      builtAt: orNull(time),
      built: texts,
      changed: texts,
      problem: [text],
    }),
  ),
});

export const promoteRequest = object<Api.PromoteRequest>({ dryRun: [boolean], params: [anyObject] });

export const promotion = object<Api.Promotion>({
  branch: text,
  run: orNull(text),
  assets: list(
    object<Api.PromotedAsset>({
      key: text,
      partitions: integer,
      changed: integer,
      rows: integer,
      quarantined: integer,
      version: orNull(integer),
    }),
  ),
  moved: list(
    object<Api.Moved>({
      asset: text,
      kind: oneOf("code", "params", "inputs", "main", "rows"),
      message: text,
      remedy: text,
    }),
  ),
});

export const dropped = object<Api.Dropped>({ branch: text, assets: orNull(texts) });
