import type { Static } from "@sinclair/typebox";
import type { CheckReport, ErrorCode } from "../../runtime/api/internal.js";
import { boolean, integer, list, object, objectOf, openObject, optional, orNull, text, textOf } from "./json-schema.js";
import { diagnosisMembers } from "./problems.js";
import { Rows } from "./queries.js";
import { crossCheckMembers, edits } from "./status.js";

export type { CheckReport };

type Methods = NonNullable<CheckReport["incremental"]>[number]["methods"];

export const checkReport = objectOf<CheckReport>()({
  ok: boolean,
  assets: integer,
  errors: list(object({ asset: text, code: textOf<ErrorCode>(), message: text, ...diagnosisMembers })),
  warnings: list(object({ asset: text, message: text })),
  edits: optional(edits),
  incremental: optional(list(object({ asset: text, methods: openObject<Methods>(), whyFull: optional(text) }))),
});

export const CrossCheckView = object({
  ...crossCheckMembers,
  sql: text,
  description: orNull(text),
  /** The first rows behind its last verdict. No columns if there are none. */
  rows: Rows,
});
export type CrossCheckView = Static<typeof CrossCheckView>;
